"""What a plot's codes and height say of its belonging to a track. Each is a factor on the likelihood."""

import math

from hil.core.jit import kernel
from hil.core.state import Record
from hil.wire.layout import ABSENT

_SAME_ADDRESS, _OTHER_ADDRESS = 1e3, 1e-7
_SAME_CODE, _OTHER_CODE = 30.0, 0.01  # a pilot may change the code
_GARBLED_BITS = 2  # overlapping replies spoil a pulse or two, and the radar does not always notice
_NEAR_CODE = 0.1

_HEIGHT_SIGMA_M = 30.0  # Mode C comes in steps of 100 ft
_CLIMB_SIGMA_MPS = 12.0
_CLIMB_NOISE_M2PS3 = 4.0
_WILD_HEIGHT = 0.003  # the least factor, since heights are garbled too
_WILD_DISTANCE2 = 25.0

_FLYING_MPS, _TAXIING_MPS, _LEVEL_MPS = 50.0, 15.0, 1.0
_LANDED_AFTER_S = 60.0


@kernel
def identity_factor(track: Record, plot: Record) -> float:
    if track.known_address != ABSENT and plot.address > 0:
        return _SAME_ADDRESS if track.known_address == plot.address else _OTHER_ADDRESS
    if track.known_squawk == ABSENT or plot.squawk == ABSENT:
        return 1.0
    if track.known_squawk == plot.squawk:
        return 1.0 if _is_shared(plot.squawk) else _SAME_CODE
    if plot.garbled:
        return 1.0
    differing = 0
    for bit in range(12):
        differing += (track.known_squawk ^ plot.squawk) >> bit & 1
    return _NEAR_CODE if differing <= _GARBLED_BITS else _OTHER_CODE


@kernel(inline=True)
def _is_shared(squawk: int) -> bool:
    """Codes that end in 00, such as 1200, 2000 and 7000, are not given to one aircraft alone."""
    return squawk & 0o77 == 0


@kernel
def height_at(track: Record, time_s: float) -> tuple[float, float]:
    """The track's height, NaN if unknown, and its variance."""
    step_s = time_s - track.height_s
    variance = track.height_m2 + step_s * (2 * track.height_climb_m2ps + step_s * track.climb_m2ps2)
    return track.height_m + step_s * track.climb_mps, variance + _CLIMB_NOISE_M2PS3 * abs(step_s) ** 3 / 3


@kernel
def height_factor(track: Record, plot: Record) -> float:
    """At most 1: clutter may come with any heights, so agreement is no sign of a target."""
    if math.isnan(plot.alt_m):
        return 1.0
    height_m, variance = height_at(track, plot.time_s)
    distance2 = (plot.alt_m - height_m) ** 2 / (variance + _HEIGHT_SIGMA_M**2)
    return 1.0 if math.isnan(distance2) else max(math.exp(-0.5 * distance2), _WILD_HEIGHT)


@kernel
def forget_attributes(track: Record) -> None:
    track.known_address = track.known_squawk = track.address = track.squawk = ABSENT
    track.height_m = track.alt_m = track.flying_s = math.nan
    track.height_doubted = False


@kernel
def take_attributes(track: Record, plot: Record) -> None:
    """Learn from the plot that updated the track. A known code gives way to one heard twice running."""
    if plot.address > 0 and (track.known_address == ABSENT or plot.address == track.address):
        track.known_address = plot.address
    if (
        plot.squawk != ABSENT
        and not plot.garbled
        and (track.known_squawk == ABSENT or plot.squawk == track.squawk)
    ):
        track.known_squawk = plot.squawk
    track.address, track.squawk, track.alt_m = plot.address, plot.squawk, plot.alt_m
    if not math.isnan(plot.alt_m):
        _take_height(track, plot)
        if (
            track.number
            and math.hypot(track.v_east_mps, track.v_north_mps) > _FLYING_MPS + 3 * track.sigma_mps
        ):
            track.flying_s = plot.time_s


@kernel
def has_landed_unknown(track: Record, use_identity: bool) -> bool:
    """Whether a flight without an identity is over. On the apron it would pass for the next departure."""
    return bool(
        track.hit_s - track.flying_s > _LANDED_AFTER_S
        and math.hypot(track.v_east_mps, track.v_north_mps) < _TAXIING_MPS
        and abs(track.climb_mps) < _LEVEL_MPS
        and not (use_identity and (track.known_address != ABSENT or track.known_squawk != ABSENT))
    )


@kernel
def _take_height(track: Record, plot: Record) -> None:
    """A Kalman filter of height and climb, which skips one wild height and starts afresh at a second."""
    height_m, variance = height_at(track, plot.time_s)
    error_m, error_m2 = plot.alt_m - height_m, variance + _HEIGHT_SIGMA_M**2
    if error_m**2 <= _WILD_DISTANCE2 * error_m2:
        step_s = plot.time_s - track.height_s
        noise = _CLIMB_NOISE_M2PS3 * abs(step_s)
        cross = track.height_climb_m2ps + step_s * (track.climb_m2ps2 + noise / 2)
        track.height_m = height_m + variance / error_m2 * error_m
        track.climb_mps += cross / error_m2 * error_m
        track.height_m2 = variance * _HEIGHT_SIGMA_M**2 / error_m2
        track.height_climb_m2ps = cross * _HEIGHT_SIGMA_M**2 / error_m2
        track.climb_m2ps2 += noise - cross**2 / error_m2
    elif math.isnan(height_m) or track.height_doubted:
        track.height_m, track.climb_mps, track.height_climb_m2ps = plot.alt_m, 0.0, 0.0
        track.height_m2, track.climb_m2ps2 = _HEIGHT_SIGMA_M**2, _CLIMB_SIGMA_MPS**2
    else:
        track.height_doubted = True
        return
    track.height_s, track.height_doubted = plot.time_s, False
