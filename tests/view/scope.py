"""The live page in a browser, seen as a user sees it: by its pixels and its text."""

import math
import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support import skip_unless_ci

PATIENCE_MS = 300_000
# The page's colours, written out again so that a test notices if one layer is drawn as another.
PLOT, SELECTED, TRACK, TRUTH, ROBUST, CPLE = "#1fc99a", "#f0e442", "#8fd3ff", "#ffffff", "#f58fc8", "#e69f00"
RECEIVERS, REJECTED = ("#e69f00", "#6a9bff", "#ece6a8"), "#a9b4bc"

_COUNT = """([box, colour]) => {
    const canvas = document.getElementById("scope");
    const { data } = canvas.getContext("2d").getImageData(...(box ?? [0, 0, canvas.width, canvas.height]));
    const ground = [6, 13, 20];
    const hue = ground.map((dark, i) => parseInt(colour.substr(1 + 2 * i, 2), 16) - dark);
    const unit = hue.map((part) => part / Math.hypot(...hue));
    let count = 0;
    for (let at = 0; at < data.length; at += 4) {
        const r = data[at] - ground[0], g = data[at + 1] - ground[1], b = data[at + 2] - ground[2];
        const along = r * unit[0] + g * unit[1] + b * unit[2];
        count += along > 20 && along * along > 0.997 * (r * r + g * g + b * b);
    }
    return count;
}"""

expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def chromium():
    if not (path := shutil.which("chromium")):
        skip_unless_ci("no chromium on the PATH; install the Debian package of that name")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, chromium_sandbox=os.geteuid() != 0, args=offline
        )


class Scope:
    def __init__(self, page, url):
        self.page = page
        page.goto(url)
        self._main = page.evaluate_handle("import('./main.js')")
        self.until("true")

    def get(self, expression):
        """A JavaScript expression in the page's `view`, `snapshot` and `draw`."""
        return self._main.evaluate(f"({{view, snapshot, draw}}) => {expression}")

    def until(self, condition):
        waiting = f"({{view, snapshot}}) => snapshot !== null && ({condition})"
        self.page.wait_for_function(waiting, arg=self._main, timeout=PATIENCE_MS)

    def says(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def pixels(self, colour, near_m=None, reach_px=3):
        """How many have this colour, however faded; near a place on the map, or anywhere."""
        self.page.evaluate("new Promise(requestAnimationFrame)")
        box = None
        if near_m is not None:
            box = [math.floor(px) - reach_px for px in self.pixel(near_m)] + [2 * reach_px + 1] * 2
        return self.page.evaluate(_COUNT, [box, colour])

    def pixel(self, at_m):
        return self.get(f"view.pixel([{float(at_m[0])}, {float(at_m[1])}])")

    def point_at(self, at_m):
        (x, y), box = self.pixel(at_m), self.page.locator("#scope").bounding_box()
        self.page.mouse.move(box["x"] + x, box["y"] + y)
        return box["x"] + x, box["y"] + y

    def click(self, at_m):
        self.page.mouse.click(*self.point_at(at_m))

    def show_only(self, *names):
        self.page.locator("#layers label").evaluate_all(
            """(labels, names) => labels.forEach((label) => {
                const wanted = names.some((name) => label.textContent.startsWith(name));
                if (label.control.checked !== wanted) label.click();
            })""",
            names,
        )

    def seek(self, share):
        self.page.locator("#seek").fill(str(share))
        self.until(
            f"Math.abs(snapshot.time_s - snapshot.file.span_s.reduce((a, b) => a + {share} * (b - a))) < 1e-6"
        )
