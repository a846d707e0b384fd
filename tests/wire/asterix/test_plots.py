import math

import pytest

from hil.core.config.load import load_config
from hil.wire.asterix.plots import PlotDecoder
from hil.wire.layout import CODE_GARBLED, END_OF_SCAN
from tests.wire.asterix.blocks import SENSOR, block, mark, plot

DAY_S = 86400
MIDNIGHT_S = 20000 * DAY_S


def decoder_with(*overrides):
    return PlotDecoder(load_config(None, overrides))


def plot_times(decoder, times_of_day_s, now_s):
    frames = [frame for time_s in times_of_day_s for frame in decoder.feed(block(48, plot(time_s)), now_s)]
    return [frame.records["time_s"][0] for frame in frames]


def test_a_plot_keeps_its_values_and_a_lone_radar_sits_at_the_origin():
    (frame,) = decoder_with().feed(block(48, plot(12.5, 45, squawk=0o7421)), 0)
    assert (frame.sensor, frame.geodetic, frame.lead["position"].tolist()) == (
        0x14 * 256 + 0x81,
        0,
        [0, 0, 0],
    )
    assert frame.records[["time_s", "range_m", "azimuth_deg", "plot_alt_m", "squawk"]].tolist() == [
        (12.5, 18520, 45, 3048, 0o7421)
    ]


def test_a_garbled_code_is_flagged():
    (frame,) = decoder_with().feed(block(48, plot(1, squawk=0x4000 | 0o1234)), 0)
    assert frame.records[["squawk", "plot_flags"]].tolist() == [(0o1234, CODE_GARBLED)]


def test_no_detection_records_are_counted_and_left_out():
    decoder = decoder_with()
    assert decoder.feed(block(48, plot(1, descriptor=b"\x00")), 0) == []
    assert decoder.counters()["no_detections"] == 1


def test_records_may_interleave_across_midnight():
    times_s = plot_times(decoder_with(), [86399, 0.5, 86399.5, 1], MIDNIGHT_S)
    assert [time_s - MIDNIGHT_S for time_s in times_s] == [-1, 0.5, -0.5, 1]


def test_a_radar_clock_half_a_day_from_ours_does_not_hop_between_days():
    times_s = plot_times(decoder_with(), [43199, 43201, 43199.5, 43202], MIDNIGHT_S)
    assert max(times_s) - min(times_s) == 3


def test_a_wild_time_moves_no_other_record():
    times_s = plot_times(decoder_with(), [100, 43000, 86000, 101], MIDNIGHT_S)
    assert (times_s[0], times_s[-1]) == (MIDNIGHT_S + 100, MIDNIGHT_S + 101)


def test_the_site_comes_from_the_north_mark_unless_it_is_configured():
    datagram = block(34, mark(1, site=(-33.5, -70.75, 520))) + block(48, plot(2))
    frame = decoder_with().feed(datagram, 0)[-1]
    assert frame.geodetic
    assert frame.lead["position"] == pytest.approx([-33.5, -70.75, 520], abs=2e-5)
    frame = decoder_with(f"asterix.sites.{SENSOR}={{lat_deg=41.3, lon_deg=2.1}}").feed(datagram, 0)[-1]
    assert frame.lead["position"].tolist() == [41.3, 2.1, 0]


def test_a_second_radar_without_a_site_is_not_put_on_top_of_the_first():
    decoder = decoder_with()
    _, second = decoder.feed(block(48, plot(1), plot(1, sensor=7)), 0)
    assert math.isnan(second.lead["position"][0])
    assert (decoder.radars_without_site(), decoder.counters()["plots_without_site"]) == ([7], 1)


@pytest.mark.parametrize(
    "marks",
    [
        [mark(1, 128), mark(3), mark(3.05, 0), mark(3.5, 32)],
        [mark(1, 128), mark(1, 128), mark(3), mark(3), mark(3.5, 32), mark(3)],
        [mark(1, 128), mark(3.5, 32)],
    ],
    ids=["north marked twice", "a redundant link", "the north mark lost"],
)
def test_one_turn_ends_one_scan(marks):
    frames = decoder_with().feed(block(34, *marks) + block(48, plot(4)), 0)
    assert sum(frame.lead["sector_flags"] == END_OF_SCAN for frame in frames) == 1
    assert frames[-1].lead["scan"] == 1


def test_a_flood_of_sources_fills_no_memory():
    decoder = decoder_with("limits.sensors=4")
    decoder.feed(block(48, *(plot(1, sensor=sensor) for sensor in range(1000))), 0)
    assert decoder.counters()["radars_evicted"] == 996
    assert len(decoder.radars_without_site()) <= 4
