"""The records that the geolocation chain reports. Each field is a field of its JSON line too."""

from construct import Flag, Float64l, Int8ul, Int16ul, Int32sl, Int32ul, Int64sl, Padding, Struct

from hil.wire.derive import dtype_of

METHODS = ("cple", "kalman", "robust")
CPLE, KALMAN, ROBUST = range(3)
MAX_VERTICES = 32

FIX = Struct(
    "time_s" / Float64l,
    "emitter" / Int64sl,
    "method" / Int8ul,
    "newest_rejected" / Flag,  # this method did not use the bearing that prompted the report
    Padding(2),
    "sensor" / Int32sl,  # which took that bearing
    "east_m" / Float64l,
    "north_m" / Float64l,
    "up_m" / Float64l,  # in 3-D only
    "lat_deg" / Float64l,
    "lon_deg" / Float64l,
    "cov_m2" / Float64l[3],  # ee, en, nn
    "semi_major_m" / Float64l,  # of the 95 % ellipse
    "semi_minor_m" / Float64l,
    "orientation_deg" / Float64l,  # of the major axis, clockwise from north
    "bearings_used" / Int32ul,
    "bearings_rejected" / Int32ul,
)

REGION = Struct(
    "time_s" / Float64l,
    "emitter" / Int64sl,
    "method" / Int8ul,
    Padding(1),
    "receivers" / Int16ul,  # how many parallelograms were intersected
    "sensor" / Int32sl,  # whose ellipse and parallelogram these are
    "east_m" / Float64l,
    "north_m" / Float64l,
    "scatter_m2" / Float64l[3],  # ee, en, nn
    "scale" / Float64l,
    "parallelogram_m" / Float64l[2][4],
    "intersection_m" / Float64l[2][MAX_VERTICES],  # NaN after the last vertex
)

FIX_DTYPE, REGION_DTYPE = dtype_of(FIX), dtype_of(REGION)
