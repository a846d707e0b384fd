"""What the tracker does with small scenes, seen from its reports."""

import numpy as np
import pytest
from scipy.stats import chi2

from hil.core.config.load import load_config
from hil.core.errors import InputError
from hil.wire.layout import ABSENT
from tests.radar.scenes import (
    PERIOD_S,
    SEA,
    errors_m,
    following,
    run,
    scans,
    sea_clutter,
    seen_from,
    straight,
    tick,
    whole_frames,
)

BOAT = straight(1000, 1500, 4, -2)


def hidden(path, start_s, end_s=np.inf):
    return lambda time_s: None if start_s <= time_s < end_s else path(time_s)


def test_a_boat_has_one_track_that_is_better_than_its_plots():
    result = run(whole_frames(scans([BOAT], 60)), *SEA)
    tracks = result.tracks
    assert result.numbers == {1}
    assert tracks["time_s"].tolist() == (PERIOD_S * np.arange(60)[-len(tracks) :]).tolist()
    assert len(tracks) >= 57
    assert errors_m(tracks[15:], BOAT).mean() < 0.65 * errors_m(result.plots, BOAT).mean()
    assert (tracks[-1]["v_east_mps"], tracks[-1]["v_north_mps"]) == pytest.approx((4, -2), abs=0.5)


def test_the_95_percent_ellipse_holds_the_boat():
    fleet, distances2 = [straight(400 * boat, 2000, 2, -3) for boat in range(-5, 5)], []
    tracks = run(whole_frames(scans(fleet, 80, pd=0.8, clutter=sea_clutter(100))), *SEA).tracks
    for boat in fleet:
        for track in following(tracks, boat, 100):
            error = complex(track["east_m"], track["north_m"]) - boat(track["time_s"])
            error_m, cov_m2 = np.array([error.real, error.imag]), track["cov_m2"][[[0, 1], [1, 2]]]
            distances2.append(error_m @ np.linalg.solve(cov_m2, error_m))
    assert 0.93 < np.mean(np.array(distances2) < chi2.ppf(0.95, 2)) < 0.998


def test_a_fast_boat_is_held_through_a_hard_turn():
    def boat(time_s):
        turning_s = np.clip(time_s - 60, 0, 40)
        heading = np.exp(0.1j * turning_s)
        return 1000j + 12 * (min(time_s, 60) + (heading - 1) / 0.1j + heading * max(time_s - 100, 0))

    result = run(whole_frames(scans([boat], 55, pd=0.9, clutter=sea_clutter(20))), preset="marine")
    assert result.numbers == {1}
    assert len(following(result.tracks, boat)) >= 50


@pytest.mark.parametrize("seed", range(3))
def test_crossing_boats_keep_their_numbers(seed):
    boats = [straight(-400, 1800, 4, 2), straight(400, 1800, -4, 2)]
    tracks = run(whole_frames(scans(boats, 66, seed=seed, pd=0.9, clutter=sea_clutter(50))), *SEA).tracks
    apart = tracks[abs(tracks["time_s"] - 100) > 20]
    assert sorted(np.unique(following(apart, boat)["track"]).tolist() for boat in boats) == [[1], [2]]


def test_a_moving_radar_sees_a_buoy_stand_still():
    buoy = straight(500_800, 6_000_900)
    tracks = run(whole_frames(scans([buoy], 60, site=straight(500_000, 6_000_000, 7, 0))), *SEA).tracks
    assert len(following(tracks, buoy, 30)) == len(tracks) >= 57
    assert np.hypot(tracks[-1]["v_east_mps"], tracks[-1]["v_north_mps"]) < 0.5


def test_a_track_coasts_through_empty_scans():
    result = run(whole_frames(scans([hidden(BOAT, 90, 102)], 50)), *SEA)
    tracks = following(result.tracks, BOAT)
    coasting = tracks[tracks["coasting"] == 1]
    assert result.numbers == {1}
    assert coasting["time_s"].tolist() == [90, 93, 96, 99]
    assert (np.diff(coasting["cov_m2"][:, 0]) > 0).all()


