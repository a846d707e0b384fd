"""The study's tables as curves."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from firmware_sim.studies.cutout_study import Table

_PANELS_ACROSS = 2


def plot_tables(tables: Sequence[Table], path: Path) -> None:
    across = min(len(tables), _PANELS_ACROSS)
    down = math.ceil(len(tables) / across)
    figure = Figure(figsize=(8 * across, 4 * down), layout="constrained")
    colours: dict[str, int] = {}
    for place, table in enumerate(tables, 1):
        axes = figure.add_subplot(down, across, place)
        if isinstance(table.columns[0], str):
            _bars(axes, table)
        else:
            _curves(axes, table, colours)
        axes.set(title=table.title, xlabel=table.column_label)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=110)


def _curves(axes: Axes, table: Table, colours: dict[str, int]) -> None:
    for name, values in table.rows.items():
        index = colours.setdefault(name, len(colours))
        colour, style = colormaps["tab10"](index % 10), "-" if index < 10 else "--"
        axes.plot(table.columns, values, style, marker="o", markersize=3, color=colour, label=name)
    axes.set(ylim=(-2, 102), xscale="log" if table.column_label == "Pfa" else "linear")


def _bars(axes: Axes, table: Table) -> None:
    places, width = np.arange(len(table.rows)), 0.8 / len(table.columns)
    for i, (name, values) in enumerate(
        zip(table.columns, zip(*table.rows.values(), strict=True), strict=True)
    ):
        axes.bar(places - 0.4 + (i + 0.5) * width, values, width, label=name)
    axes.set_xticks(places, list(table.rows), rotation=20, ha="right", fontsize="small")
