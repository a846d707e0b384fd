"""The figures of docs/consolidation.md; `-s` prints them."""

import numpy as np
import pytest

from firmware_sim.scenario import engine_config, load_scenario
from firmware_sim.simulation import Simulation
from tests.radar.consolidation.judging import consolidated, record, share_right, simulated_share_right

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("override", "least_by_mst"),
    [
        ("seed=1", 0.978),
        pytest.param("seed=2", 0.978, marks=slow),
        pytest.param("seed=3", 0.978, marks=slow),
        pytest.param("transponders.uncoded_share=1", 0.97, marks=slow),
        pytest.param("transponders.heightless_share=0.3", 0.97, marks=slow),
    ],
)
def test_six_radars_over_real_flights(data, tmp_path, override, least_by_mst):
    file = data / "trajectories" / "aircraft_uk.csv"
    scenario = load_scenario("six_radars", [f"traffic.file='{file}'", override])
    targets = record(Simulation(scenario), engine_config(scenario), tmp_path / "run.hil")
    for method, least in ("tracker", 0.99), ("mst", least_by_mst):
        hits, _, counters = consolidated(tmp_path / "run.hil", method)
        share = simulated_share_right(hits, targets)
        print(f"\nsix radars, {override}, {method}: {share:.3%} of {len(targets)} hits; {counters}")
        assert share >= least


@slow
@pytest.mark.parametrize(
    ("method", "use_identity", "least"),
    [("tracker", "false", 0.99), ("mst", "false", 0.9), ("tracker", "true", 0.999), ("mst", "true", 0.999)],
)
def test_barcelona_against_its_addresses(data, method, use_identity, least):
    hits, _, _ = consolidated(
        data / "asterix" / "barcelona.ast", method, [f"radar.use_identity={use_identity}"]
    )
    hits = hits[(hits["address"] >= 0) & (hits["alt_m"] > 300)]
    share = share_right(hits["time_s"], hits["address"], hits["trajectory"])
    print(f"\nBarcelona, identity {use_identity}, {method}: {share:.3%} of {len(hits)} hits")
    assert share >= least


def test_the_measure_blames_a_split_flight_a_shared_trajectory_and_a_hit_left_out():
    times_s, objects = np.arange(10.0), np.repeat([5, 6], [6, 4])
    for trajectories, share in (
        ("1111112222", 1),
        ("1111332222", 0.8),
        ("1111111111", 0.6),
        ("0111112222", 0.9),
    ):
        assert share_right(times_s, objects, np.array(list(map(int, trajectories)))) == share
