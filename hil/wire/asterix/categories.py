"""The length of every item of CAT048 (edition 1.32), CAT034 (1.29) and CAT062 (1.20), and the fields we use.

A record is a bit map, the FSPEC, and then the items whose bits are set. A compound item is the same again.
"""

from enum import IntEnum
from typing import NamedTuple

PLOTS, MARKS, TRACKS = 48, 34, 62

NAUTICAL_MILE_M = 1852.0
FOOT_M = 0.3048


class Shape(IntEnum):
    SPARE = 0  # has no length, so cannot be stepped over
    FIXED = 1
    EXTENDED = 2  # parts of `octets`, for as long as a part's last bit is set
    REPEATED = 3  # a count, and that many parts
    EXPLICIT = 4  # a length that counts itself
    COMPOUND = 5


class Field(NamedTuple):
    """A value within an item. Bits count from the item's first, which is the most significant."""

    name: str
    first_bit: int
    bits: int
    unit: float = 1.0
    signed: bool = False


class Item(NamedTuple):
    shape: Shape
    octets: int = 0
    fields: tuple[Field, ...] = ()
    parts: tuple["Item", ...] = ()


def fixed(octets: int, *fields: Field) -> Item:
    return Item(Shape.FIXED, octets, fields)


def extended(octets: int = 1, *fields: Field) -> Item:
    return Item(Shape.EXTENDED, octets, fields)


def repeated(octets: int) -> Item:
    return Item(Shape.REPEATED, octets)


def compound(*parts: Item | int) -> Item:
    """A number stands for a fixed item of that length."""
    return Item(Shape.COMPOUND, parts=tuple(fixed(part) if isinstance(part, int) else part for part in parts))


SPARE, EXPLICIT = Item(Shape.SPARE), Item(Shape.EXPLICIT)

_QUARTER_FLIGHT_LEVEL_M = 25 * FOOT_M
_SOURCE = fixed(2, Field("sensor", 0, 16))
_TIME = fixed(3, Field("time_of_day_s", 0, 24, 1 / 128))
_ADDRESS = fixed(3, Field("address", 0, 24))
_SQUAWK = Field("squawk", 4, 12)

CAT048 = compound(
    _SOURCE,  # 010
    _TIME,  # 140
    extended(1, Field("kind", 0, 3)),  # 020 descriptor; kind 0 is "no detection"
    fixed(
        4, Field("range_m", 0, 16, NAUTICAL_MILE_M / 256), Field("azimuth_deg", 16, 16, 360 / 2**16)
    ),  # 040
    fixed(2, Field("squawk_doubts", 0, 2), _SQUAWK),  # 070; the doubts are "not validated" and "garbled"
    fixed(2, Field("alt_doubts", 0, 2), Field("alt_m", 2, 14, _QUARTER_FLIGHT_LEVEL_M, signed=True)),  # 090
    compound(1, 1, 1, 1, 1, 1, 1),  # 130 plot characteristics
    _ADDRESS,  # 220
    6,  # 240 identification
    repeated(8),  # 250 Mode S registers
    2,  # 161 track number
    4,  # 042 Cartesian position
    4,  # 200 velocity
    extended(),  # 170 track status
    4,  # 210 track quality
    extended(),  # 030 warnings
    2,  # 080 Mode 3/A confidence
    4,  # 100 Mode C confidence
    fixed(2, Field("measured_alt_m", 2, 14, 25 * FOOT_M, signed=True)),  # 110 height from a 3-D radar
    compound(2, repeated(6)),  # 120 Doppler speed
    2,  # 230 capability and flight status
    7,  # 260 resolution advisory
    1,  # 055 Mode 1
    2,  # 050 Mode 2
    1,  # 065 Mode 1 confidence
    2,  # 060 Mode 2 confidence
    EXPLICIT,  # special purpose
    EXPLICIT,  # reserved expansion
)

CAT034 = compound(
    _SOURCE,  # 010
    fixed(1, Field("kind", 0, 8)),  # 000 message type
    _TIME,  # 030
    fixed(1, Field("azimuth_deg", 0, 8, 360 / 2**8)),  # 020 sector
    2,  # 041 rotation period
    compound(1, SPARE, SPARE, 1, 1, 2),  # 050 status
    compound(1, SPARE, SPARE, 1, 1, 1),  # 060 processing mode
    repeated(2),  # 070 message counts
    8,  # 100 polar window
    1,  # 110 data filter
    fixed(  # 120 site
        8,
        Field("alt_m", 0, 16, signed=True),
        Field("lat_deg", 16, 24, 180 / 2**23, signed=True),
        Field("lon_deg", 40, 24, 180 / 2**23, signed=True),
    ),
    2,  # 090 collimation error
    EXPLICIT,  # reserved expansion
    EXPLICIT,  # special purpose
)
NORTH_MARK, SECTOR_MARK = 1, 2


def _pair(first: str, second: str, bits: int, unit: float, *, signed: bool = True) -> Item:
    return fixed(bits // 4, Field(first, 0, bits, unit, signed), Field(second, bits, bits, unit, signed))


CAT062 = compound(
    _SOURCE,  # 010
    SPARE,
    1,  # 015 service
    _TIME,  # 070
    _pair("lat_deg", "lon_deg", 32, 180 / 2**25),  # 105
    _pair("east_m", "north_m", 24, 0.5),  # 100
    _pair("v_east_mps", "v_north_mps", 16, 0.25),  # 185
    2,  # 210 acceleration
    fixed(2, _SQUAWK),  # 060
    7,  # 245 identification
    compound(  # 380 data from the aircraft
        *(_ADDRESS, 6, 2, 2, 2, 2, 2),
        *(extended(), repeated(15), 2, 2, 7, 2, 2),
        *(2, 2, 2, 2, 1, 8, 1),
        *(6, 2, 1, repeated(8), 2, 2, 2),
    ),
    fixed(2, Field("track", 0, 16)),  # 040
    extended(1, Field("tentative", 6, 1), Field("last_report", 9, 1), Field("coasting", 24, 1)),  # 080 status
    compound(1, 1, 1, 1, 2, 1, 1, 1, 1, 1),  # 290 update ages
    1,  # 200 mode of movement
    compound(*[1] * 31),  # 295 data ages
    fixed(2, Field("alt_m", 0, 16, _QUARTER_FLIGHT_LEVEL_M, signed=True)),  # 136 measured flight level
    fixed(2, Field("geometric_alt_m", 0, 16, 6.25 * FOOT_M, signed=True)),  # 130
    fixed(2, Field("barometric_alt_m", 1, 15, _QUARTER_FLIGHT_LEVEL_M, signed=True)),  # 135
    2,  # 220 rate of climb
    compound(2, 7, 4, 1, 4, 1, 4, 4, 3, 2, 2, repeated(4), 6, 1, 7, 7, 2, 7),  # 390 flight plan
    extended(),  # 270 size
    1,  # 300 vehicle fleet
    compound(1, 4, 6, 2, 2, 1, 1),  # 110 Mode 5
    2,  # 120 Mode 2
    extended(3),  # 510 composed track number
    compound(_pair("sigma_east_m", "sigma_north_m", 16, 0.5, signed=False), 2, 4, 1, 1, 2, 2, 1),  # 500
    compound(2, 4, 2, 2, 2, 1),  # 340 last measurement
    *[SPARE] * 5,
    EXPLICIT,  # reserved expansion
    EXPLICIT,  # special purpose
)

CATEGORIES = {PLOTS: CAT048, MARKS: CAT034, TRACKS: CAT062}
