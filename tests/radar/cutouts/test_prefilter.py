import numpy as np
import pytest

from firmware_sim.studies.cutout_streams import CLUTTER, Clutter, clutter_scans, even, flagged_share, rocks
from hil.core.config.cutouts import Cutouts
from hil.core.errors import InputError
from hil.radar.cutouts.prefilter import forget
from tests.radar.cutouts.streams import SENSOR, Stream, configured, scene

RULES = ["line", "weighted", "intrinsic"]
BOAT, ACROSS_NORTH = (1500 - 900j, 2 + 3j), (-180 + 2500j, 4 + 0j)
NO_CLUTTER = Clutter(even, 0)


def test_only_the_plots_on_the_line_pass_and_each_once():
    stream = Stream().run(scene([BOAT, ACROSS_NORTH]))
    assert stream.share_selected(0) == stream.share_selected(1) == 1
    assert stream.share_selected(-1) < 0.005
    assert len(set(stream.positions())) == len(stream.selected) == stream.count("plots_selected")
    assert {plot["sensor"] for plot in stream.selected} == {SENSOR}


@pytest.mark.parametrize("rule", RULES)
def test_a_target_across_north_of_a_moving_ship_passes_and_gives_its_velocity(rule):
    origin = 500_000 + 5_600_000j
    start, velocity = origin + ACROSS_NORTH[0], ACROSS_NORTH[1]
    scans = scene([(start, velocity)], 40, Clutter(even, 300), ship=(origin, -1 + 9j))
    stream = Stream(f"cutouts.rule={rule}", "cutouts.intrinsic_sigmas=2.5").run(scans)
    assert stream.share_selected(0) > 0.6
    assert stream.share_selected(-1) < 0.35
    errors = [
        abs(complex(seed["v_east_mps"], seed["v_north_mps"]) - velocity)
        for seed in stream.seeds
        if abs(complex(seed["east_m"], seed["north_m"]) - start - velocity * seed["time_s"]) < 20
    ]
    assert errors and np.median(errors) < 0.4


@pytest.mark.parametrize(("max_speed_mps", "speed_mps", "share"), [(8, 7.5, 1), (8, 14, 0), (350, 300, 1)])
def test_lines_are_pruned_by_speed(max_speed_mps, speed_mps, share):
    stream = Stream(f"radar.max_speed_mps={max_speed_mps}").run(scene([(-3000 + 1000j, speed_mps)], 12))
    assert stream.share_selected(0) == share


def test_the_short_window_finds_what_is_too_fast_for_the_long():
    def run(short_scans):
        scans = list(scene([], 20, Clutter(even, 400))) + list(scene([(-7500 + 900j, 100)], 28, seed=2))[20:]
        return Stream("radar.max_speed_mps=120", f"cutouts.short_scans={short_scans}").run(scans)

    assert run(8).share_selected(0) == 1
    assert run(20).share_selected(0) == 0 < run(20).count("cutouts_narrowed")


def test_the_long_window_finds_what_is_too_faint_for_the_short():
    def run(long_scans):
        scans = scene([BOAT], 40, Clutter(even, 200))
        faint = [(t, site, plots[t % 9 > 0 :], ids[t % 9 > 0 :]) for t, site, plots, ids in scans]
        return Stream(f"cutouts.long_scans={long_scans}").run(faint)

    assert run(8).share_selected(0) == 0
    assert run(20).share_selected(0) > 0.9


@pytest.mark.parametrize("name", CLUTTER)
@pytest.mark.parametrize(("rule", "rate"), [("line", 0.003), ("weighted", 0.02)])
def test_the_false_alarm_rate_holds_on_streams(name, rule, rate):
    scans = clutter_scans(CLUTTER[name], 20_000, np.random.default_rng(11))
    assert rate / 10 < flagged_share(Cutouts(rule, rate), scans) < 1.25 * rate


def test_clumps_that_give_several_plots_a_scan_are_seldom_flagged():
    scans = clutter_scans(Clutter(rocks, 200), 8000, np.random.default_rng(11))
    assert flagged_share(Cutouts(), scans) < 0.02


@pytest.mark.parametrize("spacing_m", [70, 150])
def test_boats_abreast_are_not_taken_for_a_ridge_of_clutter(spacing_m):
    stream = Stream().run(scene([(2000 + place * spacing_m, 4j) for place in range(3)]))
    assert min(stream.share_selected(boat) for boat in range(3)) > 0.9


@pytest.mark.parametrize(
    ("setting", "shares"),
    [("region_azimuth_deg=[350, 10]", [0, 1]), ("region_range_m=[0, 2000]", [1, 0])],
)
def test_region_of_interest(setting, shares):
    stream = Stream(f"cutouts.{setting}").run(scene([BOAT, ACROSS_NORTH]))
    assert [stream.share_selected(0), stream.share_selected(1)] == shares
    assert stream.count("plots_outside_region") > stream.count("plots") / 2


