"""Puts the plots of all radars in order of time, and hands them on in batches, with the ends of scans.

A plot waits until `radar.max_delay_s` has passed, or until every working radar has ended a later scan or
sector. So the tracks of a lone radar that marks its scans are not delayed, and its sectors share the work.
"""

import math

import numpy as np

from hil.core.config.schema import Config
from hil.core.geodesy import LocalFrame
from hil.core.jit import kernel
from hil.core.mailbox import Inbox
from hil.core.state import Array, Record, State, table
from hil.radar.geometry import PLACED_PLOT, Site, place, survey
from hil.radar.heap import Heap, insert, take_least
from hil.radar.radars import (
    LONGEST_SCAN_S,
    NO_RADAR,
    RADAR,
    begins_scan,
    note_end,
    note_plot,
    note_sector,
    silence_s,
    slot_for,
)
from hil.wire.layout import ABSENT, CODE_GARBLED, END_OF_SCAN, MAX_PLOTS

BATCH_S = 0.25  # plots this close in time are associated together

# What `advance` has made ready.
NOTHING, BATCH, SCAN_END, SILENCE = range(4)
# The roles of queue entries. A lone mark may be an empty scan of a radar that marks no others.
_MARKED_PLOT, _UNMARKED_PLOT, _MARK, _LONE_MARK = range(4)
_AFTER_PLOTS = 361.0  # entries of one time are ordered by azimuth
_FRAME_ENTRIES = MAX_PLOTS + 2


class Counters(State):
    plots: int
    plots_late: int
    plots_hurried: int
    plots_no_radar_slot: int
    radars_admitted: int
    scans: int


class Sequencer(State):
    frame: LocalFrame
    site: Site
    radars: Array
    plots: Array  # the queue's entries, in no order
    free: Array  # the slots of `plots` from `queue.count` on are unused
    queue: Heap
    gathered: Array  # the slots of one stretch of time, of all radars
    batch: Array  # those of one radar among them
    counts: Counters
    max_delay_s: float
    clock_s: float  # the newest frame's time
    now_s: float  # that, or a later tick's
    draining: bool
    gathered_count: int
    batch_count: int
    radar: int  # this and the next: what `advance` has made ready
    time_s: float

    def __init__(self, config: Config, frame: LocalFrame) -> None:
        capacity = config.limits.plots_per_scan + _FRAME_ENTRIES
        super().__init__(
            frame=frame,
            site=Site(),
            radars=table(config.limits.radars, RADAR),
            plots=table(capacity, PLACED_PLOT),
            free=np.arange(capacity, dtype=np.int32),
            queue=Heap(capacity),
            gathered=table(capacity, np.int32),
            batch=table(capacity, np.int32),
            counts=Counters(),
        )
        self.forget()

    def forget(self) -> None:
        """Start afresh; the queue has been drained."""
        self.radars["serial"] = 0
        self.clock_s = self.now_s = -math.inf


@kernel
def admit(sequencer: Sequencer, inbox: Inbox) -> None:
    """Queue a frame's plots and the ends of scans that it shows."""
    counts, time_s = sequencer.counts, inbox.time_s
    counts.plots += inbox.count
    sequencer.draining = False
    if time_s < sequencer.clock_s - sequencer.max_delay_s:
        counts.plots_late += inbox.count
        return
    sequencer.clock_s, sequencer.now_s = max(sequencer.clock_s, time_s), max(sequencer.now_s, time_s)
    slot = slot_for(sequencer.radars, inbox.sensor, time_s, counts.radars_admitted + 1)
    if slot == NO_RADAR:
        counts.plots_no_radar_slot += inbox.count
        return
    radar, lead = sequencer.radars[slot], inbox.lead
    counts.radars_admitted = max(counts.radars_admitted, radar.serial)
    if lead.scan != ABSENT and lead.scan != radar.scan_number and time_s >= radar.heard_s:
        if radar.mark_due:
            _queue_mark(sequencer, slot, radar.heard_s, _MARK)
        radar.scan_number, radar.mark_due, radar.marked_s = lead.scan, True, time_s
    ends = lead.sector_flags & END_OF_SCAN != 0
    if ends and (inbox.count > 0 or not math.isnan(lead.end_azimuth_deg)):
        radar.marked_s = time_s
    marked = time_s - radar.marked_s <= 1.5 * LONGEST_SCAN_S
    _queue_plots(sequencer, inbox, slot, _MARKED_PLOT if marked else _UNMARKED_PLOT)
    if ends and (lead.scan == ABSENT or (radar.mark_due and lead.scan == radar.scan_number)):
        _queue_mark(sequencer, slot, time_s, _MARK if marked else _LONE_MARK)
    note_sector(radar, lead, time_s, sequencer.max_delay_s)
    radar.heard_s = max(radar.heard_s, time_s)


