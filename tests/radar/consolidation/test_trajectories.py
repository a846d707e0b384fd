"""Small scenes whose answer is known, by both methods."""

import csv
import gc
import json
import sys
import tracemalloc

import numpy as np
import pytest
from pyproj import Geod

from firmware_sim.scenario import engine_config
from hil.core.config.load import load_config
from hil.core.geodesy import LocalFrame
from hil.io.recording import RecordingWriter
from hil.io.tables import read_table
from hil.radar.consolidation.consolidator import Consolidator
from hil.radar.consolidation.hits import HIT
from hil.radar.consolidation.pieces import by_track
from hil.radar.geometry import PLACED_PLOT
from tests.firmware_sim.scenarios import simulation_of
from tests.radar.consolidation.judging import consolidated, record, simulated_share_right
from tests.support import run_hil

METHODS = pytest.mark.parametrize("method", ["mst", "tracker"])
RADAR = {"max_range_m": 500e3, "pd": 1, "sigma_range_m": 0, "sigma_azimuth_deg": 0, "replies": "mode_ac"}
EASTBOUND = {"position": [-30e3, 20e3, 10668], "speed_mps": 200, "course_deg": 90}


def scene(targets=None, sites=((0, 0, 50), (60e3, -40e3, 300)), **table):
    radars = {
        str(n): RADAR | {"position": site, "period_s": 4 + 3 * n, "sectors": 4}
        for n, site in enumerate(sites)
    }
    table = {"duration_s": 300, "preset": "air", "origin": {"lat_deg": 55, "lon_deg": 10}} | table
    return simulation_of(targets=dict(enumerate(targets or [EASTBOUND], 1)), radars=radars, **table)


def run(simulation, tmp_path, method):
    targets = record(simulation, engine_config(simulation.scenario), tmp_path / "run.hil")
    hits, points, counters = consolidated(tmp_path / "run.hil", method)
    return simulated_share_right(hits, targets), points, counters


def errors_m(simulation, points):
    truth = simulation.world.reported(
        np.concatenate([simulation.targets.at(np.array([t])) for t in points["time_s"]])
    )
    return Geod(ellps="WGS84").inv(truth[:, 1], truth[:, 0], points["lon_deg"], points["lat_deg"])[2]


@METHODS
def test_radars_250_nm_away_agree_to_a_few_metres(tmp_path, method):
    far = EASTBOUND | {"position": [150e3, 200e3, 10668]}
    simulation = scene([far], [(-260e3, 0, 50), (400e3, -190e3, 900), (180e3, 660e3, 10)])
    share, points, _ = run(simulation, tmp_path, method)
    assert share == 1
    assert points["time_s"].tolist() == list(range(10, 300, 10))
    assert errors_m(simulation, points).max() < 5


@METHODS
def test_codes_and_heights_may_drop_out(tmp_path, method):
    simulation = scene(transponders={"uncoded_share": 0.5, "heightless_share": 0.4, "dropout_s": 20})
    share, points, counters = run(simulation, tmp_path, method)
    assert (share, counters["coded"], counters["uncoded"], counters["mixed"]) == (1, 0, 0, 1)
    assert errors_m(simulation, points).max() < 30  # taken for a ground range, a slant range is 2 km out


@METHODS
@pytest.mark.parametrize("transponders", [{"shared_code_share": 1}, {"uncoded_share": 1}])
def test_aircraft_that_cross_2000_ft_apart_need_no_codes_of_their_own(tmp_path, method, transponders):
    northbound = {"position": [0, -10e3, 10058], "speed_mps": 200}
    share, points, counters = run(scene([EASTBOUND, northbound], transponders=transponders), tmp_path, method)
    assert (share, len(set(points["track"]))) == (1, 2)
    assert counters["uncoded" if "uncoded_share" in transponders else "coded"] == 2


@METHODS
def test_an_arrival_without_a_code_does_not_become_the_next_departure(tmp_path, method):
    arrival = {"path": [[0, -5e3, 9e3, 400], [100, 2e3, 9e3, 50], [300, 3e3, 9e3, 50]]}
    departure = {"path": [[300, 3e3, 9e3, 50], [330, 3.1e3, 9e3, 50], [450, 12e3, 9e3, 900]]}
    simulation = scene([arrival, departure], [(0, 0, 50)], duration_s=450, transponders={"uncoded_share": 1})
    _, points, _ = run(simulation, tmp_path, method)
    before, after = (set(points["track"][abs(points["time_s"] - time_s) < 50]) for time_s in (50, 390))
    assert len(before) == len(after) == 1
    assert before != after


