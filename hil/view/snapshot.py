"""The one message that the page asks for, again and again: all that it needs to draw a moment.

A snapshot is the length of a JSON header as four bytes, the header, and then the rows of each table
that the header lists. The server keeps nothing for a page, so a slow one only sees fewer moments.
"""

import math
import time
from collections.abc import Mapping
from typing import Annotated, Any

import msgspec
import numpy as np

from hil.view import moment, tally
from hil.view.layers import Rows
from hil.view.live import Follower
from hil.view.scene import Scene
from hil.wire.bearing_reports import METHODS
from hil.wire.layout import Kind

_ID_FIELDS = {"sensor", "emitter", "track", "object", "owner"}


class Query(msgspec.Struct):
    time_s: Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)] | None = None  # of a file; its start if absent
    afterglow_s: Annotated[float, msgspec.Meta(gt=0, le=1e12)] = 30.0
    method: str = METHODS[-1]


class Source:
    """What a page shows. This one is a finished scene, and the page chooses the time."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.tally_from_s = -math.inf

    def snapshot(self, query: Query) -> bytes:
        scene = self.scene
        with scene.lock:
            time_s = self._time_s(query)
            methods = tally.method_tallies(scene, time_s, self.tally_from_s)
            made = [each["method"] for each in methods] or METHODS
            method = query.method if query.method in made else made[-1]
            tables = moment.tables_at(scene, time_s, query.afterglow_s, METHODS.index(method))
            header = {
                "title": scene.title,
                "time_s": time_s,
                "afterglow_s": query.afterglow_s,
                "extent_m": moment.extent_m(scene),
                "has": [name for name, layer in scene.layers.items() if len(layer)]
                + ["truth"] * bool(scene.truth),
                "names": _names(scene, tables),
                "method_names": METHODS,
                "method": method,
                "methods": methods,
                "tracking": tally.track_tally(scene, time_s, tables),
                "tally_from_s": self.tally_from_s,
                "problems": +scene.problems,
            }
            return _pack(header | self._about(time_s), tables)

    def adjust(self, changes: bytes) -> None:
        """Take settings from the page. Only the demo has any."""
        raise PermissionError("this view is read-only")

    def _time_s(self, query: Query) -> float:
        first_s, last_s = self.scene.span_s()
        return first_s if query.time_s is None else min(max(query.time_s, first_s), last_s)

    def _about(self, time_s: float) -> dict[str, Any]:
        return {"file": {"span_s": self.scene.span_s(), "next_s": moment.next_time_s(self.scene, time_s)}}


class LiveSource(Source):
    """Always the present."""

    def __init__(self, follower: Follower) -> None:
        super().__init__(follower.scene)
        self.follower = follower

    def _time_s(self, query: Query) -> float:
        return self.follower.time_s

    def _about(self, time_s: float) -> dict[str, Any]:
        follower, now_s = self.follower, time.monotonic()
        status, heard = follower.status, follower.kinds_heard
        measured = status.get("plot_frames") or status.get("bearing_frames")
        return {
            "live": {
                "silent_s": now_s - follower.heard_at_s,
                "idle_s": now_s - follower.shown_at_s,
                "lacks_measurements": bool(
                    measured and not heard & {Kind.PLOTS, Kind.BEARINGS} and heard != {Kind.STATUS}
                ),
                "unplaced_truth": bool(self.scene.truth_tables.keys() - self.scene.truth.keys()),
            },
            "health": tally.health(status, follower.earlier_status, follower.names) if status else None,
            "problems": +self.scene.problems | tally.losses(follower.counts),
        }


def _names(scene: Scene, tables: Mapping[str, Rows]) -> dict[int, str]:
    """The names of what is shown."""
    if not scene.names.labels:
        return {}
    ids = [rows[field] for rows in tables.values() for field in _ID_FIELDS & set(rows.dtype.names or ())]
    return {int(n): str(scene.names.label(n)) for n in np.unique(np.concatenate(ids)).tolist() if n < 0}


def _pack(header: dict[str, Any], tables: Mapping[str, Rows]) -> bytes:
    header["tables"] = [
        {
            "name": name,
            "count": len(rows),
            "fields": {field: rows.dtype[field].itemsize // 8 for field in rows.dtype.names or ()},
        }
        for name, rows in tables.items()
    ]
    text = msgspec.json.encode(header)
    text += b" " * (-(4 + len(text)) % 8)  # a Float64Array must start at a multiple of eight
    return b"".join([len(text).to_bytes(4, "little"), text, *(rows.tobytes() for rows in tables.values())])
