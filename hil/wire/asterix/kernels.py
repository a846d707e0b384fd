"""Walks ASTERIX blocks by a table of item shapes, and finds the next good block after damage."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State
from hil.wire.asterix.categories import Shape

BLOCK_HEADER_BYTES = 3  # category, and a length that counts these three
MAX_BLOCK_BYTES = 0xFFFF
MAX_BLOCK_RECORDS = MAX_BLOCK_BYTES // 8  # a time and a position take eight bytes with their FSPEC
CATEGORY, SENSOR, TIME_OF_DAY = range(3)  # the columns that every row starts with
BAD = -1  # in place of a position

_FIXED, _EXTENDED, _REPEATED, _EXPLICIT, _COMPOUND = map(
    int, (Shape.FIXED, Shape.EXTENDED, Shape.REPEATED, Shape.EXPLICIT, Shape.COMPOUND)
)


class Walk(State):
    items: Array  # shape, octets, and the ranges of its parts here and of its fields in `fields`
    fields: Array  # column, first_bit, bits, signed, unit
    item_of_category: Array  # BAD for a category that is skipped
    sensors_heard: Array

    data: Array
    size: int
    position: int
    stop: int  # no block may start at or after this, as its end may not have been read yet
    effort_left: int  # in bytes walked; bounds the search through damage

    rows: Array  # a record each; NaN where it lacks the field
    row_count: int

    blocks: int
    blocks_damaged: int
    blocks_of_other_categories: int
    bytes_skipped: int


@kernel
def decode_blocks(walk: Walk) -> None:
    """Turn blocks into rows, until `stop` or until another block's records might not fit."""
    walk.row_count = 0
    while walk.position < walk.stop and walk.row_count + MAX_BLOCK_RECORDS <= len(walk.rows):
        worth_reading = walk.effort_left > 0 and not _overlaps_good_block(walk, walk.position)
        records = _read_block(walk, walk.position) if worth_reading else 0
        if records == 0:
            walk.position = _step_over(walk, walk.position)
            continue
        for row in range(walk.row_count, walk.row_count + records):
            if not math.isnan(walk.rows[row, SENSOR]):
                walk.sensors_heard[int(walk.rows[row, SENSOR])] = True
        walk.row_count += records
        walk.blocks += 1
        walk.position = _block_end(walk, walk.position)


@kernel
def _step_over(walk: Walk, start: int) -> int:
    """Pass a block that cannot be read. Its length may be the damage, so it never hides a good block."""
    end = _block_end(walk, start)
    resume = _next_good_block(walk, start + 1, walk.stop if end == BAD else end)
    if walk.item_of_category[walk.data[start]] != BAD:
        walk.blocks_damaged += 1
    elif resume == end:
        walk.blocks_of_other_categories += 1
        return end
    walk.bytes_skipped += resume - start
    return resume


@kernel
def _overlaps_good_block(walk: Walk, start: int) -> bool:
    """A block that has lost bytes may still parse, by taking the start of the next."""
    end = _block_end(walk, start)
    if (
        end in (BAD, walk.size)
        or walk.item_of_category[walk.data[start]] == BAD
        or _read_block(walk, end) > 0
    ):
        return False
    inner = _next_good_block(walk, start + 1, end)
    return inner < end < _block_end(walk, inner)


@kernel
def _next_good_block(walk: Walk, position: int, limit: int) -> int:
    while position < limit and not _is_good_block(walk, position):
        position += 1
    return position


@kernel
def _is_good_block(walk: Walk, start: int) -> bool:
    """Stray bytes can parse by chance: ask also for a known source, or for a second block to follow."""
    if walk.effort_left <= 0 or _read_block(walk, start) == 0:
        return False
    sensor = walk.rows[walk.row_count, SENSOR]
    if math.isnan(sensor) or math.isnan(walk.rows[walk.row_count, TIME_OF_DAY]):
        return False
    end = _block_end(walk, start)
    return bool(walk.sensors_heard[int(sensor)]) or _read_block(walk, end) > 0


@kernel(inline=True)
def _octet(walk: Walk, position: int) -> int:
    return np.int64(walk.data[position])  # type: ignore[return-value]


@kernel
def _block_end(walk: Walk, start: int) -> int:
    if start + BLOCK_HEADER_BYTES > walk.size:
        return BAD
    length = _octet(walk, start + 1) << 8 | _octet(walk, start + 2)
    return start + length if BLOCK_HEADER_BYTES <= length <= walk.size - start else BAD