def test_scans_that_never_arrive_are_no_misses():
    arriving = (scan for scan in scans([BOAT], 50) if not 60 < scan[0] < 85)
    result = run(whole_frames(arriving), *SEA)
    assert result.numbers == {1}
    assert result.tracks[-1]["time_s"] == 147


@pytest.mark.parametrize("max_coast_s", [10, 30])
def test_the_track_of_a_vanished_boat_is_deleted(max_coast_s):
    result = run(whole_frames(scans([hidden(BOAT, 90)], 60)), *SEA, f"radar.max_coast_s={max_coast_s}")
    assert 90 < result.tracks[-1]["time_s"] <= 87 + max_coast_s
    assert result.count("tracks_lost") == 1


def test_ticks_age_the_tracks_of_a_silent_radar():
    result = run([*whole_frames(scans([BOAT], 20)), *map(tick, range(58, 120))], *SEA)
    coasting = result.tracks[result.tracks["time_s"] > 57]
    assert len(coasting) > 3
    assert coasting["coasting"].all()
    assert len(following(coasting, BOAT)) == len(coasting)
    assert result.engine.tables()["tracks"][0] == 0


@pytest.mark.parametrize(
    ("rule", "hits", "confirming_scan"),
    [
        ("1/1", "x..", 0),
        ("2/3", "x.x", 2),
        ("3/3", "xx.xxx", 5),
        ("3/5", "x.x.x", 4),
        ("3/4", "x..x..x", None),
    ],
)
def test_m_of_n(rule, hits, confirming_scan):
    def boat(time_s):
        return BOAT(time_s) if hits[round(time_s / PERIOD_S)] == "x" else None

    tracks = run(whole_frames(scans([boat], len(hits))), *SEA, f"radar.confirm={rule}").tracks
    assert next(iter(tracks["time_s"] / PERIOD_S), None) == confirming_scan


@pytest.mark.parametrize("rule", ["4/3", "0/2", "3/99", "three"])
def test_a_bad_rule_is_refused(rule):
    with pytest.raises(InputError, match="confirm must be"):
        load_config(None, [f"radar.confirm={rule}"])


def test_a_stricter_probability_confirms_later():
    frames = list(whole_frames(scans([BOAT], 20, clutter=sea_clutter(100))))
    loose, strict = (
        following(run(frames, *SEA, f"radar.confirm_probability={level}").tracks, BOAT)["time_s"][0]
        for level in (0.8, 0.9999)
    )
    assert loose < strict


def test_sea_clutter_breeds_no_tracks_where_m_of_n_does():
    frames = list(whole_frames(scans([], 40, clutter=sea_clutter(500))))
    assert len(run(frames, *SEA).numbers) <= 1
    assert len(run(frames, *SEA, "radar.confirm=3/4").numbers) > 50


def test_a_shore_breeds_few_tracks_and_hides_no_boat():
    def shore(random):
        return random.uniform(-2000, 2000, 40) + 1j * random.normal(2500, 30, 40)

    tracks = run(whole_frames(scans([BOAT], 100, clutter=shore)), *SEA).tracks
    settled = tracks[tracks["time_s"] >= 60]
    assert len(following(settled, BOAT)) == 80
    assert (settled["north_m"] > 2000).sum() < 40


def test_a_full_table_gives_up_its_weakest_tentative_tracks():
    result = run(whole_frames(scans([BOAT], 40, clutter=sea_clutter(100))), *SEA, "limits.tracks=160")
    assert result.count("tracks_evicted") > 0
    assert len(following(result.tracks, BOAT)) >= 30
    assert result.numbers == {1}