@kernel
def _queue_plots(sequencer: Sequencer, inbox: Inbox, slot: int, role: int) -> None:
    radar, site = sequencer.radars[slot], sequencer.site
    earliest_s = radar.heard_s - sequencer.max_delay_s
    survey(site, sequencer.frame, inbox)
    radar.east_m, radar.north_m, radar.alt_m = site.east_m, site.north_m, site.alt_m
    for index in range(inbox.count):
        measured = inbox.records[index]
        if measured.time_s < earliest_s:
            sequencer.counts.plots_late += 1
            continue
        plot = _queue(sequencer, slot, measured.time_s, measured.azimuth_deg, role)
        place(plot, measured, site, sequencer.frame)
        plot.sensor, plot.address, plot.squawk = inbox.sensor, measured.address, measured.squawk
        plot.serial, plot.track, plot.taken = 0, 0, False
        plot.garbled = measured.plot_flags & CODE_GARBLED != 0


@kernel
def _queue_mark(sequencer: Sequencer, slot: int, time_s: float, role: int) -> None:
    radar = sequencer.radars[slot]
    radar.mark_due = False
    if time_s > radar.mark_s:
        radar.mark_s = time_s
        _queue(sequencer, slot, time_s, _AFTER_PLOTS, role)


@kernel
def _queue(sequencer: Sequencer, radar: int, time_s: float, tie: float, role: int) -> Record:
    slot = sequencer.free[sequencer.queue.count]
    insert(sequencer.queue, time_s, tie, slot)
    sequencer.radars[radar].waiting += 1
    entry = sequencer.plots[slot]
    entry.time_s, entry.radar, entry.role = time_s, radar, role
    return entry


@kernel
def advance(sequencer: Sequencer) -> int:
    """Make the next thing ready, and say what it is. A batch is valid until the next frame is admitted."""
    if sequencer.gathered_count == 0:
        if _head_is_due(sequencer):
            if _end_scan_at_head(sequencer):
                return SCAN_END
            _gather(sequencer)
        else:
            return _notice_silence(sequencer)
    _split_off_batch(sequencer)
    return BATCH


@kernel(inline=True)
def _head_is_due(sequencer: Sequencer) -> bool:
    if sequencer.queue.count == 0:
        return False
    if sequencer.draining or _is_crowded(sequencer):
        return True
    time_s = sequencer.queue.entries[0].key
    if time_s + BATCH_S < sequencer.clock_s - sequencer.max_delay_s:
        return True
    for slot in range(len(sequencer.radars)):
        radar = sequencer.radars[slot]
        is_past = radar.mark_s >= time_s or radar.swept_s > time_s + BATCH_S
        if radar.serial and not is_past and not _is_silent(sequencer, radar):
            return False
    return True


@kernel(inline=True)
def _is_crowded(sequencer: Sequencer) -> bool:
    return sequencer.queue.count > len(sequencer.plots) - _FRAME_ENTRIES


