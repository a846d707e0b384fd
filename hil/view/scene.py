"""All that has been seen, as layers on one map. The page, the report and the demo read it."""

import math
import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace

from hil.engine.screen import MAX_COORDINATE_M
from hil.io.tables import PositionTable
from hil.view import layers
from hil.view.ground import Ground
from hil.view.layers import Layer, Rows
from hil.view.lines import Line
from hil.view.placing import ROWS_OF, Batch, Names
from hil.view.truth import Things, sort_truth
from hil.wire.layout import MAX_TIME_S

# The row, the rows that a live scene keeps, and the key under which a newer row replaces an older.
_LAYERS = {
    "plot": (layers.PLOT, 1 << 17, ()),
    "sweep": (layers.SWEEP, 1 << 13, ("sensor",)),
    "selected_plot": (layers.SELECTED_PLOT, 1 << 15, ()),
    "track": (layers.TRACK, 1 << 16, ()),
    "bearing": (layers.BEARING, 1 << 14, ()),
    "fix": (layers.FIX, 1 << 15, ("emitter", "method")),
    "region": (layers.REGION, 1 << 12, ("emitter", "method", "sensor")),
}
RADAR_LAYERS = ("plot", "sweep", "selected_plot", "track")
_LIVE_NAMES = 8192


class Scene:
    """A `live` scene has a fixed size and forgets the oldest. Threads that share one hold its `lock`."""

    def __init__(self, title: str, truth: Sequence[PositionTable] = (), *, live: bool = False) -> None:
        self.title = title
        self.lock = threading.Lock()
        self.layers = {
            name: Layer(dtype, capacity if live else None, key)
            for name, (dtype, capacity, key) in _LAYERS.items()
        }
        self.names = Names(_LIVE_NAMES if live else math.inf)
        self.problems: Counter[str] = Counter()
        self.truth_tables = sort_truth(truth)
        self.set_ground(None)

    def set_ground(self, ground: Ground | None) -> None:
        """Choose the map, and put the truth on it. Without one there are only local metres."""
        self.ground = ground
        self.truth = {
            kind: Things(table, ground, self.names)
            for kind, table in self.truth_tables.items()
            if ground or not table.geodetic
        }

    def clear(self, names: Iterable[str] = _LAYERS) -> None:
        for name in names:
            self.layers[name].clear()

    def add(self, lines: Sequence[Line]) -> None:
        if not self.ground and (ground := _ground_of(lines)):
            self.set_ground(ground)
        by_type = defaultdict(list)
        for line in lines:
            by_type[line.type].append(line)
        if "plot" in by_type and "sweep" not in by_type:  # printed plots come without their frames
            by_type["sweep"] = [replace(plot, azimuth_deg=None) for plot in by_type["plot"]]
        for name in by_type.keys() & ROWS_OF.keys():
            with np.errstate(all="ignore"):  # measurements come unscreened
                rows = self._usable(name, ROWS_OF[name](Batch(by_type[name], self.ground, self.names)))
                self._judge(name, rows)
            self.layers[name].append(rows)

    def finish(self) -> None:
        for layer in self.layers.values():
            layer.sort()

    def span_s(self) -> tuple[float, float]:
        """The first and the last time of a finished scene."""
        ends_s = [layer.rows["time_s"][[0, -1]] for layer in self.layers.values() if len(layer)]
        return (float(np.min(ends_s)), float(np.max(ends_s))) if ends_s else (0.0, 0.0)

    def _usable(self, name: str, rows: Rows) -> Rows:
        usable = (np.abs(rows["at_m"]) <= MAX_COORDINATE_M).all(axis=1) & (abs(rows["time_s"]) <= MAX_TIME_S)
        if name in ("fix", "region"):
            usable &= np.isfinite(rows["method"])
        if name != "sweep" and not usable.all():
            self.problems[f"{name}_lines_not_drawn"] += int((~usable).sum())
        kept: Rows = rows[usable]
        return kept

    def _judge(self, name: str, rows: Rows) -> None:
        if name == "track" and "object" in self.truth:
            self.truth["object"].judge_tracks(rows)
        elif name == "fix" and "emitter" in self.truth:
            self.truth["emitter"].judge_fixes(rows)
        elif name == "region" and "emitter" in self.truth:
            self.truth["emitter"].judge_regions(rows)


def _ground_of(lines: Sequence[Line]) -> Ground | None:
    """The engine's map if a report betrays it; else, as the engine does, one beneath the first position."""
    first = None
    for line in lines:
        lat_deg, lon_deg = line.lat_deg, line.lon_deg
        if lat_deg is not None and lon_deg is not None and abs(lat_deg) <= 90 and abs(lon_deg) <= 360:
            if line.east_m is not None and line.north_m is not None:
                return Ground.beneath(lat_deg, lon_deg, line.east_m, line.north_m)
            first = first or (lat_deg, lon_deg)
    return Ground(*first) if first else None
