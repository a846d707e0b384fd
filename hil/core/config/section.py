"""What every configuration section is made from."""

from typing import Annotated

import msgspec

# The upper bounds keep out infinity; NaN fails any bound.
Positive = Annotated[float, msgspec.Meta(gt=0, le=1e12)]
NonNegative = Annotated[float, msgspec.Meta(ge=0, le=1e12)]
Finite = Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]
Probability = Annotated[float, msgspec.Meta(gt=0, lt=1)]
Count = Annotated[int, msgspec.Meta(ge=1, le=10_000_000)]
Latitude = Annotated[float, msgspec.Meta(ge=-90, le=90)]
Longitude = Annotated[float, msgspec.Meta(ge=-180, le=180)]


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A TOML table. A check across keys raises ValueError in `__post_init__`."""
