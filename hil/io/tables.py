"""Truth and tracks from CSV files, as columns."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.io import cells
from hil.io.csv_rows import GEODETIC_POSITION, CsvFile, Parser
from hil.io.files import rereadable
from hil.wire.layout import MAX_TIME_S
from hil.wire.names import Label

_Rows = tuple[dict[Label, int], NDArray[np.float64]]  # label's index, line, time, position, velocity


@dataclass(frozen=True)
class PositionTable:
    """Positions of labelled things, in the file's order and as the file gave them."""

    source: str
    labels: list[Label]
    label_index: NDArray[np.intp]
    position: NDArray[np.float64]  # (n, 3): east, north, up or latitude, longitude, altitude; NaN if absent
    geodetic: bool
    lines: NDArray[np.int64]
    time_s: NDArray[np.float64] | None = None  # None for emitters, which stand still
    velocity_mps: NDArray[np.float64] | None = None  # (n, 2): east, north
    label_column: str = "object"  # or "track" or "emitter"


def read_table(path: Path | str, *, prefer_local: bool = False) -> PositionTable:
    """Emitter truth, object truth or tracks, whichever the header says."""
    file = CsvFile(rereadable(Path(path)))
    label_column = next((name for name in ("track", "object", "emitter") if name in file.columns), None)
    if label_column is None or "azimuth_deg" in file.columns:
        raise file.error("truth and tracks need a column emitter, object or track, and have no azimuth_deg")
    if label_column != "emitter":
        file.require(["time_s"], f"{label_column}s")
    axes = file.position_columns(f"{label_column}s", prefer_local=prefer_local)
    numbers = (*axes, "v_east_mps", "v_north_mps")
    indices, values = _plain_rows(file, label_column, numbers) or _any_rows(file, label_column, numbers)
    return PositionTable(
        source=str(path),
        labels=list(indices),
        label_index=values[:, 0].astype(np.intp),
        position=values[:, 3:6].copy(),
        geodetic=axes == GEODETIC_POSITION,
        lines=values[:, 1].astype(np.int64),
        time_s=values[:, 2].copy() if "time_s" in file.columns else None,
        velocity_mps=values[:, 6:8].copy() if file.is_filled("v_east_mps") else None,
        label_column=label_column,
    )


def _any_rows(file: CsvFile, label_column: str, numbers: tuple[str, ...]) -> _Rows:
    parsers: dict[str, Parser] = {label_column: functools.cache(cells.label), "time_s": file.notation.time_s}
    parsers |= dict.fromkeys(numbers, file.notation.optional_number)
    indices: dict[Label, int] = {}
    rows = (
        (indices.setdefault(label, len(indices)), file.line, *values)
        for label, *values in file.rows(parsers, dict.fromkeys(parsers, math.nan))
    )
    return indices, np.fromiter(rows, np.dtype((np.float64, 8)))


def _plain_rows(file: CsvFile, label_column: str, numbers: tuple[str, ...]) -> _Rows | None:
    """The same, several times faster, for a file such as a program writes."""
    indices: dict[Label, int] = {}
    index_of = functools.cache(lambda text: indices.setdefault(cells.label(text), len(indices)))
    table = file.plain_numbers(label_column, index_of)
    if table is None:
        return None
    values = np.full((len(table), 8), np.nan)
    values[:, 1] = file.line + 1 + np.arange(len(table))
    for place, name in ((0, label_column), *enumerate(("time_s", *numbers), 2)):
        if name in file.columns:
            values[:, place] = table[:, file.columns[name]]
    return None if (np.abs(values[:, 2]) > MAX_TIME_S).any() else (indices, values)