@kernel(inline=True)
def _is_silent(sequencer: Sequencer, radar: Record) -> bool:
    return bool(sequencer.now_s - radar.heard_s > silence_s(radar) + sequencer.max_delay_s)


@kernel(inline=True)
def _head(sequencer: Sequencer) -> Record:
    return sequencer.plots[sequencer.queue.entries[0].slot]


@kernel
def _pop(sequencer: Sequencer) -> int:
    slot = take_least(sequencer.queue)
    sequencer.free[sequencer.queue.count] = slot
    sequencer.radars[sequencer.plots[slot].radar].waiting -= 1
    return slot


@kernel
def _follows_unmarked_end(entry: Record, radar: Record) -> bool:
    if entry.role == _LONE_MARK:
        return bool(radar.scan_plots > 0 and entry.time_s - radar.last_plot_s > 0.75 * radar.period_s)
    return bool(entry.role == _UNMARKED_PLOT and begins_scan(radar, entry.time_s, entry.azimuth_deg))


@kernel
def _end_scan_at_head(sequencer: Sequencer) -> bool:
    head = _head(sequencer)
    radar = sequencer.radars[head.radar]
    if _follows_unmarked_end(head, radar):
        _end_scan(sequencer, head.radar, radar.last_plot_s)
    elif head.role >= _MARK:
        _pop(sequencer)
        _end_scan(sequencer, head.radar, head.time_s)
    else:
        return False
    return True


@kernel
def _end_scan(sequencer: Sequencer, slot: int, time_s: float) -> None:
    note_end(sequencer.radars[slot], time_s)
    sequencer.radar, sequencer.time_s = slot, time_s
    sequencer.counts.scans += 1


@kernel
def _gather(sequencer: Sequencer) -> None:
    """Take the plots of the next stretch of time, up to any end of a scan."""
    until_s, crowded = _head(sequencer).time_s + BATCH_S, _is_crowded(sequencer)
    while sequencer.queue.count > 0:
        head = _head(sequencer)
        radar = sequencer.radars[head.radar]
        if head.time_s > until_s or head.role >= _MARK or _follows_unmarked_end(head, radar):
            break
        note_plot(radar, head.time_s, head.azimuth_deg)
        sequencer.gathered[sequencer.gathered_count] = _pop(sequencer)
        sequencer.gathered_count += 1
    sequencer.counts.plots_hurried += crowded * sequencer.gathered_count


@kernel(inline=True)
def _split_off_batch(sequencer: Sequencer) -> None:
    first = sequencer.plots[sequencer.gathered[0]]
    sequencer.radar, sequencer.time_s = first.radar, first.time_s
    count, sequencer.gathered_count, sequencer.batch_count = sequencer.gathered_count, 0, 0
    for index in range(count):
        slot = sequencer.gathered[index]
        if sequencer.plots[slot].radar == sequencer.radar:
            sequencer.batch[sequencer.batch_count] = slot
            sequencer.batch_count += 1
        else:
            sequencer.gathered[sequencer.gathered_count] = slot
            sequencer.gathered_count += 1


@kernel
def _notice_silence(sequencer: Sequencer) -> int:
    """End the last scan of a radar that has stopped; after that, give a silence for each scan it owes."""
    for slot in range(len(sequencer.radars)):
        radar = sequencer.radars[slot]
        if radar.serial == 0 or radar.waiting > 0:
            continue
        silent = _is_silent(sequencer, radar)
        if radar.scan_plots > 0 and (silent or sequencer.draining):
            radar.mark_due = False
            _end_scan(sequencer, slot, radar.last_plot_s)
            return SCAN_END
        time_s = sequencer.now_s - sequencer.max_delay_s
        if silent and time_s - radar.reported_s >= (radar.period_s or LONGEST_SCAN_S):
            sequencer.radar = slot
            sequencer.time_s = radar.reported_s = time_s
            return SILENCE
    return NOTHING
