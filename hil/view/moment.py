"""What the scope shows at one time. Each table has a limit, so that no page can ask for too much."""

import numpy as np

from hil.view.layers import POINT, Rows, new_rows, thinned
from hil.view.scene import Scene

MOST_PLOTS = 60_000
MOST_TRAIL_POINTS = 40_000
TRAIL_AFTERGLOWS = 4
# Emitters stand still and bearings come hours or milliseconds apart, so they go by count and not by age.
BEARINGS_SHOWN = 120
_MOST_MARKS = 4096
_PATH_POINTS = 4000
_LOST_AFTER_STEPS, _USUAL_STEP_S = 2.5, 5.0
_EXTENT_SAMPLE = 2000


def tables_at(scene: Scene, time_s: float, afterglow_s: float, method: int) -> dict[str, Rows]:
    """Regions and rejected bearings are those of one `method`."""
    layers, trail_s = scene.layers, TRAIL_AFTERGLOWS * afterglow_s
    tracks, trails = _tracks(layers["track"].recent(time_s, trail_s)[-MOST_TRAIL_POINTS:], time_s)
    tables = {
        "radars": radars(scene, time_s),
        "voyages": sensor_paths(layers["sweep"].recent(time_s, trail_s)),
        "plots": layers["plot"].recent(time_s, afterglow_s)[-MOST_PLOTS:],
        "selected": layers["selected_plot"].recent(time_s, afterglow_s)[-_MOST_MARKS:],
        "tracks": tracks[-_MOST_MARKS:],
        "trails": trails,
        "paths": sensor_paths(layers["bearing"].until(time_s)),
        "bearings": with_rejections(scene, layers["bearing"].until(time_s)[-BEARINGS_SHOWN:], method),
        "fixes": layers["fix"].current(time_s)[-_MOST_MARKS:],
        "regions": regions_of(scene, time_s, method)[-_MOST_MARKS // 8 :],
    }
    if emitters := scene.truth.get("emitter"):
        tables["emitters"] = emitters.at(time_s)[:_MOST_MARKS]
    if objects := scene.truth.get("object"):
        tables["objects"] = objects.at(time_s)[:_MOST_MARKS]
        tables["wakes"] = thinned(objects.paths(time_s - trail_s, time_s), MOST_TRAIL_POINTS)
    return tables


def radars(scene: Scene, time_s: float = np.inf) -> Rows:
    """Each radar's last sweep, with the greatest range at which it has seen anything."""
    latest, sweeps = scene.layers["sweep"].current(time_s)[-64:], scene.layers["sweep"].rows
    latest.sort(order="sensor")
    for radar in latest:
        radar["range_m"] = np.fmax.reduce(sweeps["range_m"][sweeps["sensor"] == radar["sensor"]])
    return latest


def regions_of(scene: Scene, time_s: float, method: int) -> Rows:
    """Not every method has Fisher's regions; for one without, those of the first that has."""
    regions = scene.layers["region"].current(time_s)
    if len(regions) and method not in regions["method"]:
        method = regions["method"].min()
    own: Rows = regions[regions["method"] == method]
    return own


def sensor_paths(rows: Rows) -> Rows:
    """Where each sensor has been, sensor by sensor, from its bearings or its sweeps."""
    sample = np.concatenate([thinned(rows[:-BEARINGS_SHOWN], _PATH_POINTS), rows[-BEARINGS_SHOWN:]])
    sample = sample[np.argsort(sample["sensor"], kind="stable")]
    return _points(sample, "sensor")


def with_rejections(scene: Scene, bearings: Rows, method: int) -> Rows:
    """A fix says whether the bearing that prompted it was used."""
    bearings = bearings.copy()
    if len(bearings):
        first_s, last_s = bearings["time_s"].min(), bearings["time_s"].max()
        fixes = scene.layers["fix"].recent(last_s, last_s - first_s + 1)
        refusals = fixes[(fixes["newest_rejected"] == 1) & (fixes["method"] == method)]
        key = ["time_s", "sensor", "emitter"]
        rejected = set(refusals[key].tolist())
        bearings["rejected"] = [bearing in rejected for bearing in bearings[key].tolist()]
    return bearings


def extent_m(scene: Scene) -> list[float] | None:
    """West, south, east and north of what is worth seeing: all but a few strays."""
    corners = []
    for name in "plot", "selected_plot", "track", "sweep", "bearing":
        if len(at_m := thinned(scene.layers[name].rows["at_m"], _EXTENT_SAMPLE)):
            corners += list(np.quantile(at_m, [0.002, 0.998], axis=0, method="nearest"))
    fixes = scene.layers["fix"].current()
    if len(fixes):
        corners += list(fixes["at_m"][fixes["method"] == fixes["method"].max()])
    if emitters := scene.truth.get("emitter"):
        corners += list(thinned(emitters.paths()["at_m"], _EXTENT_SAMPLE))
    if not corners:
        return None
    return [*np.nanmin(corners, axis=0).tolist(), *np.nanmax(corners, axis=0).tolist()]


def next_time_s(scene: Scene, time_s: float) -> float | None:
    """When a finished scene next changes, so that a player can step over a silence."""
    later = [layer.rows[len(layer.until(time_s)) :] for layer in scene.layers.values()]
    return min((float(rows["time_s"][0]) for rows in later if len(rows)), default=None)


def _tracks(reports: Rows, time_s: float) -> tuple[Rows, Rows]:
    """The last report of each track that lives, and the trails of all. No report says that a track ends."""
    order = np.argsort(reports["track"], kind="stable")
    trails = _points(reports[["time_s", "at_m", "track"]], "track")[order]
    is_last = np.diff(trails["owner"], append=np.nan) != 0
    step_s = np.where(np.roll(is_last, 1), 0, np.diff(trails["time_s"], prepend=0))
    usual_s = np.median(step_s[step_s > 0]) if (step_s > 0).any() else _USUAL_STEP_S
    lives = time_s - trails["time_s"] <= _LOST_AFTER_STEPS * np.maximum(step_s, usual_s)
    return reports[order[is_last & lives]], trails


def _points(rows: Rows, owner: str) -> Rows:
    return new_rows(POINT, len(rows), time_s=rows["time_s"], at_m=rows["at_m"], owner=rows[owner])
