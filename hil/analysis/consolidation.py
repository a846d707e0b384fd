"""Runs files through the engine, and consolidates the plots that it has screened, ordered and placed."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from hil.core.errors import InputError
from hil.core.state import Array
from hil.io.files import rereadable
from hil.io.recording import recorded_settings
from hil.io.replay import Replay
from hil.radar.consolidation.consolidator import Consolidator
from hil.radar.consolidation.steps import Step
from hil.wire.frame import Frame
from hil.wire.layout import Kind
from hil.wire.names import NameBook

USUAL_PRESET = "air"
_BATCH_PLOTS = 512
_REFUSALS = {
    *("frames_bad_position", "frames_bad_time", "frames_duplicate", "frames_off_clock"),
    *("plots_bad_value", "plots_duplicate", "plots_late", "plots_no_radar_slot"),
}


class Consolidation:
    def __init__(
        self,
        paths: Sequence[Path],
        method: str,
        step_s: float = 10.0,
        config_source: str | None = None,
        overrides: Sequence[str] = (),
    ) -> None:
        if not config_source and not any(recorded_settings(rereadable(path)) for path in paths):
            config_source = USUAL_PRESET
        needed = (
            ["radar.tracker=true"]
            if method == "tracker"
            else ["radar.tracker=false", "radar.prefilter=false"]
        )
        self.replay = Replay(paths, config_source, [*overrides, *needed])
        self.names = NameBook()
        self._engine = engine = self.replay.engine
        self._log = engine.radar.keep_plot_log()
        self._consolidator = Consolidator(engine.config.radar, engine.local_frame, method, step_s)

    def steps(self, frames: Iterable[Frame]) -> Iterator[Step]:
        """A fault in a file is raised after the steps of all that came before it."""
        try:
            yield from self._steps(frames)
        except InputError:
            yield from self._finish()
            raise
        yield from self._finish()

    def counters(self) -> dict[str, int]:
        return dict(self._consolidator.counts)

    def plots_refused(self) -> Counter[str]:
        """What the engine kept from becoming hits, by cause."""
        return Counter({name: count for name, count in self.replay.counters().items() if name in _REFUSALS})

    def _steps(self, frames: Iterable[Frame]) -> Iterator[Step]:
        for frame in frames:
            if frame.kind == Kind.NAMES:
                self.names.learn(frame)
            self.replay.feed(frame)
            if self.replay.engine is not self._engine:  # the recorded daemon was restarted
                yield from self._finish()
                self._engine = self.replay.engine
                self._log, self._consolidator.frame = (
                    self._engine.radar.keep_plot_log(),
                    self._engine.local_frame,
                )
            elif self._log.count >= _BATCH_PLOTS:
                yield from self._consolidator.add(self._taken())

    def _finish(self) -> Iterator[Step]:
        self._engine.flush()
        yield from self._consolidator.add(self._taken())
        yield from self._consolidator.finish()

    def _taken(self) -> Array:
        log = self._log
        plots = np.copy(log.records[: log.count])
        self._consolidator.counts["hits_overflowed"] += log.dropped
        log.count = log.dropped = 0
        return plots
