"""`[asterix]`: what a radar's own messages leave out, and who we are in ours."""

from typing import Annotated

import msgspec

from hil.core.config.section import Finite, Latitude, Longitude, Section

Octet = Annotated[int, msgspec.Meta(ge=0, le=255)]
SourceId = Annotated[int, msgspec.Meta(ge=0, le=65535)]  # SAC × 256 + SIC


class Site(Section, frozen=True):
    """Where a radar's antenna stands."""

    lat_deg: Latitude
    lon_deg: Longitude
    alt_m: Finite = 0.0


class Asterix(Section, frozen=True):
    sites: dict[SourceId, Site] = msgspec.field(default_factory=dict)  # these win over I034/120
    sac: Octet = 0  # this and `sic` name the source of our CAT062
    sic: Octet = 1
