"""Fisher's path file: four rows a path, of x, y, z and t, with a column for each waypoint."""

import csv
from pathlib import Path

import numpy as np

from hil.core.errors import InputError
from hil.core.state import Array
from hil.core.text import decode_text
from hil.io.cells import Notation

_AXES = "xyzt"

Row = tuple[int, list[str]]  # its line, and its cells


def read_paths(path: Path) -> list[Array]:
    """Each path as rows of time, east, north and up."""
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    lines = ["" if line.startswith(("# ", "sep=", "```")) else line for line in text.split("\n")]
    delimiter = next((mark for mark in ";\t|" if any(mark in line for line in lines)), ",")
    try:
        rows = _rows(lines, delimiter)
    except csv.Error as cause:
        raise InputError(f"{path}: {cause}") from None
    if not rows or len(rows) % len(_AXES):
        raise InputError(f"{path}: {len(rows)} rows, but each path has four: x, y, z and t")
    notation = Notation([cell for _, cells in rows for cell in cells], [], delimiter)
    return [_waypoints(rows[at : at + len(_AXES)], notation, path) for at in range(0, len(rows), len(_AXES))]


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    for line, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
        while cells and not cells[-1].strip():
            cells.pop()
        is_title = not rows and len(cells) == 1
        if cells and not is_title:
            rows.append((line, cells))
    return rows


def _waypoints(rows: list[Row], notation: Notation, path: Path) -> Array:
    count = len(rows[0][1])
    values = np.empty((count, len(_AXES)))
    for axis, (line, cells) in enumerate(rows):
        if len(cells) != count:
            raise InputError(f"{path}: line {line}: {len(cells)} values of {_AXES[axis]}, but {count} of x")
        for waypoint, cell in enumerate(cells):
            try:
                values[waypoint, axis] = notation.number(cell)
            except ValueError as cause:
                raise InputError(f"{path}: line {line}: {cell[:60]!r} {cause}") from None
    if count < 2 or np.diff(values[:, -1]).min() <= 0:
        raise InputError(f"{path}: line {rows[-1][0]}: a path needs two or more rising times")
    return np.roll(values, 1, axis=1)
