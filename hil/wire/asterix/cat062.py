"""Track frames as CAT062 datagrams, for existing displays."""

import math

from hil.core.config.schema import Config
from hil.core.state import Record
from hil.wire.asterix.categories import TRACKS
from hil.wire.asterix.encoder import RecordEncoder, time_of_day_s
from hil.wire.frame import Frame
from hil.wire.layout import Kind

TRACK_NUMBERS = 1 << 16
_AS_THEY_ARE = (
    *("lat_deg", "lon_deg", "east_m", "north_m", "v_east_mps", "v_north_mps"),
    *("alt_m", "squawk", "address", "coasting"),
)


class TrackEncoder:
    """Leaves out an item whose value is absent or too large, as UTM northings are for I062/100."""

    def __init__(self, config: Config) -> None:
        self._source = config.asterix.sac * 256 + config.asterix.sic
        self._encoder = RecordEncoder(TRACKS)

    def encode(self, frame: Frame) -> list[bytes]:
        """The datagrams for a frame of tracks; none for any other kind."""
        if frame.kind != Kind.TRACKS:
            return []
        tracks = frame.records
        named = (dict(zip(tracks.dtype.names or (), track, strict=True)) for track in tracks.tolist())
        return self._encoder.blocks(map(self._record, named))

    def _record(self, track: dict[str, Record]) -> bytes:
        values = {name: track[name] for name in _AS_THEY_ARE}
        variance_east_m2, _, variance_north_m2 = track["cov_m2"]
        values.update(
            sensor=self._source,
            time_of_day_s=time_of_day_s(track["time_s"]) if abs(track["time_s"]) < 1e15 else math.nan,
            track=track["track"] % TRACK_NUMBERS,
            sigma_east_m=math.sqrt(abs(variance_east_m2)),
            sigma_north_m=math.sqrt(abs(variance_north_m2)),
        )
        return self._encoder.record(values)
