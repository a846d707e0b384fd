import numpy as np
import pytest

from firmware_sim.scenario import load_scenario
from firmware_sim.simulation import Simulation
from hil.core.errors import InputError
from tests.firmware_sim.scenarios import all_records, simulation_of


def over(tmp_path, rows, header="time_s,object,east_m,north_m,up_m"):
    path = tmp_path / "traffic.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return simulation_of(duration_s=500, traffic={"file": str(path)}, radars={"1": {"position": [0, 0]}})


def test_frozen_positions_and_jumps_are_cleaned_away(tmp_path):
    rows = [[1000 + 10 * step, 7, 1000 * step, 0, 3000] for step in range(12)]
    rows[2][2], rows[5][4], rows[6][4], rows[9][3] = rows[1][2], 0, 0, 1e6
    simulation = over(tmp_path, [*rows, rows[0]])
    for time_s in range(0, 110, 5):
        assert simulation.targets.at(np.array([time_s])).tolist() == [[100 * time_s, 0, 3000]]
    assert simulation.counters() == {"rows_repeated": 1, "rows_frozen": 1, "rows_jumped": 3}
    assert (simulation.scenario.start_s, simulation.targets.ids.tolist()) == (1000, [7])


def test_a_target_is_absent_outside_its_rows_and_within_a_long_gap(tmp_path):
    rows = [[time_s, name, time_s, 0, 0] for time_s in (0, 10, 200, 210) for name in ("G-ABCD", "G-EFGH")]
    targets = over(tmp_path, rows).targets
    for time_s, present in (-1e6, 0), (-0.5, 0), (5, 2), (100, 0), (205, 2), (210.5, 0), (1e6, 0):
        assert np.isfinite(targets.at(np.full(2, time_s))[:, 0]).sum() == present


def test_latitudes_need_an_origin(tmp_path):
    with pytest.raises(InputError, match="need an `origin`"):
        over(tmp_path, [[0, 1, 50, 0]], "time_s,object,lat_deg,lon_deg")


def test_the_real_trajectories_come_out_flyable(data):
    file = data / "trajectories" / "aircraft_uk.csv"
    simulation = Simulation(load_scenario("six_radars", [f"traffic.file='{file}'"]))
    assert simulation.counters()["rows_frozen"] == 645
    paths_m = np.array([simulation.targets.at(np.full(84, time_s)) for time_s in range(1200)])
    assert np.nanmax(abs(np.diff(paths_m[..., 2], axis=0))) < 53
    assert np.nanmax(np.linalg.norm(np.diff(paths_m[..., :2], axis=0), axis=2)) < 410


def test_codes_and_heights_drop_out_at_their_shares():
    plots = all_records(Simulation(load_scenario("six_radars", ["duration_s=240"])))
    assert np.mean(plots["squawk"] < 0) == pytest.approx(0.23, abs=0.04)
    assert np.mean(np.isnan(plots["plot_alt_m"])) == pytest.approx(0.05, abs=0.025)
    assert 0 < np.mean(plots["squawk"] == 0o7000) < 0.25
