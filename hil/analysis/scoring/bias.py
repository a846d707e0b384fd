"""The radar's systematic error, as the simplest smooth field that explains the offsets seen."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.scoring.paths import Floats, Indices, Mask, Paths, length, ratio

# Each model's terms. A turn about any site is a turn about the centre and a shift.
MODELS = (
    ("shift",),
    ("shift", "turn"),
    ("shift", "turn", "range"),
    ("shift", "turn", "stretch"),
    ("shift", "turn", "range", "stretch"),
    ("shift", "turn", "stretch", "bend"),
    ("shift", "turn", "range", "stretch", "bend"),
)
SAMPLES_A_TRACK = 3  # a track's offsets are alike, so it counts as no more independent samples than this
LONGEST_LAG_S = 10.0


@dataclass(frozen=True)
class Offsets:
    """Mean differences of track from truth, each over a short piece of a track."""

    track: Indices
    position_m: Floats  # of the track
    velocity_mps: Floats  # of the object
    offset_m: Floats
    weight: Floats

    def select(self, rows: Mask) -> "Offsets":
        return Offsets(*(getattr(self, name)[rows] for name in self.__dataclass_fields__))


@dataclass(frozen=True)
class Bias:
    terms: tuple[str, ...]
    centre_m: Floats
    extent_m: float
    site_m: Floats  # from which the range term points
    coefficients: Floats
    lag_s: float = 0.0  # how late the tracks are stamped

    @classmethod
    def similarity(cls, shift_m: complex = 0, factor: complex = 0) -> "Bias":
        """The field `shift + factor × position`, with east and north as a complex number."""
        coefficients = np.array(
            [shift_m.real, shift_m.imag, -factor.imag, factor.real, 0, factor.real], float
        )
        return cls(("shift", "turn", "stretch"), np.zeros(2), 1.0, np.zeros(2), coefficients)

    def shapes(self, position_m: Floats) -> Floats:
        """Each coefficient's effect at each position, as (coefficients, positions, 2)."""
        x, y = ((position_m - self.centre_m) / self.extent_m).T
        zero, one = np.zeros_like(x), np.ones_like(x)
        shapes: list[tuple[Floats, ...]] = [(one, zero), (zero, one)]
        if "turn" in self.terms:
            shapes.append((y, -x))
        if "range" in self.terms:
            shapes.append(tuple(_outward(position_m, self.site_m).T))
        if "stretch" in self.terms:
            shapes += [(x, zero), (y, x), (zero, y)]
        if "bend" in self.terms:  # as when the tracker's map projection is not ours
            shapes += [pair for term in (x * x, x * y, y * y) for pair in ((term, zero), (zero, term))]
        return np.array(shapes).transpose(0, 2, 1)

    def at(self, position_m: Floats) -> Floats:
        field_m: Floats = np.einsum("c,cpa->pa", self.coefficients, self.shapes(position_m))
        return field_m

    def unexplained_m(self, offsets: Offsets) -> Floats:
        return offsets.offset_m - self.at(offsets.position_m) + self.lag_s * offsets.velocity_mps

    def removed_from(self, tracks: Paths) -> Paths:
        position_m = tracks.position_m - self.at(tracks.position_m)
        return replace(tracks, position_m=position_m, time_s=tracks.time_s - self.lag_s)

    @property
    def azimuth_deg(self) -> float:
        return math.degrees(self.coefficients[2] / self.extent_m) if "turn" in self.terms else 0.0

    @property
    def range_m(self) -> float:
        return float(self.coefficients[3]) if "range" in self.terms else 0.0


def fit_bias(offsets: Offsets) -> Bias:
    """Weighted least squares for each model, and the Bayesian information criterion between them."""
    weight = offsets.weight / offsets.weight.sum()
    centre_m = weight @ offsets.position_m
    extent_m = max(math.sqrt(weight @ length(offsets.position_m - centre_m) ** 2), 1.0)
    credit = np.bincount(offsets.track, np.minimum(weight / np.median(weight[weight > 0]), 1))
    tracks, samples = np.minimum(credit, 1).sum(), 2 * np.minimum(credit, SAMPLES_A_TRACK).sum()
    blank = Bias(MODELS[1], centre_m, extent_m, centre_m, np.zeros(0))
    blank = replace(blank, site_m=_find_site(blank, offsets))

    def criterion(bias: Bias) -> float:
        unknowns = len(bias.coefficients) + 2 * ("range" in bias.terms) + (bias.lag_s != 0)
        if (unknowns > 2 and unknowns > tracks) or abs(bias.lag_s) > LONGEST_LAG_S:
            return math.inf
        misfit_m2 = weight @ length(bias.unexplained_m(offsets)) ** 2
        return float(samples * math.log(misfit_m2 + 1e-6) + unknowns * (2 + math.log(max(samples, 1))))

    fits = (_solve(replace(blank, terms=terms), offsets, lag) for terms in MODELS for lag in (False, True))
    return min(fits, key=criterion)


def _solve(bias: Bias, offsets: Offsets, lag: bool) -> Bias:
    shapes = bias.shapes(offsets.position_m)
    design = _weighted(np.concatenate([shapes, [-offsets.velocity_mps]]) if lag else shapes, offsets)
    solution = np.linalg.lstsq(design.T, _weighted(offsets.offset_m, offsets), rcond=1e-6)[0].astype(float)
    return replace(bias, coefficients=solution[: len(shapes)], lag_s=float(solution[-1]) if lag else 0.0)


def _find_site(linear: Bias, offsets: Offsets) -> Floats:
    """The site from which a range offset best explains what `linear` cannot, by ever finer grids."""
    basis = np.linalg.qr(_weighted(linear.shapes(offsets.position_m), offsets).T)[0]
    left_over = _weighted(offsets.offset_m, offsets)
    left_over -= basis @ (basis.T @ left_over)
    steps = np.linspace(-1, 1, 7)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    amid_traffic_m = offsets.position_m[:: max(len(offsets.position_m) // 40, 1)]
    reach_m = 3 * linear.extent_m
    sites_m = np.concatenate([linear.centre_m + reach_m * grid, amid_traffic_m])
    for _ in range(8):
        outward = _weighted(_outward(offsets.position_m, sites_m[:, None]), offsets)
        novelty = (outward**2).sum(axis=1) - ((outward @ basis) ** 2).sum(axis=1)
        site_m: Floats = sites_m[np.argmax(ratio((outward @ left_over) ** 2, novelty))]
        reach_m /= 2.5
        sites_m = site_m + reach_m * grid
    return site_m


def _weighted(fields: Floats, offsets: Offsets) -> Floats:
    """Fields over the samples, each as one vector whose squared length is its weighted sum of squares."""
    return (fields * np.sqrt(offsets.weight)[:, None]).reshape(*fields.shape[:-2], -1)


def _outward(position_m: Floats, site_m: Floats) -> Floats:
    return ratio(position_m - site_m, length(position_m - site_m)[..., None])
