"""Simulated sensors, a daemon and a scene, joined by ZeroMQ links on loopback."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from firmware_sim.demo.daemon import Daemon
from firmware_sim.scenario import Scenario
from firmware_sim.simulation import Simulation
from firmware_sim.truth import Position, emitter_truth, object_truth
from hil.core.config.schema import Config
from hil.io.links.opening import make_input, opened
from hil.io.tables import PositionTable
from hil.view.ground import Ground
from hil.view.live import Follower
from hil.view.scene import Scene


class Rig:
    def __init__(self, scenario: Scenario, config: Config, *, live: bool) -> None:
        self.scene = Scene(scenario.description, _truth_of(Simulation(scenario)), live=live)
        if config.origin:
            self.scene.set_ground(Ground(config.origin.lat_deg, config.origin.lon_deg))
        self.follower = Follower(self.scene)
        self._link = make_input("pull+tcp://127.0.0.1:0", Config())

    @contextmanager
    def listening(self) -> Iterator[None]:
        """On leaving, the scene has all that a stopped daemon sent."""
        stop = threading.Event()
        with opened(self._link):
            thread = threading.Thread(target=self.follower.follow, args=(self._link, stop), daemon=True)
            thread.start()
            try:
                yield
            finally:
                stop.set()
                thread.join()

    def daemon(self, config: Config) -> Daemon:
        return Daemon(config, self._link.name, "reports,status,measurements")


def _truth_of(simulation: Simulation) -> list[PositionTable]:
    emitters = [(np.nan, emitter, at) for emitter, at in emitter_truth(simulation).items()]
    geodetic = simulation.world.geodetic
    kinds = {"emitter": emitters, "object": list(object_truth(simulation))}
    return [_table(kind, rows, geodetic) for kind, rows in kinds.items() if rows]


def _table(kind: str, rows: Sequence[tuple[float, int, Position]], geodetic: bool) -> PositionTable:
    times_s, ids, positions = map(np.array, zip(*rows, strict=True))
    labels, label_index = np.unique(ids, return_inverse=True)
    return PositionTable(
        source="the simulator",
        labels=labels.tolist(),
        label_index=label_index,
        position=positions,
        geodetic=geodetic,
        lines=np.arange(len(rows)),
        time_s=times_s if kind == "object" else None,
        label_column=kind,
    )
