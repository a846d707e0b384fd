"""Small inputs with known answers."""

import math

import hil
from firmware_sim.scenario import load_scenario
from firmware_sim.simulation import Simulation
from hil.io.send import send_frames

EMITTER_M = (300.0, 800.0)
PROCESSED = ("bearing_frames", "plot_frames", "heartbeats")


def drive(count, sender=None, emitter=1, start_s=0.0):
    """Exact bearings of EMITTER_M from a circle around the origin."""
    sender = sender or hil.Sender(1)
    for step in range(count):
        east_m, north_m = 400 * math.cos(step / 10), 400 * math.sin(step / 10)
        azimuth_deg = math.degrees(math.atan2(EMITTER_M[0] - east_m, EMITTER_M[1] - north_m))
        yield sender.bearing(start_s + step, (east_m, north_m, 0), azimuth_deg, emitter=emitter, sigma_deg=1)


def harbour(*overrides, duration_s=40):
    return Simulation(load_scenario("demo", [f"duration_s={duration_s}", *overrides]))


def send(daemon, items):
    return send_frames(items, daemon.feed_address, speed=0)


def processed(counters):
    return sum(counters.get(name, 0) for name in PROCESSED)
