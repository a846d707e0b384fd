"""The radars that are being heard, and where their scans end."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record

NO_RADAR = -1
SHORTEST_SCAN_S, LONGEST_SCAN_S = 0.4, 20.0  # of a radar without marks
SILENT_SCANS = 2.5  # a radar unheard for longer has stopped
_AZIMUTH_JITTER_DEG = 20.0
_SECTOR_GAP_DEG = 0.1
_IDLE_S = 60.0  # a working radar keeps its slot through a silence this long
_INTERVALS = 7

RADAR = np.dtype(
    [
        ("sensor", "i8"),
        ("serial", "i8"),  # differs from that of any earlier holder of the slot; 0 while it is free
        ("waiting", "i8"),  # entries in the queue
        # As frames arrive.
        ("east_m", "f8"),
        ("north_m", "f8"),
        ("alt_m", "f8"),
        ("heard_s", "f8"),
        ("marked_s", "f8"),  # when it last gave a sign of marking its scans
        ("mark_s", "f8"),  # its newest end of scan
        ("swept_s", "f8"),  # its sectors up to this time have all arrived
        ("gap_s", "f8"),  # when a sector last failed to follow on from the one before
        ("sector_end_deg", "f8"),
        ("scan_number", "i8"),
        ("mark_due", "?"),  # the scan of that number has not been ended
        # As plots leave the queue, in order of time.
        ("scans", "i8"),  # ended so far
        ("scan_plots", "i8"),
        ("first_plot_s", "f8"),  # of the open scan
        ("last_plot_s", "f8"),
        ("last_azimuth_deg", "f8"),
        ("ended_s", "f8"),
        ("reported_s", "f8"),  # later than `ended_s` while it is silent
        ("intervals_s", "f8", _INTERVALS),
        ("period_s", "f8"),  # 0 while unknown
    ],
    align=True,
)


@kernel
def slot_for(radars: Array, sensor: int, time_s: float, serial: int) -> int:
    """The sensor's slot. A newcomer gets a free or idle one and this serial, or else NO_RADAR."""
    vacant = NO_RADAR
    for slot in range(len(radars)):
        radar = radars[slot]
        if radar.serial and radar.sensor == sensor:
            return slot
        if _is_vacant(radar, time_s) and (vacant == NO_RADAR or radar.serial < radars[vacant].serial):
            vacant = slot
    if vacant != NO_RADAR:
        radar = radars[vacant]
        radar.sensor, radar.serial, radar.scan_number, radar.mark_due = sensor, serial, -1, False
        radar.heard_s = radar.marked_s = radar.mark_s = radar.ended_s = radar.reported_s = -math.inf
        radar.swept_s = radar.gap_s = -math.inf
        radar.scans = radar.scan_plots = 0
        radar.period_s = 0.0
    return vacant


@kernel(inline=True)
def _is_vacant(radar: Record, time_s: float) -> bool:
    patience_s = max(_IDLE_S, silence_s(radar)) if radar.scans > 2 else LONGEST_SCAN_S
    return bool(radar.serial == 0 or (radar.waiting == 0 and time_s - radar.heard_s > patience_s))


@kernel(inline=True)
def silence_s(radar: Record) -> float:
    """How long the radar may go unheard between ordinary scans."""
    return SILENT_SCANS * radar.period_s if radar.period_s > 0 else LONGEST_SCAN_S


@kernel(inline=True)
def note_sector(radar: Record, lead: Record, time_s: float, max_delay_s: float) -> None:
    """A sector that follows on shows that the one before is complete, unless an earlier one is awaited."""
    if time_s <= radar.heard_s:
        return
    step_deg = (lead.start_azimuth_deg - radar.sector_end_deg + 180) % 360 - 180
    if not abs(step_deg) < _SECTOR_GAP_DEG and radar.heard_s > -math.inf:
        radar.gap_s = time_s
    elif time_s - radar.gap_s > max_delay_s:
        radar.swept_s = radar.heard_s
    radar.sector_end_deg = lead.end_azimuth_deg


@kernel
def begins_scan(radar: Record, time_s: float, azimuth_deg: float) -> bool:
    """Whether the next plot of a radar without marks shows that the beam has passed north."""
    if radar.scan_plots == 0 or time_s <= radar.last_plot_s or time_s - radar.first_plot_s < SHORTEST_SCAN_S:
        return False
    gap_s, turn_deg = time_s - radar.last_plot_s, azimuth_deg - radar.last_azimuth_deg
    slowest_turn_s = LONGEST_SCAN_S * (max(turn_deg, 0.0) + _AZIMUTH_JITTER_DEG / 2) / 360
    period_s = radar.period_s if radar.period_s > 0 else LONGEST_SCAN_S
    return bool(
        turn_deg < -_AZIMUTH_JITTER_DEG
        or gap_s > min(slowest_turn_s, 0.9 * period_s)
        or time_s - radar.first_plot_s > 1.5 * period_s
    )


@kernel(inline=True)
def note_plot(radar: Record, time_s: float, azimuth_deg: float) -> None:
    if radar.scan_plots == 0:
        radar.first_plot_s = radar.last_plot_s = time_s
    if time_s >= radar.last_plot_s:
        radar.last_plot_s, radar.last_azimuth_deg = time_s, azimuth_deg
    radar.scan_plots += 1


@kernel
def note_end(radar: Record, time_s: float) -> None:
    """End the open scan. The period is the median of the last intervals, so lost scans do not stretch it."""
    if radar.scans > 0:
        radar.intervals_s[(radar.scans - 1) % _INTERVALS] = max(time_s - radar.ended_s, 0.0)
        radar.period_s = _lower_median(radar.intervals_s, min(radar.scans, _INTERVALS))
    radar.scans += 1
    radar.scan_plots = 0
    radar.ended_s = radar.reported_s = time_s


@kernel(inline=True)
def _lower_median(values: Array, count: int) -> float:
    median = math.inf
    for candidate in range(count):
        at_most = 0
        for other in range(count):
            at_most += values[other] <= values[candidate]
        if 2 * at_most >= count:
            median = min(median, values[candidate])
    return median
