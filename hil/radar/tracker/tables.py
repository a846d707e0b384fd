"""The tracker's state and settings."""

import math

import numpy as np

from hil.core.config.radar import Radar
from hil.core.config.schema import Config
from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import Array, Record, State, table
from hil.radar.heap import Heap
from hil.radar.sequencer import Sequencer
from hil.radar.tracker.association import Association
from hil.radar.tracker.clutter import ClutterMap
from hil.radar.tracker.grid import Grid
from hil.radar.tracker.motion import EAST, FILTER, MODES, NORTH, V_EAST, V_NORTH, Motion, cov_of, mean_of
from hil.radar.tracker.noise import Noise
from hil.wire.radar_reports import TRACK_DTYPE

ESTABLISHED_HITS = 16  # a track with more is no accident of clutter

TRACK = np.dtype(
    [
        # A summary of the filters, so that most tracks are passed over without touching those.
        ("time_s", "f8"),
        ("east_m", "f8"),
        ("north_m", "f8"),
        ("v_east_mps", "f4"),
        ("v_north_mps", "f4"),
        ("sigma_m", "f4"),  # along the longest axis
        ("sigma_mps", "f4"),
        ("hit_s", "f8"),
        ("alive", "?"),
        # Its standing.
        ("fresh", "?"),  # hit since its last report
        ("ripe", "?"),  # its score has been high enough to confirm it
        ("by_score", "?"),  # is how it will be confirmed, and not by M of N
        ("home", "i4"),  # the radar at the end of whose scans it is reported
        ("serial", "i8"),  # given at birth
        ("number", "i8"),  # given at confirmation; 0 before
        ("score", "f8"),  # log odds that its target exists
        ("least_score", "f4"),  # below which it is given up while tentative
        ("visible", "f4"),  # the probability that the target, if it exists, can be seen at present
        ("hits", "i4"),
        ("hits_needed", "i4"),  # to be confirmed by its score
        ("scans", "i4"),  # of its home radar, ended since its birth
        ("scans_hit", "i4"),
        ("home_hit_s", "f8"),
        # Radars as bits: those that should see it in their present scan, and those that have had their look.
        ("expected", "i8"),
        ("looked", "i8"),
        # The last look, which the next batch may continue.
        ("look_s", "f8"),
        ("look_radar", "i4"),
        ("unseen", "f4"),  # the probability that the target was visible and yet gave none of its plots
        # As the plot that last updated it had them.
        ("alt_m", "f4"),
        ("address", "i4"),
        ("squawk", "i2"),
        # As learnt from all its plots.
        ("known_squawk", "i2"),
        ("known_address", "i4"),
        ("height_doubted", "?"),
        ("flying_s", "f8"),  # when it last had a height and the speed of an aircraft
        ("height_s", "f8"),
        ("height_m", "f4"),
        ("climb_mps", "f4"),
        ("height_m2", "f4"),
        ("height_climb_m2ps", "f4"),
        ("climb_m2ps2", "f4"),
    ],
    align=True,
)
# What the tracker makes of one of the prefilter's seeds.
_LINE = np.dtype(
    [("seed", "i4"), ("hits_needed", "i4"), ("sigma_m", "f8"), ("score", "f8"), ("rival_score", "f8")]
)


class Settings(State):
    pd: float
    max_speed_mps: float
    max_coast_s: float
    use_identity: bool
    confirm_score: float
    confirm_hits: int  # M and N; 0 when the score confirms
    confirm_scans: int


class Counters(State):
    tracks_started: int
    tracks_seeded: int
    tracks_confirmed: int
    tracks_merged: int
    tracks_lost: int
    tracks_evicted: int
    tracks_refused: int
    gates_crowded: int
    associations_unsettled: int


class Tracker(State):
    """Tracks lie at the front of their table. One that is no longer `alive` stays until the next sweep."""

    sequencer: Sequencer
    tracks: Array
    filters: Array  # by track and mode
    motion: Motion
    noise: Noise
    clutter: ClutterMap
    grid: Grid
    association: Association
    lines: Array
    weakest: Heap
    reports: Outbox
    settings: Settings
    counts: Counters
    count: int

    def __init__(self, config: Config, sequencer: Sequencer, most_seeds: int) -> None:
        limits, plots = config.limits, len(sequencer.plots)
        super().__init__(
            sequencer=sequencer,
            tracks=table(limits.tracks, TRACK),
            filters=table((limits.tracks, MODES), FILTER),
            motion=Motion(),
            noise=Noise(limits.radars),
            clutter=ClutterMap(limits.radars, limits.plots_per_scan),
            grid=Grid(max(plots, most_seeds)),
            association=Association(limits.tracks, plots),
            lines=table(most_seeds, _LINE),
            weakest=Heap(limits.tracks),
            reports=Outbox(TRACK_DTYPE, limits.tracks),
            settings=Settings(),
            counts=Counters(),
        )
        self.retune(config.radar)

    def retune(self, radar: Radar) -> None:
        hits, scans = radar.m_of_n()
        self.noise.assign(
            sigma_range_m=radar.sigma_range_m,
            sigma_azimuth_rad=math.radians(radar.sigma_azimuth_deg),
            sigma_position_m=radar.sigma_position_m,
        )
        self.settings.assign(
            pd=radar.pd,
            max_speed_mps=radar.max_speed_mps,
            max_coast_s=radar.max_coast_s,
            use_identity=radar.use_identity,
            confirm_score=math.log(radar.confirm_probability / (1 - radar.confirm_probability)),
            confirm_hits=hits,
            confirm_scans=scans,
        )
        self.motion.retune(radar.max_speed_mps, radar.hardest_manoeuvre_mps2())


@kernel(inline=True)
def plot_of(tracker: Tracker, index: int) -> Record:
    """A plot of the batch in hand."""
    return tracker.sequencer.plots[tracker.sequencer.batch[index]]


@kernel(inline=True)
def bit_of(radar: int) -> int:
    return 1 << (radar & 63)


@kernel(inline=True)
def probability_of(score: float) -> float:
    return 1 / (1 + math.exp(-score))


@kernel
def summarise(track: Record, filters: Array) -> None:
    track.east_m, track.north_m = mean_of(filters, EAST), mean_of(filters, NORTH)
    track.v_east_mps, track.v_north_mps = mean_of(filters, V_EAST), mean_of(filters, V_NORTH)
    track.sigma_m, track.sigma_mps = _longest_sigma(filters, EAST), _longest_sigma(filters, V_EAST)


@kernel
def _longest_sigma(filters: Array, row: int) -> float:
    ee, en, nn = cov_of(filters, row, row), cov_of(filters, row, row + 1), cov_of(filters, row + 1, row + 1)
    return math.sqrt((ee + nn) / 2 + math.sqrt((ee - nn) ** 2 / 4 + en**2))
