"""Runs files through the engine, as the daemon ran them live."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from hil.core.config.load import load_config
from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.engine.engine import Engine
from hil.io.files import read_frames, rereadable
from hil.io.recording import recorded_settings
from hil.wire.frame import Frame
from hil.wire.layout import Kind
from hil.wire.settings import config_of, run_of

_SETTINGS = int(Kind.SETTINGS)


class Replay:
    """A recording brings its own configuration, reloads and restarts too, unless `config_source` is given."""

    def __init__(
        self, paths: Sequence[Path], config_source: str | Path | None = None, overrides: Sequence[str] = ()
    ) -> None:
        self.problems: Counter[str] = Counter()
        self._paths = [rereadable(path) for path in paths]
        self._openings = [recorded_settings(path) for path in self._paths]
        self._config_source, self._overrides = config_source, overrides
        self._earlier_counts: Counter[str] = Counter()
        recorded = [(frame, path) for frame, path in zip(self._openings, paths, strict=True) if frame]
        first, self._place = min(recorded, key=lambda pair: pair[0].time_s, default=(None, paths[0]))
        self._run = run_of(first) if first else None
        # The daemon's runs follow one another; anything else was sent side by side.
        self._in_sequence = len(paths) == 1 or all(
            frame and run_of(frame) == self._run != 0 for frame in self._openings
        )
        self.engine = Engine(self._config_from(first))

    def frames(self) -> Iterator[Frame]:
        """The input: segments of one run in their order, other files merged by time."""
        streams = [read_frames(path, self.engine.config, self.problems) for path in self._paths]
        if self._in_sequence:
            starts = [frame.time_s if frame else 0.0 for frame in self._openings]
            return itertools.chain(
                *(streams[index] for index in sorted(range(len(starts)), key=starts.__getitem__))
            )
        measurements = [(f for f in stream if f.kind not in (Kind.SETTINGS, Kind.TICK)) for stream in streams]
        return heapq.merge(*measurements, key=lambda frame: frame.time_s)

    def feed(self, frame: Frame) -> list[Frame]:
        return self._take_settings(frame) if frame.kind == _SETTINGS else self.engine.feed(frame)

    def reports(self, frames: Iterator[Frame] | None = None) -> Iterator[Frame]:
        """Every report. A fault in a file is raised after the reports of all that came before it."""
        try:
            for frame in frames or self.frames():
                yield from self.feed(frame)
        except InputError:
            yield from self.engine.flush()
            raise
        yield from self.engine.flush()

    def counters(self) -> dict[str, int]:
        """The engine's counters that are not zero."""
        return dict(self._earlier_counts + Counter(self.engine.counters()))

    def _config_from(self, settings: Frame | None) -> Config:
        base = config_of(settings, str(self._place)) if settings and not self._config_source else None
        return load_config(self._config_source, self._overrides, base=base)

    def _take_settings(self, frame: Frame) -> list[Frame]:
        config = self._config_from(frame)
        if run_of(frame) == self._run:
            self.engine.retune(msgspec.structs.replace(config, origin=self.engine.config.origin))
            return []
        reports = self.engine.flush()
        self._earlier_counts.update(self.engine.counters())
        self._run, self.engine = run_of(frame), Engine(config)
        return reports
