"""Times the page with 20,000 plots and 500 tracks on screen: `python -m tests.view.smoothness`."""

import time

from hil.view.snapshot import Query, Source
from tests.view.scenes import CROWD_END_S, crowded_scene, serving
from tests.view.scope import Scope, chromium

REPEATS = 100
# Reading a pixel back makes the browser finish painting.
DRAW = f"""{{
    for (let count = 0; count < {REPEATS}; count++) {{
        view.pan(count % 2 ? 1 : -1, 0);
        draw();
        view.pen.getImageData(0, 0, 1, 1);
    }}
}}"""


def cpu_ms(job, clock_s):
    start_s = clock_s()
    job()
    return 1000 * (clock_s() - start_s) / REPEATS


def main():
    source, query = Source(crowded_scene()), Query(CROWD_END_S)
    snapshot_ms = cpu_ms(lambda: [len(source.snapshot(query)) for _ in range(REPEATS)], time.process_time)
    print(f"Snapshot: {len(source.snapshot(query)) / 1e6:.1f} MB, {snapshot_ms:.1f} ms of the server's CPU")
    with chromium() as browser, serving(source) as server:
        scope = Scope(browser.new_page(viewport={"width": 1440, "height": 900}), server.url)
        scope.seek(1)
        devtools = browser.new_browser_cdp_session()

        def browser_cpu_s():
            return sum(each["cpuTime"] for each in devtools.send("SystemInfo.getProcessInfo")["processInfo"])

        draw_ms = cpu_ms(lambda: scope.get(DRAW), browser_cpu_s)
    print(f"Drawing, without a GPU: {draw_ms:.0f} ms of the browser's CPU")


if __name__ == "__main__":
    main()
