"""A good checksum does not make a value true. These kernels keep impossible ones from the chains."""

import math

import numpy as np

from hil.core.geodesy import LocalFrame, anchor, to_local
from hil.core.jit import kernel
from hil.core.mailbox import Inbox
from hil.core.state import Array, Record, State, table
from hil.wire.layout import ABSENT

MAX_COORDINATE_M = 1e8  # UTM with a zone prefix fits
MAX_HEIGHT_M = 1e6
MAX_RANGE_M = 2e6
MAX_ORIGIN_DISTANCE_M = 4e6  # beyond it a tangent plane is no map
MAX_AZIMUTH_DEG = 720.0
PLOT_BEFORE_FRAME_S, PLOT_AFTER_FRAME_S = 60.0, 15.0
_RECENT_PLOTS = 1 << 14

FRAME_REFUSED = -1


class Refusals(State):
    frames_bad_position: int
    bearings_bad_value: int
    plots_bad_value: int
    plots_duplicate: int


class Screen(State):
    frame: LocalFrame
    refusals: Refusals
    recent_plots: Array  # fingerprints by hash; a collision only lets a duplicate through

    def __init__(self, frame: LocalFrame) -> None:
        super().__init__(frame=frame, refusals=Refusals(), recent_plots=table((_RECENT_PLOTS, 2), np.uint64))


@kernel
def screen_bearings(
    screen: Screen, inbox: Inbox, count: int, sensor: int, geodetic: bool, time_s: float
) -> int:
    """Fill in the inbox and keep its good bearings. Gives their number, or FRAME_REFUSED."""
    if not _open(screen, inbox, sensor, geodetic, time_s):
        return FRAME_REFUSED
    for index in range(count):
        bearing = inbox.records[index]
        if (
            abs(bearing.azimuth_deg) <= MAX_AZIMUTH_DEG
            and _absent_or_within(bearing.elevation_deg, -90.0, 90.0)
            and _absent_or_within(bearing.sigma_deg, 1e-9, 180.0)
        ):
            _keep(inbox, bearing)
        else:
            screen.refusals.bearings_bad_value += 1
    return inbox.count


@kernel
def screen_plots(screen: Screen, inbox: Inbox, count: int, sensor: int, geodetic: bool, time_s: float) -> int:
    """As `screen_bearings`. A plot heard before, over a redundant link, goes too."""
    if not _open(screen, inbox, sensor, geodetic, time_s):
        return FRAME_REFUSED
    lead = inbox.lead
    lead.scan = max(lead.scan, ABSENT)
    if not (abs(lead.start_azimuth_deg) <= MAX_AZIMUTH_DEG and abs(lead.end_azimuth_deg) <= MAX_AZIMUTH_DEG):
        lead.start_azimuth_deg = lead.end_azimuth_deg = math.nan
    for index in range(count):
        plot = inbox.records[index]
        if not _plot_is_possible(plot, time_s):
            screen.refusals.plots_bad_value += 1
        elif _heard_before(screen, sensor, plot):
            screen.refusals.plots_duplicate += 1
        else:
            _keep(inbox, plot)
    return inbox.count


@kernel(inline=True)
def _absent_or_within(value: float, low: float, high: float) -> bool:
    return not (value < low or value > high)


@kernel
def _keep(inbox: Inbox, record: Record) -> None:
    if not 0 <= record.azimuth_deg < 360:
        record.azimuth_deg = record.azimuth_deg % 360.0 % 360.0  # the first may round up to 360
    inbox.records[inbox.count] = record
    inbox.count += 1


@kernel
def _open(screen: Screen, inbox: Inbox, sensor: int, geodetic: bool, time_s: float) -> bool:
    inbox.count, inbox.sensor, inbox.geodetic, inbox.time_s = 0, sensor, geodetic, time_s
    position = inbox.lead.position
    if math.isnan(position[2]):
        position[2] = 0.0
    if not abs(position[2]) <= MAX_HEIGHT_M:
        possible = False
    elif geodetic:
        possible = _place_on_earth(screen.frame, position[0], position[1])
    else:
        possible = abs(position[0]) <= MAX_COORDINATE_M and abs(position[1]) <= MAX_COORDINATE_M
    screen.refusals.frames_bad_position += not possible
    return possible


@kernel
def _place_on_earth(frame: LocalFrame, lat_deg: float, lon_deg: float) -> bool:
    """Whether a position is usable; the first that is anchors the frame."""
    if not (abs(lat_deg) <= 90 and -180 <= lon_deg <= 360):
        return False
    if not frame.anchored:
        anchor(frame, lat_deg, lon_deg - 360 * (lon_deg > 180), 0.0)
    if abs(lat_deg - frame.lat_deg) + abs(lon_deg - frame.lon_deg) < 20:
        return True
    east_m, north_m, up_m = to_local(frame, lat_deg, lon_deg, 0.0)
    return east_m**2 + north_m**2 + up_m**2 <= MAX_ORIGIN_DISTANCE_M**2


@kernel
def _plot_is_possible(plot: Record, frame_time_s: float) -> bool:
    return bool(
        -PLOT_BEFORE_FRAME_S <= plot.time_s - frame_time_s <= PLOT_AFTER_FRAME_S
        and 0 <= plot.range_m <= MAX_RANGE_M
        and abs(plot.azimuth_deg) <= MAX_AZIMUTH_DEG
        and _absent_or_within(plot.plot_alt_m, -MAX_HEIGHT_M, MAX_HEIGHT_M)
        and not math.isinf(plot.amplitude)
        and ABSENT <= plot.squawk <= 0o7777
        and ABSENT <= plot.address <= 0xFFFFFF
    )


@kernel
def _heard_before(screen: Screen, sensor: int, plot: Record) -> bool:
    fingerprint = _mix(np.uint64(sensor + (plot.address << 32)), np.float64(plot.time_s))
    fingerprint = _mix(_mix(fingerprint, np.float64(plot.range_m)), np.float64(plot.azimuth_deg))
    bucket = screen.recent_plots[fingerprint >> np.uint64(50)]
    if bucket[0] == fingerprint or bucket[1] == fingerprint:
        return True
    bucket[1], bucket[0] = bucket[0], fingerprint
    return False


@kernel(inline=True)
def _mix(state: np.uint64, value: np.float64) -> np.uint64:
    state = (state ^ (state >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(1)
    state ^= np.float64(value).view(np.uint64)
    return (state ^ (state >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)


def warm_up_screen(bearings: Inbox, plots: Inbox) -> None:
    scratch = Screen(LocalFrame())
    screen_bearings(scratch, bearings, 0, 0, False, 0.0)
    screen_plots(scratch, plots, 0, 0, False, 0.0)
