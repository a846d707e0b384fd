import numpy as np

from firmware_sim.scenario import Scenario
from firmware_sim.simulation import Simulation
from hil.core.config.load import validate


def simulation_of(**table):
    return Simulation(validate(table, Scenario, "test"))


def all_records(simulation):
    return np.concatenate([frame.records for frame in simulation.frames()])