@kernel
def _read_block(walk: Walk, start: int) -> int:
    """Fill rows from `row_count` on, and say how many: none, unless they fill the block exactly."""
    end = _block_end(walk, start)
    if end == BAD or walk.item_of_category[walk.data[start]] == BAD:
        return 0
    position, records, sensor = start + BLOCK_HEADER_BYTES, 0, math.nan
    while not _is_padding(walk, position, end):
        if records == MAX_BLOCK_RECORDS:
            return 0
        row = walk.row_count + records
        for column in range(walk.rows.shape[1]):
            walk.rows[row, column] = math.nan
        walk.rows[row, CATEGORY] = walk.data[start]
        walk.rows[row, SENSOR] = sensor  # later records may leave their source out
        position = _read_record(walk, walk.items[walk.item_of_category[walk.data[start]]], position, end, row)
        if position == BAD:
            return 0
        sensor = walk.rows[row, SENSOR]
        records += 1
    return records


@kernel
def _is_padding(walk: Walk, position: int, end: int) -> bool:
    while position < end and walk.data[position] == 0:
        position += 1
        walk.effort_left -= 1
    return position == end


@kernel
def _read_record(walk: Walk, record: Record, start: int, end: int, row: int) -> int:
    """Like all the readers below, gives the position after what it read, or BAD."""
    position = _extended_end(walk, start, end, 1)
    if position == BAD or (position == start + 1 and walk.data[start] == 0):
        return BAD
    for number in range(7 * (position - start)):
        if _is_present(walk, start, number):
            if number >= record.part_count:
                return BAD
            item = walk.items[record.first_part + number]
            if item.shape == _COMPOUND:
                position = _read_compound(walk, item, position, end, row)
            else:
                position = _read_simple(walk, item, position, end, row)
            if position == BAD:
                return BAD
    return position


@kernel
def _read_compound(walk: Walk, item: Record, start: int, end: int, row: int) -> int:
    position = _extended_end(walk, start, end, 1)
    if position == BAD:
        return BAD
    for number in range(7 * (position - start)):
        if _is_present(walk, start, number):
            if number >= item.part_count:
                return BAD
            position = _read_simple(walk, walk.items[item.first_part + number], position, end, row)
            if position == BAD:
                return BAD
    return position


@kernel(inline=True)
def _is_present(walk: Walk, bit_map: int, number: int) -> bool:
    """Each octet of a bit map has seven flags; the eighth bit says that another octet follows."""
    return _octet(walk, bit_map + number // 7) & (0x80 >> number % 7) != 0


@kernel
def _read_simple(walk: Walk, item: Record, start: int, end: int, row: int) -> int:
    item_end = BAD
    if item.shape == _FIXED:
        item_end = start + item.octets
    elif item.shape == _EXTENDED:
        item_end = _extended_end(walk, start, end, item.octets)
    elif item.shape == _REPEATED and start < end:
        item_end = start + 1 + _octet(walk, start) * item.octets
    elif item.shape == _EXPLICIT and start < end:
        item_end = start + _octet(walk, start)
    if not start < item_end <= end:
        return BAD
    walk.effort_left -= 1
    for index in range(item.first_field, item.first_field + item.field_count):
        field = walk.fields[index]
        if field.first_bit + field.bits <= 8 * (item_end - start):  # an extension may be left out
            walk.rows[row, field.column] = _field_value(walk, field, start)
    return item_end


@kernel
def _extended_end(walk: Walk, position: int, end: int, part_octets: int) -> int:
    """Follows extension bits however far they go, so that octets from a newer edition do no harm."""
    while position + part_octets <= end:
        position += part_octets
        walk.effort_left -= 1
        if _octet(walk, position - 1) & 1 == 0:
            return position
    return BAD


@kernel
def _field_value(walk: Walk, field: Record, item_start: int) -> float:
    end_bit = field.first_bit + field.bits
    raw = 0
    for offset in range(field.first_bit // 8, (end_bit + 7) // 8):
        raw = raw << 8 | _octet(walk, item_start + offset)
    raw = raw >> (-end_bit % 8) & ((1 << field.bits) - 1)
    if field.signed and raw >> (field.bits - 1):
        raw -= 1 << field.bits
    return float(raw * field.unit)
