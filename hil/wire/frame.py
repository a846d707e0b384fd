"""One frame: checking and parsing its bytes, viewing its records, and packing them."""

from binascii import crc_hqx
from typing import Any
from zlib import crc32

import msgspec
import numpy as np
from numpy.typing import NDArray

from hil.core.errors import InputError
from hil.wire import bearing_reports, layout, radar_reports
from hil.wire.derive import packer_of
from hil.wire.layout import GEODETIC, HEADER, SYNC, VERSION, Kind

HEADER_BYTES: int = HEADER.sizeof()
CRC_BYTES = 4
MAX_FRAME_BYTES = HEADER_BYTES + layout.MAX_PAYLOAD_BYTES + CRC_BYTES

LEAD_DTYPES: dict[int, np.dtype[np.void]] = {
    Kind.BEARINGS: layout.BEARINGS_LEAD_DTYPE,
    Kind.PLOTS: layout.PLOTS_LEAD_DTYPE,
}
RECORD_DTYPES: dict[int, np.dtype[np.void]] = {
    Kind.BEARINGS: layout.BEARING_DTYPE,
    Kind.PLOTS: layout.PLOT_DTYPE,
    Kind.NAMES: layout.NAME_DTYPE,
    Kind.FIXES: bearing_reports.FIX_DTYPE,
    Kind.REGIONS: bearing_reports.REGION_DTYPE,
    Kind.SELECTED_PLOTS: radar_reports.SELECTED_PLOT_DTYPE,
    Kind.TRACKS: radar_reports.TRACK_DTYPE,
    Kind.STATUS: layout.STATUS_ITEM_DTYPE,
    Kind.GAP: layout.GAP_DTYPE,
}
# The least lead and record size of each kind that has records.
SIZES = {
    int(kind): (LEAD_DTYPES[kind].itemsize if kind in LEAD_DTYPES else 0, dtype.itemsize)
    for kind, dtype in RECORD_DTYPES.items()
}

_CRC32_RESIDUE = 0x2144DF1C  # what CRC-32 gives over any bytes followed by their own CRC-32
# construct's own compiled parser would take a quarter of a bearing frame's time.
_unpack_header = packer_of(HEADER).unpack_from
_checked = packer_of(type(HEADER)(*HEADER.subcons[:-1]))
_pack_checked, _CHECKED_BYTES = _checked.pack, _checked.size


class FrameError(InputError):
    """Bytes that are not a frame of this version."""


class Frame(msgspec.Struct, gc=False):
    """A checked frame: its header's fields, and all its bytes in `data`."""

    kind: int
    sensor: int
    sequence: int
    boot: int
    flags: int
    time_s: float
    lead_bytes: int
    record_bytes: int
    data: bytes

    @property
    def geodetic(self) -> bool:
        return bool(self.flags & GEODETIC)

    @property
    def payload(self) -> bytes:
        return self.data[HEADER_BYTES:-CRC_BYTES]

    @property
    def count(self) -> int:
        """How many records there are."""
        all_record_bytes = len(self.data) - HEADER_BYTES - CRC_BYTES - self.lead_bytes
        return all_record_bytes // self.record_bytes if self.record_bytes else 0

    @property
    def lead(self) -> Any:
        """The lead as a NumPy record."""
        return np.frombuffer(self.data, LEAD_DTYPES[self.kind], 1, HEADER_BYTES)[0]

    @property
    def records(self) -> NDArray[Any]:
        """A view of the records, which steps over any fields that a later sender has added."""
        dtype, offset = RECORD_DTYPES[self.kind], HEADER_BYTES + self.lead_bytes
        return np.ndarray(self.count, dtype, self.data, offset, (self.record_bytes,))


def frame_bytes(header: bytes) -> int:
    """The size of the frame that starts so; 0 unless there is a sync word and the header's check is right."""
    if len(header) < HEADER_BYTES:
        return 0
    sync, *_, payload_bytes, _, _, check = _unpack_header(header)
    holds = sync == SYNC and check == crc_hqx(header[:_CHECKED_BYTES], 0xFFFF)
    return HEADER_BYTES + int(payload_bytes) + CRC_BYTES if holds else 0


def crc_holds(data: bytes) -> bool:
    return crc32(data) == _CRC32_RESIDUE


def parse_frame(data: bytes) -> Frame:
    """The frame that fills `data` exactly."""
    if len(data) < HEADER_BYTES:
        raise FrameError("no valid header")
    (
        sync,
        version,
        kind,
        sensor,
        sequence,
        boot,
        flags,
        time_s,
        payload_bytes,
        lead_bytes,
        record_bytes,
        check,
    ) = _unpack_header(data)
    if sync != SYNC or check != crc_hqx(data[:_CHECKED_BYTES], 0xFFFF):
        raise FrameError("no valid header")
    if crc32(data) != _CRC32_RESIDUE:
        raise FrameError("wrong CRC-32")
    if version != VERSION:
        raise FrameError(f"wire version {version}, and this release reads version {VERSION}")
    if len(data) != HEADER_BYTES + payload_bytes + CRC_BYTES:
        raise FrameError("wrong length")
    if sizes := SIZES.get(kind):
        if lead_bytes < sizes[0] or record_bytes < sizes[1]:
            raise FrameError(f"lead or record too short for kind {kind}")
        if payload_bytes < lead_bytes or (payload_bytes - lead_bytes) % record_bytes:
            raise FrameError("payload is not a lead and whole records")
    return Frame(kind, sensor, sequence, boot, flags, time_s, lead_bytes, record_bytes, data)


def pack_frame(
    kind: int,
    sensor: int,
    sequence: int,
    time_s: float,
    payload: bytes | memoryview = b"",
    flags: int = 0,
    boot: int = 0,
    sizes: tuple[int, int] | None = None,
) -> Frame:
    """Wrap a payload. `sizes` are the lead's and a record's bytes, where they are not this version's."""
    payload_bytes = len(payload)
    lead_bytes, record_bytes = sizes or SIZES.get(kind) or (payload_bytes, 0)
    checked = _pack_checked(
        SYNC, VERSION, kind, sensor, sequence, boot, flags, time_s, payload_bytes, lead_bytes, record_bytes
    )
    body = checked + crc_hqx(checked, 0xFFFF).to_bytes(2, "little") + payload
    data = body + crc32(body).to_bytes(4, "little")
    return Frame(kind, sensor, sequence, boot, flags, time_s, lead_bytes, record_bytes, data)