def test_a_table_of_confirmed_tracks_refuses_more():
    fleet = [hidden(straight(500 * boat, 1000, 2, 2), 0, 12 * boat) for boat in range(6)]
    result = run(whole_frames(scans(fleet, 40)), *SEA, "limits.tracks=4")
    assert result.numbers == {1, 2, 3, 4}
    assert result.count("tracks_refused") > 0
    assert result.count("tracks_lost") == 0


def test_a_heap_of_plots_in_one_gate_is_capped_and_counted():
    def heap(random):
        return 2000 + random.normal(0, 10, (300, 2)) @ [1, 1j]

    result = run(whole_frames(scans([BOAT], 8, clutter=heap)), *SEA)
    assert result.count("gates_crowded") > 0
    assert following(result.tracks, BOAT)["time_s"][-1] == 21


def test_the_prefilter_finds_a_faint_boat_sooner():
    fleet = [straight(3000 * np.sin(angle), 3000 * np.cos(angle), 3, 2) for angle in np.arange(24) / 4]
    frames = list(whole_frames(scans(fleet, 40, pd=0.5, clutter=sea_clutter(500))))
    on, off = (run(frames, *SEA, f"radar.prefilter={switch}") for switch in ("true", "false"))
    held_on, held_off = (sum(len(following(each.tracks, boat)) for boat in fleet) for each in (on, off))
    assert on.count("tracks_seeded") > 0 == off.count("tracks_seeded")
    assert held_on > 1.05 * held_off


def test_the_plots_of_an_established_track_skip_the_prefilter():
    frames = list(whole_frames(scans([BOAT], 60, clutter=sea_clutter(50))))
    with_tracker, without = (run(frames, *SEA, f"radar.tracker={switch}") for switch in ("true", "false"))
    assert following(with_tracker.selected, BOAT, 30)["time_s"].max() < 60
    assert following(without.selected, BOAT, 30)["time_s"].max() > 160
    assert not without.numbers


def bouncing_pair(column, values):
    """Two aircraft meet and each takes the other's course, so that motion alone would swap them."""
    random = np.random.default_rng(1)
    for time_s in PERIOD_S * np.arange(40):
        north_m = 12 * abs(time_s - 60)
        positions = 40_000 + 200 * time_s + 1j * np.array([north_m, -north_m])
        yield time_s, 0j, seen_from(0j, positions, time_s, random, (30, 0.05), **{column: values})


@pytest.mark.parametrize(
    ("column", "values", "use_identity", "told_apart"),
    [
        ("address", [0x3C6DD1, 0x4CA2B7], "true", True),
        ("squawk", [0o4321, 0o3456], "true", True),
        ("plot_alt_m", [3000, 3600], "false", True),
        ("address", [0x3C6DD1, 0x4CA2B7], "false", False),
        ("squawk", [0o7000, 0o7000], "true", False),
        ("squawk", [ABSENT, ABSENT], "true", False),
    ],
)
def test_identity_and_height_tell_aircraft_apart(column, values, use_identity, told_apart):
    frames = whole_frames(bouncing_pair(column, values))
    result = run(frames, f"radar.use_identity={use_identity}", preset="air")
    northern = result.tracks[result.tracks["north_m"] > 300]
    assert result.numbers == {1, 2}
    assert (len(set(northern["track"])) == 1) == told_apart


def test_a_report_has_the_codes_and_height_of_its_last_plot():
    codes = [0o4321] * 8 + [0o4323, ABSENT] + [0o1234] * 6
    arriving = (
        (
            4.0 * scan,
            0j,
            seen_from(0j, [30_000 + 800j * scan], 4.0 * scan, squawk=code, plot_alt_m=900 + scan),
        )
        for scan, code in enumerate(codes)
    )
    result = run(whole_frames(arriving), preset="air")
    assert result.numbers == {1}
    assert result.tracks["squawk"][-12:].tolist() == codes[-12:]
    assert result.tracks["alt_m"][-12:].tolist() == list(range(904, 916))
