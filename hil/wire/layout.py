"""Wire format version 1: the header, and the frames that sensors send. See docs/wire.md.

A frame is a header, a lead, any number of records, and a CRC-32. All is little-endian.
An absent float is NaN and an absent code is -1. Leads and records may only grow at their ends.
"""

from enum import IntEnum

from construct import Bytes, Float32l, Float64l, Int8ul, Int16sl, Int16ul, Int32sl, Int32ul, Int64sl, Struct

from hil.wire.derive import dtype_of

SYNC = b"\xa7\x1c"
VERSION = 1
MAX_PAYLOAD_BYTES = 0xFFFF
ABSENT = -1
MAX_TIME_S = 1e11  # the year 5138; in milliseconds, 1973


class Kind(IntEnum):
    # From sensors.
    HEARTBEAT = 1
    BEARINGS = 2
    PLOTS = 3
    NAMES = 4
    # From the engine and the daemon.
    FIXES = 64
    REGIONS = 65
    SELECTED_PLOTS = 66
    TRACKS = 67
    STATUS = 68
    # Made by the daemon for its engine and its recording; never taken from a link.
    TICK = 128
    SETTINGS = 129
    GAP = 130


MEASUREMENT_KINDS = frozenset({Kind.HEARTBEAT, Kind.BEARINGS, Kind.PLOTS})
REPORT_KINDS = frozenset({Kind.FIXES, Kind.REGIONS, Kind.SELECTED_PLOTS, Kind.TRACKS})
NOT_FROM_SENSORS = REPORT_KINDS | {Kind.STATUS, Kind.TICK, Kind.SETTINGS, Kind.GAP}

GEODETIC = 0x0001  # header flag: `position` is latitude, longitude, altitude, and not east, north, up

HEADER = Struct(
    "sync" / Bytes(2),
    "version" / Int8ul,
    "kind" / Int8ul,
    "sensor" / Int32sl,  # negative ids stand for names
    "sequence" / Int32ul,
    "boot" / Int16ul,  # differs after a restart; 0 if the sensor cannot tell
    "flags" / Int16ul,
    "time_s" / Float64l,
    "payload_bytes" / Int16ul,
    "lead_bytes" / Int16ul,
    "record_bytes" / Int16ul,
    "header_check" / Int16ul,  # CRC-16/CCITT-FALSE of the bytes before it
)

BEARINGS_LEAD = Struct("position" / Float64l[3])
BEARING = Struct(
    "emitter" / Int64sl,  # negative ids stand for names
    "azimuth_deg" / Float64l,
    "elevation_deg" / Float64l,
    "sigma_deg" / Float64l,
)

END_OF_SCAN = 0x0001  # sector flag: no more plots of this scan follow
PLOTS_LEAD = Struct(
    "position" / Float64l[3],
    "scan" / Int32sl,  # absent when the radar gives no scan marks
    "sector_flags" / Int32ul,
    "start_azimuth_deg" / Float32l,  # the sector swept, where known
    "end_azimuth_deg" / Float32l,
)

CODE_GARBLED = 0x0001  # plot flag: the radar doubts the Mode 3/A code
PLOT = Struct(
    "time_s" / Float64l,
    "range_m" / Float64l,  # slant range when there is a height
    "azimuth_deg" / Float64l,
    "plot_alt_m" / Float32l,
    "amplitude" / Float32l,
    "address" / Int32sl,
    "squawk" / Int16sl,  # twelve bits: 0o7000 is code 7000
    "plot_flags" / Int16ul,
)

NAME = Struct("id" / Int64sl, "name" / Bytes(120))  # UTF-8, padded with zeros
STATUS_ITEM = Struct("name" / Bytes(56), "value" / Float64l)
GAP = Struct("frames_lost" / Int64sl)

BEARINGS_LEAD_DTYPE, BEARING_DTYPE = dtype_of(BEARINGS_LEAD), dtype_of(BEARING)
PLOTS_LEAD_DTYPE, PLOT_DTYPE = dtype_of(PLOTS_LEAD), dtype_of(PLOT)
NAME_DTYPE, STATUS_ITEM_DTYPE, GAP_DTYPE = dtype_of(NAME), dtype_of(STATUS_ITEM), dtype_of(GAP)

MAX_BEARINGS = (MAX_PAYLOAD_BYTES - BEARINGS_LEAD_DTYPE.itemsize) // BEARING_DTYPE.itemsize
MAX_PLOTS = (MAX_PAYLOAD_BYTES - PLOTS_LEAD_DTYPE.itemsize) // PLOT_DTYPE.itemsize
