"""The records in which the daemon speaks of itself."""

from construct import Bytes, Float64l, Int64ul, Struct

from hil.wire.derive import dtype_of

STATUS_ITEM = Struct("name" / Bytes(56), "value" / Float64l)
GAP = Struct("frames_lost" / Int64ul)

STATUS_ITEM_DTYPE, GAP_DTYPE = dtype_of(STATUS_ITEM), dtype_of(GAP)
