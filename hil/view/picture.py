"""A whole scene in one picture, for print: dark on white, in Okabe and Ito's colours."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from hil.analysis.scoring.paths import Floats, length
from hil.view import moment
from hil.view.ellipses import outline_m
from hil.view.layers import Rows, by_value, thinned
from hil.view.scene import Scene
from hil.wire.bearing_reports import METHODS

METHOD_STYLES = (("#d55e00", "^", ":"), ("#0072b2", "D", "--"), ("#b03a83", "o", "-"))  # colour, marker, line
TRACK_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#b03a83", "#56b4e9", "#332288")
_RECEIVER_COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#332288", "#999933")
_MOST_PLOTS, _MOST_BEARINGS, _MOST_LABELS, _MOST_IN_LEGEND = 200_000, 200, 40, 6
_FEW_EMITTERS = 4
_KILOMETRES_FROM_M = 20_000
_MOORED_WITHIN_M = 10


def draw_scene(scene: Scene) -> Figure:
    west, south, east, north = moment.extent_m(scene) or (0, 0, 0, 0)
    margin_m = 0.06 * max(east - west, north - south) or 100.0
    width_m, height_m = east - west + 2 * margin_m, north - south + 2 * margin_m
    figure = Figure(figsize=(11, 1.2 + 8.6 * np.clip(height_m / width_m, 0.45, 1)), layout="compressed")
    axes = figure.subplots()
    _draw_plots(axes, scene)
    _draw_bearings(axes, scene, float(np.hypot(width_m, height_m)))
    _draw_tracks(axes, scene)
    _draw_regions(axes, scene)
    _draw_fixes(axes, scene)
    _draw_truth(axes, scene)

    width_m, height_m = max(width_m, height_m), max(height_m, 0.45 * width_m)
    axes.set_xlim((west + east - width_m) / 2, (west + east + width_m) / 2)
    axes.set_ylim((south + north - height_m) / 2, (south + north + height_m) / 2)
    axes.set_aspect("equal")
    unit, unit_m = ("km", 1000) if width_m > _KILOMETRES_FROM_M else ("m", 1)
    for axis, name in (axes.xaxis, "East"), (axes.yaxis, "North"):
        axis.set_major_formatter(lambda value_m, _: f"{round(value_m / unit_m, 6) + 0:.10g}")
        axis.set_label_text(f"{name}, {unit}")
    origin = f"\nOrigin {scene.ground.lat_deg:.5f}°, {scene.ground.lon_deg:.5f}°" if scene.ground else ""
    axes.set_title(scene.title + origin, loc="left", fontsize="medium")
    legend = axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    for handle in filter(None, legend.legend_handles):
        handle.set_alpha(1)
        if isinstance(handle, Line2D):
            handle.set_markersize(max(handle.get_markersize(), 5))
    return figure


def _draw_plots(axes: Axes, scene: Scene) -> None:
    plots, selected = scene.layers["plot"].rows, scene.layers["selected_plot"].rows
    size = float(np.clip(30 / (len(plots) + 1) ** 0.3, 1, 4))
    _marks(axes, thinned(plots, _MOST_PLOTS), "Plots", ".", "#9aa5ad", size, markeredgewidth=0.3, zorder=1)
    _marks(axes, selected, "Selected plots", "o", "#e69f00", 3.5, fillstyle="none", markeredgewidth=0.7)
    sweeps, radars = thinned(scene.layers["sweep"].rows, _MOST_PLOTS), moment.radars(scene)
    voyages_m = [path["at_m"] for path in by_value(sweeps, "sensor")]
    moved_m = (voyage_m for voyage_m in voyages_m if np.ptp(voyage_m, axis=0).max() > _MOORED_WITHIN_M)
    _lines(axes, moved_m, "Radar's path", colors="black", linewidths=0.6)
    _marks(axes, radars, "Radar", "*", "black", 9, zorder=5)
    for radar in radars[:1][radars["range_m"][:1] > 0]:
        for range_m in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, radar["range_m"])[1:-1]:
            axes.add_patch(Circle(radar["at_m"], range_m, fill=False, color="#d5dbe0", lw=0.7, zorder=0))


def _draw_bearings(axes: Axes, scene: Scene, unfixed_length_m: float) -> None:
    bearings, fixes = scene.layers["bearing"].rows, _best_fixes(scene)
    sample = moment.with_rejections(scene, thinned(bearings, _MOST_BEARINGS), fixes["method"].max(initial=0))
    fix_m = dict(zip(fixes["emitter"], fixes["at_m"], strict=True))
    to_m = np.array([fix_m.get(emitter, (np.nan, np.nan)) for emitter in sample["emitter"]]).reshape(-1, 2)
    length_m = np.nan_to_num(1.15 * length(to_m - sample["at_m"]), nan=unfixed_length_m)
    rays_m = np.stack([sample["at_m"], sample["at_m"] + length_m[:, None] * sample["ahead"]], axis=1)
    rejected, alpha = sample["rejected"] == 1, float(np.clip(60 / (len(sample) + 1), 0.2, 0.8))
    paths = by_value(moment.sensor_paths(bearings), "owner")
    for number, (path, colour) in enumerate(zip(paths, itertools.cycle(_RECEIVER_COLOURS))):
        own = (sample["sensor"] == path["owner"][0]) & ~rejected
        _lines(axes, rays_m[own], None, colors=colour, linewidths=0.6, alpha=alpha, zorder=1)
        name = f"Receiver {scene.names.label(path['owner'][0])}" if number < _MOST_IN_LEGEND else None
        axes.plot(*path["at_m"].T, "^-.", color=colour, lw=1.1, ms=8, markevery=[-1], label=name)
    style = {"colors": "#555555", "linewidths": 0.6, "linestyles": "--", "alpha": alpha, "zorder": 1}
    _lines(axes, rays_m[rejected], "Rejected bearings", **style)


def _draw_tracks(axes: Axes, scene: Scene) -> None:
    tracks = by_value(scene.layers["track"].rows, "track")
    width = 1.6 if len(tracks) <= _MOST_LABELS else 0.8
    _lines(axes, (t["at_m"] for t in tracks), "Tracks", colors=TRACK_COLOURS, linewidths=width, zorder=3)
    if tracks:
        ends_m, colours = np.array([t["at_m"][-1] for t in tracks]), np.resize(TRACK_COLOURS, len(tracks))
        axes.scatter(ends_m[:, 0], ends_m[:, 1], s=9 * width, c=colours, marker="s", linewidths=0, zorder=3)
    for track, colour in zip(tracks * (len(tracks) <= _MOST_LABELS), itertools.cycle(TRACK_COLOURS)):
        _label(axes, track["at_m"][-1], f"T{scene.names.label(track['track'][0])}", colour)


def _draw_regions(axes: Axes, scene: Scene) -> None:
    regions = moment.regions_of(scene, np.inf, len(METHODS) - 1)
    newest = {region["emitter"]: region["intersection_m"] for region in regions}
    if 0 < len(newest) <= _FEW_EMITTERS:
        polygons = [corners[np.isfinite(corners[:, 0])] for corners in newest.values()]
        name = f"Intersection, {METHODS[int(regions['method'][0])]}"
        style: dict[str, Any] = {"facecolors": "#f0e44255", "edgecolors": "#a89c00", "linewidths": 0.6}
        axes.add_collection(PolyCollection(polygons, label=name, zorder=2, **style))


def _draw_fixes(axes: Axes, scene: Scene) -> None:
    """Of many emitters only the best fixes have ellipses. A line to the truth tells whose is whose."""
    best = _best_fixes(scene)
    for fixes in by_value(scene.layers["fix"].current(), "method"):
        colour, marker, line = METHOD_STYLES[method := int(fixes["method"][0])]
        outlined = fixes if len(best) <= _FEW_EMITTERS else best[best["method"] == method]
        rings_m = (outline_m(fix["at_m"], fix["cov_m2"]) for fix in outlined)
        _lines(axes, rings_m, None, colors=colour, linestyles=line, linewidths=1, zorder=4)
        _marks(axes, fixes, f"Last fix, {METHODS[method]}", marker, colour, 4.5, zorder=4)
    if emitters := scene.truth.get("emitter"):
        true_m = {row["owner"]: row["at_m"] for row in emitters.paths()}
        errors_m = (np.array([f["at_m"], true_m[f["emitter"]]]) for f in best if f["emitter"] in true_m)
        _lines(axes, errors_m, None, colors="black", linewidths=0.7, zorder=3)
    for fix in best if len(best) <= _MOST_LABELS else ():
        _label(axes, fix["at_m"], str(scene.names.label(fix["emitter"])), "black")


def _draw_truth(axes: Axes, scene: Scene) -> None:
    if objects := scene.truth.get("object"):
        paths_m = (path["at_m"] for path in by_value(objects.paths(*scene.span_s()), "owner"))
        _lines(axes, paths_m, "True paths", colors="black", linewidths=0.7, linestyles=":", zorder=4)
    if emitters := scene.truth.get("emitter"):
        ends = np.array([path[-1] for path in by_value(emitters.paths(), "owner")])
        _marks(axes, ends, "True emitters", "+", "black", 9, zorder=5)


def _best_fixes(scene: Scene) -> Rows:
    """Each emitter's last fix, by the best method that gave one."""
    fixes = np.sort(scene.layers["fix"].current(), order=["emitter", "method"])
    best: Rows = fixes[np.diff(fixes["emitter"], append=np.nan) != 0]
    return best


def _marks(axes: Axes, rows: Rows, name: str, marker: str, colour: str, size: float, **style: Any) -> None:
    if len(rows):
        many = len(rows) > 500  # as vectors they would swell the file
        axes.plot(*rows["at_m"].T, marker, color=colour, ms=size, label=name, rasterized=many, **style)


def _lines(axes: Axes, lines_m: Iterable[Floats], name: str | None, **style: Any) -> None:
    if lines := list(lines_m):
        many = sum(map(len, lines)) > 20_000
        axes.add_collection(LineCollection(lines, label=name, rasterized=many, **style))


def _label(axes: Axes, at_m: Floats, text: str, colour: str) -> None:
    style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "zorder": 6, "in_layout": False}
    axes.annotate(text, (at_m[0], at_m[1]), (5, 5), color=colour, **style)
