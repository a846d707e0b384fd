import contextlib

import structlog

from hil.core.log import RateLimit


def test_a_flood_of_one_warning_is_cut_and_the_cut_is_told():
    now_s, passed = 0.0, []
    limit = RateLimit(burst=2, period_s=10, clock=lambda: now_s)

    def warn(event):
        with contextlib.suppress(structlog.DropEvent):
            passed.append(limit(None, "warning", {"event": event}))

    for _ in range(100):
        warn("flood")
    warn("other")
    now_s = 10.0
    warn("flood")
    assert passed == [*[{"event": "flood"}] * 2, {"event": "other"}, {"event": "flood", "suppressed": 98}]
