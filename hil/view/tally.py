"""Running errors against truth, and the daemon's health, as the page's panel shows them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hil.analysis.scoring.paths import Floats, group_quantile
from hil.daemon.health import is_loss
from hil.view.layers import Rows, thinned
from hil.view.scene import Scene
from hil.wire.bearing_reports import METHODS
from hil.wire.names import NameBook

SILENT_AFTER_S = 5.0
_CURVE_POINTS, _CURVE_SAMPLE = 60, 6000
_MOST_SILENT = 32


def method_tallies(scene: Scene, time_s: float, from_s: float) -> list[dict[str, Any]]:
    """For each method that has made a fix: the error now, and how often its regions have held the truth."""
    fixes, regions = scene.layers["fix"].until(time_s), scene.layers["region"].until(time_s)
    current, tallies = scene.layers["fix"].current(time_s), []
    for method in np.unique(current["method"]).astype(int).tolist():
        own, own_regions = fixes["method"] == method, regions["method"] == method
        sample = fixes[thinned(np.flatnonzero(own), _CURVE_SAMPLE)]
        tallies.append(
            {
                "method": METHODS[method],
                "error_m": _median(current["error_m"][current["method"] == method]),
                "inside": mean(fixes["inside"][own & (fixes["time_s"] >= from_s)]),
                "in_polygon": mean(regions["inside"][own_regions & (regions["time_s"] >= from_s)]),
                "curve": error_curve(sample, _CURVE_POINTS).tolist(),
            }
        )
    return tallies


def track_tally(scene: Scene, time_s: float, tables: Mapping[str, Rows]) -> dict[str, Any] | None:
    if "objects" not in tables:
        return None
    reports, on_object = scene.layers["track"].until(time_s), tables["tracks"]["object"]
    return {
        "objects": len(tables["objects"]),
        "held": int(np.isin(tables["objects"]["owner"], on_object).sum()),
        "other": int(np.isnan(on_object).sum()),
        "rms_m": math.sqrt(mean(reports["error_m"] ** 2)),
        "inside": mean(reports["inside"]),
        "curve": error_curve(thinned(reports, _CURVE_SAMPLE), _CURVE_POINTS).tolist(),
    }


def error_curve(rows: Rows, points: int) -> Floats:
    """The median time and error in each of some equal spans of time."""
    judged = np.isfinite(rows["error_m"])
    time_s, error_m = rows["time_s"][judged], rows["error_m"][judged]
    if not len(time_s):
        return np.empty((0, 2))
    order = np.argsort(time_s)
    span = ((time_s[order] - time_s.min()) / (np.ptp(time_s) or 1) * (points - 1)).astype(np.intp)
    curve = np.column_stack([group_quantile(span, c[order], points, 0.5) for c in (time_s, error_m)])
    filled: Floats = curve[np.isfinite(curve[:, 0])]
    return filled


def health(status: Mapping[str, float], earlier: Mapping[str, float], names: NameBook) -> dict[str, Any]:
    """What a status frame says, sorted into what an operator looks for."""

    def under(prefix: str) -> dict[str, float]:
        return {name.removeprefix(prefix): value for name, value in status.items() if name.startswith(prefix)}

    figures = "median_us", "p99_us", "worst_us", "budget_us", "overruns"
    capacity = under("capacity.")
    silent = [
        (names.label(int(sensor)), silence_s)
        for sensor, silence_s in under("silence_s.").items()
        if silence_s >= SILENT_AFTER_S and sensor.removeprefix("-").isdecimal()
    ]
    return {
        "latency": [
            {"kind": kind, "overran": status.get(f"overruns.{kind}", 0) > earlier.get(f"overruns.{kind}", 0)}
            | {figure: status.get(f"{figure}.{kind}") for figure in figures}
            for kind in under("p99_us.")
        ],
        "drops": losses(status),
        "sensors": status.get("used.sensors"),
        "silent": silent[:_MOST_SILENT],
        "fullest": max(
            (
                (used / capacity[table], table)
                for table, used in under("used.").items()
                if capacity.get(table)
            ),
            default=None,
        ),
    } | {name: status.get(name) for name in ("links_down", "uptime_s", "resident_bytes")}


def losses(counters: Mapping[str, float]) -> dict[str, float]:
    return {name: count for name, count in counters.items() if count and is_loss(name)}


def mean(values: Floats) -> float:
    """Of those that are known; NaN if none is."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else math.nan
