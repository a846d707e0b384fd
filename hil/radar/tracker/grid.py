"""A spatial index of the plots of one batch: square cells, hashed into chains."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, State, table

MOST_NEIGHBOURS = 128
SCATTER = 0x2545F4914F6CDD1D  # a multiplier for hashing
_END = -1
_POINT = np.dtype([("east_m", "f8"), ("north_m", "f8"), ("cell", "i8"), ("next", "i8")])


class Grid(State):
    points: Array
    heads: Array
    found: Array  # the answer of `find_within`
    count: int
    side_m: float
    west_m: float  # this and the next three bound the points
    east_m: float
    south_m: float
    north_m: float

    def __init__(self, capacity: int) -> None:
        super().__init__(
            points=table(capacity, _POINT),
            heads=table(2 * capacity, np.int32),
            found=table(MOST_NEIGHBOURS, np.int32),
        )


@kernel
def build(grid: Grid, count: int, side_m: float) -> None:
    """Index the first `count` points, whose positions the caller has filled in."""
    grid.count, grid.side_m = count, side_m
    grid.west_m = grid.south_m = math.inf
    grid.east_m = grid.north_m = -math.inf
    for chain in range(2 * count):
        grid.heads[chain] = _END
    for index in range(count):
        point = grid.points[index]
        grid.west_m, grid.east_m = min(grid.west_m, point.east_m), max(grid.east_m, point.east_m)
        grid.south_m, grid.north_m = min(grid.south_m, point.north_m), max(grid.north_m, point.north_m)
        point.cell = _cell(math.floor(point.east_m / side_m), math.floor(point.north_m / side_m))
        chain = _chain(grid, point.cell)
        point.next, grid.heads[chain] = grid.heads[chain], index


@kernel
def find_within(grid: Grid, east_m: float, north_m: float, radius_m: float) -> int:
    """Put the points of a disc into `found`, and give their number. The search ends when that is full."""
    west_m, far_east_m = max(east_m - radius_m, grid.west_m), min(east_m + radius_m, grid.east_m)
    south_m, far_north_m = max(north_m - radius_m, grid.south_m), min(north_m + radius_m, grid.north_m)
    if not (west_m <= far_east_m and south_m <= far_north_m):
        return 0
    count, side_m = 0, grid.side_m
    if ((far_east_m - west_m) / side_m + 1) * ((far_north_m - south_m) / side_m + 1) > grid.count:
        for index in range(grid.count):
            count = _keep_if_within(grid, count, index, east_m, north_m, radius_m)
            if count == MOST_NEIGHBOURS:
                break
        return count
    for column in range(math.floor(west_m / side_m), math.floor(far_east_m / side_m) + 1):
        for row in range(math.floor(south_m / side_m), math.floor(far_north_m / side_m) + 1):
            cell = _cell(column, row)
            index = grid.heads[_chain(grid, cell)]
            while index != _END and count < MOST_NEIGHBOURS:
                if grid.points[index].cell == cell:
                    count = _keep_if_within(grid, count, index, east_m, north_m, radius_m)
                index = grid.points[index].next
    return count


@kernel(inline=True)
def _keep_if_within(
    grid: Grid, count: int, index: int, east_m: float, north_m: float, radius_m: float
) -> int:
    point = grid.points[index]
    grid.found[count] = index
    return count + int((point.east_m - east_m) ** 2 + (point.north_m - north_m) ** 2 <= radius_m**2)


@kernel(inline=True)
def _cell(column: int, row: int) -> int:
    return (column << 32) + row


@kernel(inline=True)
def _chain(grid: Grid, cell: int) -> int:
    return place_of(cell * SCATTER, 2 * grid.count)


@kernel(inline=True)
def place_of(code: int, places: int) -> int:
    """Where in a table a hash code falls."""
    return ((code >> 32) & 0xFFFFFFFF) * places >> 32