def test_a_track_is_cut_where_its_address_changes():
    hits = np.zeros(8, HIT)
    hits["serial"], hits["airframe"] = [7, 3, 7, 0, 7, 3, 7, 0], [10, -1, -1, 10, 11, 12, 11, 10]
    assert by_track(hits)[0].tolist() == [3, 2, 3, 0, 4, 2, 4, 1]


@METHODS
def test_a_gap_is_filled_and_a_clock_that_jumps_loses_nothing(tmp_path, method):
    simulation = scene()
    frames = [frame for frame in simulation.frames() if not 100 < frame.time_s < 180]
    with RecordingWriter(tmp_path / "run.hil", engine_config(simulation.scenario)) as recording:
        recording.write_all(frames)
        for start_s in 10 * 86400, 86400:
            recording.write_all(
                scene(start_s=start_s, faults={"reboots_s": [0] * (start_s // 86400)}).frames()
            )
    hits, points, counters = consolidated(tmp_path / "run.hil", method)
    assert (counters["coded"], counters["hits_unassigned"], len(hits)) == (3, 0, counters["hits"])
    first = points[points["track"] == 1]
    assert first["time_s"].tolist() == list(range(10, 300, 10))
    assert errors_m(simulation, first).max() < 20


@pytest.mark.parametrize(("delay_s", "used"), [(1.5, True), (4.5, False)])
def test_a_late_radar_is_used_in_order_within_the_bound_and_else_counted(tmp_path, delay_s, used):
    simulation = scene()
    frames = sorted(simulation.frames(), key=lambda frame: frame.time_s + delay_s * frame.sensor)
    with RecordingWriter(tmp_path / "run.hil", engine_config(simulation.scenario)) as recording:
        recording.write_all(frames)
    hits_path = tmp_path / "hits.csv"
    result = run_hil("consolidate", tmp_path / "run.hil", "--hits", hits_path, "--set", "radar.max_delay_s=2")
    with hits_path.open() as file:
        times_s = [float(row["time_s"]) for row in csv.DictReader(file) if row["track"] == "1"]
    late = json.loads(result.stderr.splitlines()[0]).get("plots_late", 0)
    assert len(times_s) + late == sum(frame.count for frame in frames)
    assert (late == 0) == used


def test_memory_does_not_grow_with_the_input():
    consolidator = Consolidator(load_config("air").radar, LocalFrame(), "mst", step_s=60)
    plots = np.zeros(15, PLACED_PLOT)
    plots["range_m"], plots["ahead_east"], plots["address"] = 1e4, 1, -1

    def feed(minutes):
        for minute in minutes:  # a new aircraft each minute
            plots["time_s"], plots["squawk"] = 60 * minute + 4 * np.arange(15), minute
            plots["east_m"] = 5e4 * (minute % 9)
            list(consolidator.add(plots))
        sys._clear_type_cache()  # it keeps up to 4,096 of the names that NumPy looks up
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    feed(range(20))
    tracemalloc.start()
    early, late = feed(range(20, 120)), feed(range(120, 520))
    tracemalloc.stop()
    assert consolidator.counts["coded"] > 500
    assert late < early + 30_000


def test_csv_and_geojson_hold_the_same_trajectory(tmp_path):
    simulation = scene()
    record(simulation, engine_config(simulation.scenario), tmp_path / "run.hil")
    (tmp_path / "out.csv").write_text(run_hil("consolidate", tmp_path / "run.hil", "--step-s", 20).stdout)
    run_hil("consolidate", tmp_path / "run.hil", "--step-s", 20, "-o", tmp_path / "out.geojson")
    table, collection = read_table(tmp_path / "out.csv"), json.loads((tmp_path / "out.geojson").read_text())
    (feature,) = collection["features"]
    assert feature["geometry"]["coordinates"] == table.position[:, [1, 0, 2]].tolist()
    assert feature["properties"]["times_s"] == table.time_s.tolist() == list(range(20, 300, 20))
    assert (feature["properties"]["kind"], collection["counts"]["coded"]) == ("coded", 1)
