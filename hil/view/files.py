"""Makes a scene of whatever files a user has: measurements, recordings, reports or tracks."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TypeVar

from hil.core.config.load import load_config
from hil.core.config.schema import Origin
from hil.core.errors import InputError
from hil.core.text import HEAD_BYTES, decode_text, encoding_of
from hil.daemon.health import is_loss
from hil.io import asterix_file, recording
from hil.io.csv_rows import CsvFile, find_header
from hil.io.files import read_frames, rereadable
from hil.io.replay import Replay
from hil.io.tables import PositionTable, read_table
from hil.view.ground import Ground
from hil.view.lines import Line, lines_of_file, lines_of_frames, lines_of_tracks
from hil.view.scene import Scene
from hil.wire.asterix.decoder import Decoder, RadarRecord, Row, TrackRecord
from hil.wire.frame import Frame
from hil.wire.jsonl import JsonLines
from hil.wire.layout import REPORT_KINDS, Kind

Item = TypeVar("Item")
Progress = Callable[[Iterable[Frame]], Iterable[Frame]]

_BATCH = 4096
_LOCAL, _GEODETIC, _BOTH = (True, False), (False, True), (True, True)  # the positions that a line has


def load_scene(
    paths: Sequence[Path],
    truth: Sequence[PositionTable] = (),
    config_source: str | None = None,
    overrides: Sequence[str] = (),
    progress: Progress = iter,
) -> Scene:
    """Measurements are run through the engine, unless reports come with them."""
    scene = Scene(", ".join(path.name for path in paths), truth)
    config = load_config(config_source, overrides)
    _anchor(scene, config.origin)
    files = {path: _reports(path, scene.problems) for path in map(rereadable, paths)}
    if any(files.values()):
        positions: dict[tuple[bool, bool], Path] = {}
        # Reports go first, since they can tell where the engine's origin was.
        for path, lines in sorted(files.items(), key=lambda item: item[1] is None):
            for batch in _batches(lines or _lines(progress(read_frames(path, config, scene.problems)))):
                scene.add(batch)
                positions |= {(line.east_m is not None, line.lat_deg is not None): path for line in batch}
        if not config.origin and _BOTH not in positions and {_LOCAL, _GEODETIC} <= positions.keys():
            raise _no_common_map(positions[_GEODETIC], positions[_LOCAL])
    else:
        _run(scene, Replay(list(files), config_source, overrides), progress)
    scene.finish()
    if not any(scene.layers.values()):
        raise InputError(f"{', '.join(map(str, paths))}: no plots, bearings, fixes or tracks to show")
    for kind in scene.truth_tables.keys() - scene.truth.keys():
        raise _no_common_map(scene.truth_tables[kind].source, scene.title)
    return scene


def _no_common_map(geodetic: object, local: object) -> InputError:
    return InputError(
        f"{geodetic}: positions are in latitude and longitude, but those of {local} are in local metres; "
        "say where those count from with origin.lat_deg and origin.lon_deg"
    )


def _run(scene: Scene, replay: Replay, progress: Progress) -> None:
    encoder = JsonLines()
    for batch in _batches(_with_reports(replay, progress)):
        _anchor(scene, replay.engine.anchored_config().origin)
        scene.add(lines_of_frames(batch, encoder))
    scene.problems += replay.problems
    scene.problems.update({name: count for name, count in replay.counters().items() if is_loss(name)})


def _with_reports(replay: Replay, progress: Progress) -> Iterator[Frame]:
    for frame in progress(replay.frames()):
        yield frame
        yield from replay.feed(frame)
    yield from replay.engine.flush()


def _reports(path: Path, problems: Counter[str]) -> Iterator[Line] | None:
    """The lines of a file of reports or tracks; None for a file of measurements."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if recording.recognises(head):
        kinds = {frame.kind for frame in islice(recording.read(path), _BATCH)}
        tapped = kinds & {*REPORT_KINDS, Kind.STATUS}
        return _lines(recording.read(path, problems=problems)) if tapped else None
    if asterix_file.recognises(head):
        return lines_of_tracks(asterix_file.read_tracks(path)) if _is_of_system_tracks(path) else None
    if decode_text(head).lstrip().startswith("{"):
        return lines_of_file(path, encoding_of(head), problems)
    if find_header(head) and "azimuth_deg" not in (columns := CsvFile(path).columns):
        if "track" in columns:
            return lines_of_tracks(read_table(path))
        if "object" in columns or ("emitter" in columns and "time_s" not in columns):
            raise InputError(f"{path}: this is truth; give it with --truth")
    return None


def _is_of_system_tracks(path: Path) -> bool:
    def holds(record: type[Row]) -> bool:
        batches = asterix_file.batches(path, Decoder(record), Counter())
        return any(next(records, None) for _, records in islice(batches, _BATCH))

    return not holds(RadarRecord) and holds(TrackRecord)


def _lines(frames: Iterable[Frame]) -> Iterator[Line]:
    encoder = JsonLines()
    for batch in _batches(frames):
        yield from sorted(lines_of_frames(batch, encoder), key=lambda line: line.time_s or 0.0)


def _anchor(scene: Scene, origin: Origin | None) -> None:
    if origin and not scene.ground:
        scene.set_ground(Ground(origin.lat_deg, origin.lon_deg))


def _batches(items: Iterable[Item]) -> Iterator[list[Item]]:
    unread = iter(items)
    while batch := list(islice(unread, _BATCH)):
        yield batch
