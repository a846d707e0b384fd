"""The records that the radar chain reports. Each field is a field of its JSON line too."""

from construct import Flag, Float64l, Int16sl, Int32sl, Int64sl, Padding, Struct

from hil.wire.derive import dtype_of

SELECTED_PLOT = Struct(
    "time_s" / Float64l,
    "sensor" / Int32sl,
    Padding(4),
    "east_m" / Float64l,
    "north_m" / Float64l,
    "lat_deg" / Float64l,
    "lon_deg" / Float64l,
)

TRACK = Struct(
    "time_s" / Float64l,
    "track" / Int64sl,
    "east_m" / Float64l,
    "north_m" / Float64l,
    "v_east_mps" / Float64l,
    "v_north_mps" / Float64l,
    "cov_m2" / Float64l[3],  # ee, en, nn
    "lat_deg" / Float64l,
    "lon_deg" / Float64l,
    "alt_m" / Float64l,  # this and the two codes are those of the plot that last updated the track
    "address" / Int32sl,
    "squawk" / Int16sl,
    "coasting" / Flag,
    Padding(1),
)

SELECTED_PLOT_DTYPE, TRACK_DTYPE = dtype_of(SELECTED_PLOT), dtype_of(TRACK)
