"""The demo that a page can steer: it runs its scenario lap after lap, with the page's settings."""

import itertools
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal

import msgspec
from msgspec.structs import replace

from firmware_sim.demo.daemon import Daemon
from firmware_sim.demo.rig import Rig
from firmware_sim.scenario import Scenario, Share
from firmware_sim.simulation import Simulation
from hil.core.config.bearings import Censoring
from hil.core.config.schema import Config
from hil.io.send import send_frames
from hil.view.snapshot import LiveSource
from hil.wire.frame import Frame


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    sigma_deg: Annotated[float, msgspec.Meta(ge=0.1, le=30)]
    outlier_rate: Share
    window: Annotated[int, msgspec.Meta(ge=2)] | Literal["all"]
    censoring: Censoring


class SteeredDemo(LiveSource):
    """Noise and outliers go to the simulator. The daemon is told of changes as any is: by SIGHUP."""

    def __init__(self, rig: Rig, scenario: Scenario, config: Config) -> None:
        super().__init__(rig.follower)
        self._rig, self._scenario, self._config = rig, scenario, config
        errors, bearings = scenario.bearing_errors, config.bearings
        self._first = Settings(errors.sigma_deg, errors.outlier_rate, bearings.window, bearings.censoring)
        self._wanted = self._first
        self._starting = True

    def adjust(self, changes: bytes) -> None:
        with self.scene.lock:
            fields = msgspec.to_builtins(self._wanted) | msgspec.json.decode(changes, type=dict)
            wanted = msgspec.convert(fields, Settings)
            if wanted.window != "all" and wanted.window > self._config.limits.bearings_per_emitter:
                raise ValueError(f"the window is at most {self._config.limits.bearings_per_emitter}")
            self._wanted = wanted

    def run(self, speed: float, wait_for: Callable[[Daemon], None]) -> None:
        """For ever. A fix remembers all its bearings, so each lap has a new daemon, as well as a new seed."""
        for lap in itertools.count():
            settings = self._wanted
            with self._rig.daemon(self._config_for(settings)) as daemon:
                self._starting = True
                wait_for(daemon)
                with self.scene.lock:
                    self.follower.forget()
                    self._starting, self.tally_from_s = False, self._scenario.start_s
                simulation = Simulation(self._scenario, self._scenario.seed + lap)
                send_frames(self._steered(simulation, daemon, settings), daemon.feed_address, speed=speed)
                daemon.stop()

    def _steered(self, simulation: Simulation, daemon: Daemon, settings: Settings) -> Iterator[Frame]:
        simulation.set_bearing_errors(sigma_deg=settings.sigma_deg, outlier_rate=settings.outlier_rate)
        for frame in simulation.frames():
            daemon.check()
            yield frame
            if self._wanted != settings:
                settings, self.tally_from_s = self._wanted, frame.time_s
                simulation.set_bearing_errors(
                    sigma_deg=settings.sigma_deg, outlier_rate=settings.outlier_rate
                )
                daemon.reconfigure(self._config_for(settings))

    def _config_for(self, settings: Settings) -> Config:
        bearings = replace(self._config.bearings, window=settings.window, censoring=settings.censoring)
        if settings.sigma_deg != self._first.sigma_deg:
            bearings = replace(bearings, sigma_deg=settings.sigma_deg)
        return replace(self._config, bearings=bearings)

    def _about(self, time_s: float) -> dict[str, Any]:
        most = self._config.limits.bearings_per_emitter
        demo = {"settings": self._wanted, "longest_window": most, "starting": self._starting}
        return super()._about(time_s) | {"demo": demo}
