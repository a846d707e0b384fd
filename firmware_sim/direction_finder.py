"""A direction finder with Fisher's two noise models and his outliers."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from firmware_sim.firmware import Firmware
from firmware_sim.motion import Motion, motion_of
from firmware_sim.scenario import Scenario
from firmware_sim.world import Plane
from hil.wire.frame import Frame
from hil.wire.layout import MAX_BEARINGS

_BLOCK = 256  # looks whose geometry and random numbers are made together
_OUTLIER_SPAN_DEG = 180.0

# For each emitter: the true vector to it, three standard normal numbers and three uniform ones.
Sighting = Sequence[float]


class DirectionFinder(Firmware):
    """`errors` may be replaced between frames: it scales random numbers that do not depend on it."""

    def __init__(
        self,
        sensor: int,
        scenario: Scenario,
        world: Plane,
        emitters: Mapping[int, Motion],
        random: np.random.Generator,
    ) -> None:
        super().__init__(sensor, scenario)
        self.settings = scenario.finders[sensor]
        self.errors = scenario.bearing_errors
        self.motion = motion_of(self.settings)
        self._world, self._emitters, self._random = world, emitters, random
        self._looks_taken = 0
        self._looks = self._look_ahead()

    def measure(self, now_s: float) -> list[Frame]:
        position, position_noise, sightings = next(self._looks)
        self._looks_taken += 1
        self.measurement_due_s = self._looks_taken * self.settings.interval_s
        bearings = [
            (emitter, *self._angles_deg(sighting), math.nan)
            for emitter, sighting in zip(self._emitters, sightings, strict=True)
            if 0 < math.hypot(*sighting[:3]) <= self.settings.max_range_m  # NaN while either is absent
        ]
        if sigma_m := self.errors.sigma_position_m:
            position = [true + sigma_m * noise for true, noise in zip(position, position_noise, strict=True)]
        if self._world.geodetic:
            position = self._world.reported(np.array([position]))[0].tolist()
        return [
            self.sender.bearings(
                now_s + self.clock_offset_s, position, bearings[first : first + MAX_BEARINGS]
            )
            for first in range(0, len(bearings), MAX_BEARINGS)
        ]

    def _look_ahead(self) -> Iterator[tuple[list[float], list[float], list[Sighting]]]:
        while True:
            times_s = (self._looks_taken + np.arange(_BLOCK)) * self.settings.interval_s
            positions_m = self.motion.at(times_s)
            sightings = np.empty((_BLOCK, len(self._emitters), 9))
            for index, emitter in enumerate(self._emitters.values()):
                sightings[:, index, :3] = self._world.sight(positions_m, emitter.at(times_s))
            sightings[..., 3:6] = self._random.standard_normal((_BLOCK, len(self._emitters), 3))
            sightings[..., 6:] = self._random.random((_BLOCK, len(self._emitters), 3))
            position_noise = self._random.standard_normal((_BLOCK, 3))
            yield from zip(positions_m.tolist(), position_noise.tolist(), sightings.tolist(), strict=True)

    def _angles_deg(self, sighting: Sighting) -> tuple[float, float]:
        east, north, up, normal_1, normal_2, normal_3, outlier_draw, uniform_1, uniform_2 = sighting
        errors = self.errors
        if errors.model == "cartesian":
            east += errors.cartesian_scale * east**2 * normal_1
            north += errors.cartesian_scale * north**2 * normal_2
            up += errors.cartesian_scale * up**2 * normal_3
        azimuth_deg = math.degrees(math.atan2(east, north)) + self.settings.offset_deg
        elevation_deg = math.degrees(math.atan2(up, math.hypot(east, north)))
        if errors.model == "angles":
            azimuth_deg += errors.sigma_deg * normal_1
            elevation_deg += errors.sigma_deg * normal_2
        if outlier_draw < errors.outlier_rate:
            azimuth_deg += _OUTLIER_SPAN_DEG * (uniform_1 - 0.5)
            elevation_deg += _OUTLIER_SPAN_DEG * (uniform_2 - 0.5)
        if not self.settings.elevation:
            return azimuth_deg % 360, math.nan
        elevation_deg = math.remainder(elevation_deg, 360)
        if abs(elevation_deg) > 90:  # past the vertical, the same ray is on the opposite azimuth
            return (azimuth_deg + 180) % 360, math.copysign(180, elevation_deg) - elevation_deg
        return azimuth_deg % 360, elevation_deg
