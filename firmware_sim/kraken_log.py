"""A scenario's bearings as a KrakenSDR writes them. An emitter's id is its frequency in hertz."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from firmware_sim.world import azimuth_deg
from hil.wire.layout import Kind

if TYPE_CHECKING:
    from firmware_sim.simulation import Simulation

_COURSE_SPAN_S = np.array([-0.05, 0.05])
_LOBE_WIDTH_DEG = 25.0
_LATENCY_MS = 436


def kraken_rows(simulation: "Simulation", random: np.random.Generator) -> Iterator[tuple[float, bytes]]:
    """The array points along the finder's course, and keeps its last heading while the finder stands."""
    headings_deg = {sensor: finder.settings.course_deg for sensor, finder in simulation.finders.items()}
    for time_s, frame in simulation.timed_frames():
        if frame.kind != Kind.BEARINGS:
            continue
        before_m, after_m = simulation.finders[frame.sensor].motion.at(time_s + _COURSE_SPAN_S)
        if math.dist(before_m[:2], after_m[:2]) > 0:
            course = simulation.world.sight(before_m[np.newaxis], after_m[np.newaxis])
            headings_deg[frame.sensor] = round(float(azimuth_deg(course)[0]), 1)
        heading_deg = headings_deg[frame.sensor]
        has_gps = not any(start_s <= time_s < end_s for start_s, end_s in simulation.scenario.faults.no_gps_s)
        lat_deg, lon_deg, _ = frame.lead["position"].round(7).tolist() if has_gps else (0.0, 0.0, 0.0)
        for frequency_hz, true_deg, _, _ in frame.records.tolist():
            bearing_deg = round(true_deg - heading_deg) % 360 or 360
            confidence_db, power_db = random.uniform((4, -60), (9, -45))
            off_peak_deg = (np.arange(360) + bearing_deg + 180) % 360 - 180  # the spectrum runs anticlockwise
            spectrum_db = 2 * confidence_db * np.exp(-((off_peak_deg / _LOBE_WIDTH_DEG) ** 2))
            fields = (
                *(round(1000 * frame.time_s), bearing_deg, f"{confidence_db:.2f}", f"{power_db:.1f}"),
                *(frequency_hz, "UCA", _LATENCY_MS, f"KRAKEN-{frame.sensor}"),
                *(lat_deg, lon_deg, heading_deg, heading_deg, "GPS", *"RRRR"),
                *(f"{level_db:.2f}" for level_db in spectrum_db.tolist()),
            )
            yield time_s, (", ".join(map(str, fields)) + " \n").encode()