def test_overlap_and_plots_per_cutout_set_the_number_of_cutouts():
    def cutouts(*settings):
        return (
            Stream(*(f"cutouts.{text}" for text in settings))
            .run(scene([], 40, Clutter(even, 300)))
            .count("cutouts")
        )

    usual = cutouts("rule=weighted")
    assert cutouts("rule=weighted", "overlap=0.5") == pytest.approx(usual / 8, rel=0.25)
    assert cutouts("rule=weighted", "plots_per_cutout=90") == pytest.approx(usual / 2, rel=0.15)
    assert cutouts("overlap=1") == cutouts()
    assert cutouts("overlap=0.5") == 300 * (4 + 10)


@pytest.mark.parametrize("rule", RULES)
def test_slices_are_bounded_and_do_not_change_the_result(rule):
    scans = list(scene([BOAT], 20, Clutter(even, 1000)))
    sliced = Stream(f"cutouts.rule={rule}")
    for scan in scans:
        sliced.add(scan)
        more = True
        while more:
            before, more = sliced.count("cutouts"), sliced.work(1)
            assert sliced.count("cutouts") - before < 50
    assert sliced.positions() == Stream(f"cutouts.rule={rule}").run(scans, 10**6).positions() != []


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("frames_a_scan", [1, 32])
def test_one_slice_a_frame_keeps_up(rule, frames_a_scan):
    stream = Stream(f"cutouts.rule={rule}")
    for scan in scene([], 40, Clutter(even, 640)):
        stream.add(scan)
        for _ in range(frames_a_scan):
            stream.work(640 // frames_a_scan)
        assert stream.prefilter.waiting_scans <= 2


def test_a_dense_patch_in_a_wide_scene_is_still_searched():
    def near_and_far(count, rng):
        return even(count, rng) * np.where(np.arange(count) % 2, 50, 0.5)

    stream = Stream().run(scene([(600 + 300j, 4j)], 30, Clutter(near_and_far, 600)))
    assert stream.share_selected(0) == 1
    assert stream.count("cutouts_crowded") == 0


def test_radars_are_kept_apart():
    stream = Stream()
    for first, second in zip(scene([BOAT]), scene([ACROSS_NORTH], seed=2), strict=True):
        stream.add(first, radar=0)
        stream.add(second, radar=3)
        while stream.work():
            pass
    assert stream.share_selected(0) == 1
    assert {(int(seed["radar"]), bool(seed["north_m"] > 0)) for seed in stream.seeds} == {
        (0, False),
        (3, True),
    }


def test_a_full_history_shortens_the_window_and_is_counted():
    stream = Stream("limits.prefilter_plots=1000").run(scene([BOAT]))
    assert stream.share_selected(0) == 1
    assert stream.count("plots_overwritten") == stream.count("plots") - 1000


def test_scans_that_wait_too_long_are_counted():
    stream = Stream()
    for scan in scene([BOAT], 20):
        stream.add(scan)
    while stream.work():
        pass
    assert stream.count("scans_skipped") == 13
    assert stream.share_selected(0) == 1


def test_a_full_outbox_ends_the_slice_and_loses_nothing():
    buoys = [(1000 * (column + 1 + 1j * row), 0) for column in range(40) for row in range(40)]
    stream = Stream("radar.sigma_azimuth_deg=0.01").run(scene(buoys, 8, NO_CLUTTER), 10**6)
    assert stream.prefilter.selected.dropped == stream.prefilter.seeds.dropped == 0
    assert len(stream.selected) > 0.99 * 8 * len(buoys)


@pytest.mark.parametrize("gap", ["forget", "outage"])
def test_no_line_spans_a_restart_or_an_outage(gap):
    scans = list(scene([(BOAT[0], 0)], 103, NO_CLUTTER))
    assert Stream().run(scans[:6]).selected
    stream = Stream().run(scans[:3])
    if gap == "forget":
        forget(stream.prefilter)
    assert not stream.run(scans[3:6] if gap == "forget" else scans[100:]).selected


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("position", [0j, 1000 + 0j])
def test_a_heap_of_plots_on_one_spot_is_counted_and_seeds_nothing(rule, position):
    scans = [(3.0 * scan, 0j, np.full(500, position), np.full(500, -1)) for scan in range(10)]
    stream = Stream(f"cutouts.rule={rule}").run(scans)
    assert stream.count("cutouts_narrowed") > 0
    assert not stream.seeds


def test_the_rule_can_change_in_the_middle_of_a_pass():
    stream, scans = Stream(), list(scene([BOAT], 60, Clutter(even, 300)))
    for index, scan in enumerate(scans):
        stream.add(scan)
        stream.work(1)
        stream.prefilter.retune(
            configured(f"cutouts.rule={RULES[index % 3]}", f"cutouts.long_scans={10 + index % 40}")
        )
        while stream.work():
            pass
    assert stream.share_selected(0) > 0.9


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["short_scans=30"], "more than long_scans"),
        (["rule=weighted", "plots_per_cutout=200"], "at most 128"),
        (["rule=intrinsic", "overlap=1"], "overlap of at most 0.9"),
        (["region_range_m=[900, 100]"], "nearest, farthest"),
        (["region_azimuth_deg=[40, 40]"], "empty"),
        (["region_azimuth_deg=[360, 0]"], "empty"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        configured(*(f"cutouts.{text}" for text in settings))
