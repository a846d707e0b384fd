"""The records in a block as libasterix reads them, under the names of our columns."""

import math

from asterix import base, generated

NM_M, FOOT_M = 1852.0, 0.3048
EDITIONS = {48: generated.Cat_048_1_32, 34: generated.Cat_034_1_29, 62: generated.Cat_062_1_20}

# Each column's path through the record, and its factor from libasterix's unit; None takes the bits.
PATHS = {
    48: {
        "sensor": ("010", None),
        "time_of_day_s": ("140", 1),
        "kind": ("020/TYP", None),
        "range_m": ("040/RHO", NM_M),
        "azimuth_deg": ("040/THETA", 1),
        "squawk": ("070/MODE3A", None),
        "alt_m": ("090/FL", 100 * FOOT_M),
        "measured_alt_m": ("110/3DH", FOOT_M),
        "address": ("220", None),
    },
    34: {
        "sensor": ("010", None),
        "kind": ("000", None),
        "time_of_day_s": ("030", 1),
        "azimuth_deg": ("020", 1),
        "alt_m": ("120/HGT", 1),
        "lat_deg": ("120/LAT", 1),
        "lon_deg": ("120/LON", 1),
    },
    62: {
        "sensor": ("010", None),
        "time_of_day_s": ("070", 1),
        "track": ("040", None),
        "lat_deg": ("105/LAT", 1),
        "lon_deg": ("105/LON", 1),
        "east_m": ("100/X", 1),
        "north_m": ("100/Y", 1),
        "v_east_mps": ("185/VX", 1),
        "v_north_mps": ("185/VY", 1),
        "alt_m": ("136", 100 * FOOT_M),
        "barometric_alt_m": ("135/CTB", 100 * FOOT_M),
        "geometric_alt_m": ("130", FOOT_M),
        "squawk": ("060/MODE3A", None),
        "address": ("380/ADR", None),
        "tentative": ("080/CNF", None),
        "last_report": ("080/TSE", None),
        "coasting": ("080/CST", None),
    },
}


def blocks_in(data):
    """Split by the length fields, up to the first that does not fit."""
    at = 0
    while 3 < (size := int.from_bytes(data[at + 1 : at + 3])) <= len(data) - at:
        yield data[at : at + size]
        at += size


def records_in(block):
    category = block[0]
    records = EDITIONS[category].cv_uap.parse(base.Bits.from_bytes(block[3:]))
    assert not isinstance(records, ValueError), records
    for record in records:
        values = {name: value_at(record, *where) for name, where in PATHS[category].items()}
        if category == 48:
            for name, item in ("squawk_doubts", "070"), ("alt_doubts", "090"):
                values[name] = 2 * value_at(record, f"{item}/V") + value_at(record, f"{item}/G")
        yield values | {"category": category}


def value_at(record, path, factor=None):
    node = record
    for name in path.split("/"):
        node = node.get_item(name)
        if node is None:
            return math.nan
        node = node.variation
    return node.unparse().to_uinteger() if factor is None else node.content.as_quantity() * factor
