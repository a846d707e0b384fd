"""The radar chain: plots in; selected plots and tracks out."""

import numpy as np

from hil.core.config.schema import Config
from hil.core.geodesy import LocalFrame
from hil.core.mailbox import Inbox, Outbox
from hil.core.state import State
from hil.radar.cutouts import prefilter as cutouts
from hil.radar.handover import locate_selected, offer_batch
from hil.radar.sequencer import BATCH, SCAN_END, Sequencer, admit, advance
from hil.wire.layout import MAX_PLOTS, PLOT_DTYPE, PLOTS_LEAD_DTYPE, Kind
from hil.wire.radar_reports import TRACK_DTYPE


class RadarState(State):
    inbox: Inbox
    sequencer: Sequencer
    prefilter: cutouts.Prefilter


class RadarChain:
    """A `TimedChain`."""

    def __init__(self, config: Config, local_frame: LocalFrame) -> None:
        self.inbox = Inbox(PLOTS_LEAD_DTYPE, PLOT_DTYPE, MAX_PLOTS)
        self._frame = local_frame
        self._sequencer = Sequencer(config, local_frame)
        self._prefilter = cutouts.Prefilter(config)
        self.state: State = RadarState(inbox=self.inbox, sequencer=self._sequencer, prefilter=self._prefilter)
        self.outboxes = {
            int(Kind.SELECTED_PLOTS): self._prefilter.selected,
            int(Kind.TRACKS): Outbox(TRACK_DTYPE, 1),
        }
        self._config = config
        self.retune(config)

    def warm_up(self) -> None:
        scratch = RadarChain(Config(), LocalFrame())
        scratch.inbox.lead["sector_flags"] = scratch.inbox.count = 1
        scratch.process()
        scratch.restart()
        locate_selected(scratch._prefilter.selected, self._frame)

    def process(self) -> None:
        admit(self._sequencer, self.inbox)
        self._advance()
        self._examine(self.inbox.count)

    def tick(self, time_s: float) -> None:
        self._sequencer.now_s = time_s
        self._advance()

    def flush(self) -> bool:
        self._sequencer.draining = True
        self._advance()
        return self._examine(MAX_PLOTS)

    def restart(self) -> None:
        self._sequencer.forget()
        cutouts.forget(self._prefilter)

    def retune(self, config: Config) -> None:
        self._prefilter.retune(config)
        self._sequencer.max_delay_s = config.radar.max_delay_s
        self._config = config

    def counters(self) -> dict[str, int]:
        return self._sequencer.counts.scalars() | self._prefilter.counters()

    def tables(self) -> dict[str, tuple[int, int]]:
        limits, sequencer = self._config.limits, self._sequencer
        return {
            "radars": (int(np.count_nonzero(sequencer.radars["serial"])), limits.radars),
            "plots_per_scan": (sequencer.queue.count, limits.plots_per_scan),
        } | self._prefilter.tables()

    def _advance(self) -> None:
        sequencer = self._sequencer
        while ready := advance(sequencer):
            if ready == BATCH and self._config.radar.prefilter:
                offer_batch(self._prefilter, sequencer)
            elif ready == SCAN_END and self._config.radar.prefilter:
                period_s = float(sequencer.radars["period_s"][sequencer.radar])
                cutouts.end_scan(self._prefilter, sequencer.radar, sequencer.time_s, period_s)

    def _examine(self, plots_in_frame: int) -> bool:
        more = cutouts.work(self._prefilter, plots_in_frame)
        self._prefilter.seeds.count = 0
        if self._prefilter.selected.count:
            locate_selected(self._prefilter.selected, self._frame)
        return more
