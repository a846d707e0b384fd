"""The geolocation study as a picture: a column for each outlier rate."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from firmware_sim.studies.geolocation import VARIANTS, Row

_MARKERS = {"none": "x", "soft": "+", "mismatch": "o", None: "D"}


def plot_study(rows: Sequence[Row], path: Path) -> None:
    rates = list(dict.fromkeys(row.outlier_rate for row in rows))
    scenarios = list(dict.fromkeys(row.scenario for row in rows))
    figure = Figure(figsize=(2.5 + 4.2 * len(rates), 9.5), layout="constrained")
    grid = figure.subplots(3, len(rates), sharex=True, sharey="row", squeeze=False)
    for rate, (errors, ellipses, polygons) in zip(rates, grid.T, strict=True):
        for case in dict.fromkeys((row.method, row.censoring) for row in rows):
            own = [row for row in rows if (row.outlier_rate, row.method, row.censoring) == (rate, *case)]
            order = list(VARIANTS).index(case[0])
            places = [scenarios.index(row.scenario) + 0.15 * (order - 1.5) for row in own]
            label, style = ", ".join(filter(None, case)), f"C{order}{_MARKERS[case[1]]}"
            errors.plot(
                places, [row.rms_error_m / row.bound_m for row in own], style, markersize=5, label=label
            )
            ellipses.plot(places, [100 * row.in_95_ellipse for row in own], style, markersize=5)
            polygons.plot(places, [100 * row.in_polygon for row in own], style, markersize=5)
        errors.set(title=f"{rate:.0%} outliers", yscale="log")
        errors.axhline(1, color="grey", linewidth=1)
        ellipses.axhline(95, color="grey", linewidth=1)
        polygons.set_xticks(range(len(scenarios)), scenarios, rotation=60, ha="right", rotation_mode="anchor")
    labels = (
        "RMS error over the Cramér-Rao bound",
        "Truth in the 95 % ellipse (%)",
        "Truth in the polygon (%)",
    )
    for axes, label in zip(grid[:, 0], labels, strict=True):
        axes.set_ylabel(label)
    for axes in grid.flat:
        axes.grid(alpha=0.25)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(path, dpi=110)
