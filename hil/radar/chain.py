"""The radar chain: plots in; selected plots and tracks out.

frames ─▶ sequencer ─▶ tracker ─▶ tracks
                        ▼    ▲
              other plots    seeds
                        ▼    │
                       prefilter ─▶ selected plots
"""

import numpy as np

from hil.core.config.limits import Limits
from hil.core.config.schema import Config
from hil.core.geodesy import LocalFrame
from hil.core.mailbox import Inbox, Outbox
from hil.core.state import State
from hil.radar.cutouts import prefilter as cutouts
from hil.radar.geometry import PLACED_PLOT
from hil.radar.handover import locate_selected, log_batch, offer_batch
from hil.radar.sequencer import BATCH, SCAN_END, Sequencer, admit, advance
from hil.radar.tracker.gating import gate
from hil.radar.tracker.initiation import start_from_plots
from hil.radar.tracker.lifecycle import end_scan
from hil.radar.tracker.seeding import start_from_seeds
from hil.radar.tracker.tables import Tracker
from hil.radar.tracker.update import update
from hil.wire.layout import END_OF_SCAN, MAX_PLOTS, PLOT_DTYPE, PLOTS_LEAD_DTYPE, Kind


class RadarState(State):
    inbox: Inbox
    sequencer: Sequencer
    tracker: Tracker
    prefilter: cutouts.Prefilter


class RadarChain:
    """Implements `hil.core.chain.Chain`. Its state ages, so it is given believed times only."""

    def __init__(self, config: Config, local_frame: LocalFrame) -> None:
        self.inbox = Inbox(PLOTS_LEAD_DTYPE, PLOT_DTYPE, MAX_PLOTS)
        self._sequencer = sequencer = Sequencer(config, local_frame)
        self._prefilter = prefilter = cutouts.Prefilter(config)
        self._tracker = tracker = Tracker(config, sequencer, len(prefilter.seeds.records))
        self._plot_log: Outbox | None = None
        self.state: State = RadarState(
            inbox=self.inbox, sequencer=sequencer, tracker=tracker, prefilter=prefilter
        )
        self.outboxes = {int(Kind.SELECTED_PLOTS): prefilter.selected, int(Kind.TRACKS): tracker.reports}
        self._config = config
        self.retune(config)

    def keep_plot_log(self) -> Outbox:
        """From now on, list what becomes of each plot. The caller empties the list after each frame."""
        self._plot_log = Outbox(PLACED_PLOT, 2 * len(self._sequencer.plots))
        return self._plot_log

    def warm_up(self) -> None:
        small = Limits(radars=1, tracks=1, plots_per_scan=1, prefilter_plots=1024)
        scratch = RadarChain(Config(limits=small), LocalFrame())
        scratch.inbox.lead["sector_flags"], scratch.inbox.count = END_OF_SCAN, 1
        scratch.process()
        scratch.restart()
        locate_selected(scratch._prefilter.selected, scratch._sequencer.frame)
        start_from_seeds(scratch._tracker, scratch._prefilter.seeds)

    def process(self) -> None:
        admit(self._sequencer, self.inbox)
        self._advance()
        self._examine(self.inbox.count)

    def tick(self, time_s: float) -> None:
        """Time has passed without a frame."""
        self._sequencer.now_s = time_s
        self._advance()

    def flush(self) -> bool:
        """The input has ended: do a slice of the work that waits, and say whether more remains."""
        self._sequencer.draining = True
        self._advance()
        return self._examine(MAX_PLOTS)

    def restart(self) -> None:
        """Time has stepped back for good: forget all that is timed, but keep counters and track numbers."""
        self._sequencer.forget()
        self._tracker.count = 0
        cutouts.forget(self._prefilter)

    def retune(self, config: Config) -> None:
        self._prefilter.retune(config)
        self._tracker.retune(config.radar)
        self._sequencer.max_delay_s = config.radar.max_delay_s
        if not config.radar.tracker:
            self._tracker.count = 0
        if self._config.radar.prefilter and not config.radar.prefilter:
            cutouts.forget(self._prefilter)
        self._config = config

    def counters(self) -> dict[str, int]:
        return self._sequencer.counts.scalars() | self._tracker.counts.scalars() | self._prefilter.counters()

    def tables(self) -> dict[str, tuple[int, int]]:
        limits, sequencer = self._config.limits, self._sequencer
        return {
            "radars": (int(np.count_nonzero(sequencer.radars["serial"])), limits.radars),
            "plots_per_scan": (sequencer.queue.count, limits.plots_per_scan),
            "tracks": (self._tracker.count, limits.tracks),
        } | self._prefilter.tables()

    def _advance(self) -> None:
        sequencer, settings = self._sequencer, self._config.radar
        while ready := advance(sequencer):
            if ready == BATCH:
                self._take_batch()
                continue
            if settings.tracker:
                end_scan(self._tracker, ready == SCAN_END)
            if settings.prefilter and ready == SCAN_END:
                period_s = float(sequencer.radars["period_s"][sequencer.radar])
                cutouts.end_scan(self._prefilter, sequencer.radar, sequencer.time_s, period_s)

    def _take_batch(self) -> None:
        if self._config.radar.tracker:
            gate(self._tracker)
            update(self._tracker)
            start_from_plots(self._tracker)
        if self._plot_log:
            log_batch(self._plot_log, self._sequencer)
        if self._config.radar.prefilter:
            offer_batch(self._prefilter, self._sequencer)

    def _examine(self, plots_in_frame: int) -> bool:
        """Give the prefilter its slice of work, and say whether more remains."""
        prefilter = self._prefilter
        if not self._config.radar.prefilter:
            return False
        more = cutouts.work(prefilter, plots_in_frame)
        if prefilter.selected.count:
            locate_selected(prefilter.selected, self._sequencer.frame)
        if prefilter.seeds.count and self._config.radar.tracker:
            start_from_seeds(self._tracker, prefilter.seeds)
        prefilter.seeds.count = 0
        return more
