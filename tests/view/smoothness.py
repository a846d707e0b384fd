"""Times the page with 20,000 plots and 500 tracks on screen: `python -m tests.view.smoothness`."""

import statistics
import time

from hil.view.snapshot import Query, Source
from tests.view.scenes import CROWD_END_S, crowded_scene, serving
from tests.view.scope import Scope, chromium

# Reading a pixel back makes the browser finish painting.
DRAW_MS = """Array.from({ length: 30 }, () => {
    const start = performance.now();
    view.pan(1, 0);
    draw();
    view.pen.getImageData(0, 0, 1, 1);
    return performance.now() - start;
})"""


def main():
    source, snapshots_ms = Source(crowded_scene()), []
    for _ in range(30):
        start_s = time.process_time()
        snapshot = source.snapshot(Query(CROWD_END_S))
        snapshots_ms.append(1000 * (time.process_time() - start_s))
    print(f"Snapshot: {len(snapshot) / 1e6:.1f} MB, {statistics.median(snapshots_ms):.1f} ms of CPU")
    with chromium() as browser, serving(source) as server:
        scope = Scope(browser.new_page(viewport={"width": 1440, "height": 900}), server.url)
        scope.seek(1)
        draws_ms = scope.get(DRAW_MS)
    print(f"Drawing, without a GPU: median {statistics.median(draws_ms):.0f} ms, best {min(draws_ms):.0f} ms")


if __name__ == "__main__":
    main()
