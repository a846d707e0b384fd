"""The default reconstruction: learn the errors, decode each track, and repeat with what was learnt."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hil.analysis.scoring.bias import Bias
from hil.analysis.scoring.cleaning import Truth
from hil.analysis.scoring.errors import Noise, learn_errors
from hil.analysis.scoring.first_guess import Matches, first_guess
from hil.analysis.scoring.habits import ALONE, IN_TURN, REACH_SIGMAS, TAKEN, Habits
from hil.analysis.scoring.measures import default_gate_m
from hil.analysis.scoring.moran import morans_i
from hil.analysis.scoring.neighbours import neighbours
from hil.analysis.scoring.paths import NO_OBJECT, Floats, Indices, Paths, length, runs
from hil.analysis.scoring.segments import resumes
from hil.analysis.scoring.trial import Trial
from hil.analysis.scoring.viterbi import Evidence, likeliest_path

MOST_PASSES = 3
SETTLED_SHARE = 1e-4  # of points that a pass may change and yet be the last
PROBE_POINTS = 8  # candidates and the local noise are looked up once in this many points
IN_TURN_SCANS = 10.0
NEAR_SIGMAS = 5.0
FOLLOWING_MORAN = 0.9
DRIFT_CHI2 = 20.0
UNREPORTED_COST = 0.5  # for a point before its object's first report, or after its last
MOST_HEIGHT_COST = 1.5  # heights jump, so they choose between objects but never make a track false


class Reconstruction(NamedTuple):
    object_of: Indices  # for each row of the tracks, an object or `NO_OBJECT`
    bias: Bias | None = None


class _Claim(NamedTuple):
    track: int
    start_s: float
    end_s: float


def reconstruct(trial: Trial) -> Reconstruction:
    tracks, truth = trial.tracks, trial.truth
    object_of = np.full(len(tracks), NO_OBJECT)
    bias, matches = first_guess(tracks, truth)
    claims: defaultdict[int, list[_Claim]] = defaultdict(list)
    decoder = None
    for _ in range(MOST_PASSES):
        if not len(matches.row):
            break
        bias, noise = learn_errors(tracks, truth, bias, matches)
        decoder = _Decoder(bias.removed_from(tracks), truth, noise, claims, decoder)
        earlier = object_of.copy()
        # Long tracks are the surest, so they claim their objects first.
        for track in np.argsort(-np.diff(tracks.bounds), kind="stable")[: len(tracks.present)]:
            object_of[tracks.rows_of(track)] = decoder.decode(track)
        rows = np.flatnonzero(object_of != NO_OBJECT)
        matches = Matches(rows, object_of[rows])
        if np.mean(object_of != earlier) < SETTLED_SHARE:
            break
    if decoder:
        _keep_rough_stretches(decoder.tracks, truth, object_of)
    return Reconstruction(object_of, bias if len(matches.row) else None)


def _keep_rough_stretches(tracks: Paths, truth: Truth, object_of: Indices) -> None:
    """A point on no object takes its track's last or next one, if it is within the measures' gate of that.

    A smooth tracker's errors while it settles or turns are many times its usual ones, and look false.
    """
    gate_m, lives = default_gate_m(truth.paths), np.cumsum(resumes(tracks))
    decoded = object_of.copy()
    for first, end in zip(*runs(tracks.owner, lives, decoded), strict=True):
        for beside in tracks.next_row[end - 1], tracks.previous_row[first]:
            kept = decoded[beside]
            if decoded[first] == NO_OBJECT != kept and lives[beside] == lives[first]:
                at = truth.paths.locate(np.full(end - first, kept), tracks.time_s[first:end])
                near = length(tracks.position_m[first:end] - at.position_m) <= gate_m
                object_of[first:end][near & (np.abs(at.beyond_s) <= truth.margin_s[kept])] = kept


class _Decoder:
    """One pass over the tracks, with their bias removed. `claims` says who is on each object, and when."""

    def __init__(
        self,
        tracks: Paths,
        truth: Truth,
        noise: Noise,
        claims: defaultdict[int, list[_Claim]],
        earlier: "_Decoder | None",
    ) -> None:
        self.tracks, self.truth, self.noise, self.claims = tracks, truth, noise, claims
        self.habits: Habits = Habits()
        self.model = (earlier.habits if earlier else self.habits).model(noise)
        self.resumes = resumes(tracks)
        self.in_turn_s = IN_TURN_SCANS * float(np.median(tracks.usual_step_s))
        self.whitening, self.sigma_m = noise.whitening, noise.sigma_m
        rows = np.arange(len(tracks))
        is_probe = ((rows - tracks.bounds[tracks.owner]) % PROBE_POINTS == 0) | (tracks.next_row == rows)
        probes = np.flatnonzero(is_probe | self.resumes)
        place = noise.near(tracks.position_m[probes])
        self.place = place[np.searchsorted(probes, rows, side="right") - 1]
        self.candidates: dict[int, Indices] = earlier.candidates if earlier else self._candidates(probes)

    def _candidates(self, probes: Indices) -> dict[int, Indices]:
        tracks, objects_in_all = self.tracks, len(self.truth.paths.labels)
        probe, objects, distance_m, doubt_m = neighbours(
            self.truth, tracks.time_s[probes], tracks.position_m[probes]
        )
        reach_m = REACH_SIGMAS * self.noise.total**0.5 * self.sigma_m[self.place[probes[probe]]]
        pairs = (tracks.owner[probes[probe]] * objects_in_all + objects)[distance_m < reach_m + doubt_m]
        track, objects = np.divmod(np.unique(pairs), objects_in_all)
        return {track[first]: objects[first:end] for first, end in zip(*runs(track), strict=True)}

    def decode(self, track: int) -> Indices:
        """The object of each of the track's points. Its claims are replaced with the new ones."""
        rows = self.tracks.rows_of(track)
        time_s, track_m = self.tracks.time_s[rows], self.tracks.position_m[rows]
        candidates = self.candidates.get(track)
        if candidates is None:
            return np.full(len(time_s), NO_OBJECT)
        for candidate in candidates:
            self.claims[candidate] = [claim for claim in self.claims[candidate] if claim.track != track]
        evidence, object_m = self._evidence(rows, candidates)
        column, regime = likeliest_path(evidence, self.model)
        for first, end in zip(*runs(column), strict=True):
            if (chosen := column[first]) == NO_OBJECT:
                continue
            part = np.s_[first:end, chosen]
            error, doubt = evidence.error[part], evidence.doubt[part]
            if self._follows(track_m[first:end], object_m[part], error, doubt):
                self.claims[candidates[chosen]].append(_Claim(track, time_s[first], time_s[end - 1]))
            else:
                column[first:end] = NO_OBJECT
        self.habits.count(column, regime, evidence.company[np.arange(len(column)), column])
        return np.where(column == NO_OBJECT, NO_OBJECT, candidates[column])

    def _evidence(self, rows: slice, candidates: Indices) -> tuple[Evidence, Floats]:
        """The evidence, and where each candidate was at each of the track's times."""
        tracks, truth, noise, place = self.tracks, self.truth, self.noise, self.place[rows]
        time_s = tracks.time_s[rows]
        at = truth.paths.locate(candidates, time_s[:, None])
        object_m = truth.nearest_position_m(at, tracks.position_m[rows, None])
        error = (tracks.position_m[rows, None] - object_m) @ self.whitening[place].transpose(0, 2, 1)
        error[np.abs(at.beyond_s) > truth.margin_s[candidates]] = np.nan
        doubt = truth.doubt_m(at) / self.sigma_m[place, None]
        extra_cost = UNREPORTED_COST * (at.beyond_s != 0)
        if noise.height_sigma_m < np.inf:
            above_m = tracks.height_m[rows, None] - at.blend(truth.paths.height_m) - noise.height_offset_m
            extra_cost += MOST_HEIGHT_COST * np.minimum(
                np.nan_to_num(above_m / (3 * noise.height_sigma_m)) ** 2, 1
            )
        return Evidence(
            error, doubt, extra_cost, self._company(time_s, candidates), self.resumes[rows]
        ), object_m

    def _company(self, time_s: Floats, candidates: Indices) -> Indices:
        company = np.full((len(time_s), len(candidates)), ALONE)
        for kind, margin_s in (IN_TURN, self.in_turn_s), (TAKEN, 0.0):
            for column, candidate in enumerate(candidates):
                for _, start_s, end_s in self.claims[candidate]:
                    first = time_s.searchsorted(start_s - margin_s)
                    company[first : time_s.searchsorted(end_s + margin_s, "right"), column] = kind
        return company

    def _follows(self, track_m: Floats, object_m: Floats, error: Floats, doubt: Floats) -> bool:
        """Whether a segment goes where its object goes, or else stays beside it without drifting past.

        Moran's I weighs the distance between the two against the distance that they cover together.
        """
        if morans_i(track_m, object_m, axis=(0, 1)) > FOLLOWING_MORAN:
            return True
        noise = self.noise
        near = NEAR_SIGMAS * noise.total**0.5
        if np.median(length(error) - doubt) > near or length(error).min() > near:
            return False
        error = error[doubt <= 1]
        if (points := len(error)) < 4:
            return True
        # No wild point, nor a few, should look like a drift.
        ramp, middle, limit = np.linspace(-1, 1, points), np.median(error, axis=0), 3 * noise.total**0.5
        error = np.clip(error - middle, -limit, limit)
        drift = float(length(ramp @ error) ** 2 / (ramp @ ramp))
        slow_points = min((1 + noise.memory) / (1 - noise.memory), points)
        return drift < max(DRIFT_CHI2 * (noise.white + noise.slow * slow_points), noise.total * points)
