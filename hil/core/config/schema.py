"""The whole configuration."""

from typing import Literal

from hil.core.config.asterix import Asterix
from hil.core.config.bearings import Bearings
from hil.core.config.cutouts import Cutouts
from hil.core.config.daemon import Daemon, Recording
from hil.core.config.limits import Limits
from hil.core.config.radar import Radar
from hil.core.config.section import Finite, Latitude, Longitude, Section


class Origin(Section, frozen=True):
    """Where the local frame lies. Without it, at height 0 beneath the first geodetic position seen."""

    lat_deg: Latitude
    lon_deg: Longitude
    alt_m: Finite = 0.0


class Config(Section, frozen=True):
    version: Literal[1] = 1
    origin: Origin | None = None
    limits: Limits = Limits()
    bearings: Bearings = Bearings()
    radar: Radar = Radar()
    cutouts: Cutouts = Cutouts()
    asterix: Asterix = Asterix()
    daemon: Daemon = Daemon()
    recording: Recording = Recording()
