"""Radars at different sites make one picture on WGS 84. pyproj is the oracle."""

import numpy as np
import pytest
from pyproj import Geod, Transformer

from hil.wire.sender import Sender, plot_records
from tests.radar.scenes import run

WGS84 = Geod(ellps="WGS84")
NM = 1852.0
SITES = {1: (52.0, -1.0, 100.0), 2: (54.5, 2.0, 900.0), 3: (51.0, 3.0, 20.0)}
PERIODS_S = {1: 4.0, 2: 6.5, 3: 10.0}


def topocentric(site):
    """Takes longitude, latitude and height to east, north and up."""
    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
        "+lat_0={} +lon_0={} +h_0={}".format(*site)
    ).transform


def plots_of(site, time_s, lon_deg, lat_deg, alt_m, with_height=True):
    east_m, north_m, up_m = topocentric(site)(lon_deg, lat_deg, np.full_like(lon_deg, alt_m))
    range_m, azimuth_deg = np.linalg.norm([east_m, north_m, up_m], axis=0), np.arctan2(east_m, north_m)
    return plot_records(
        time_s, range_m, np.degrees(azimuth_deg) % 360, plot_alt_m=alt_m if with_height else np.nan
    )


@pytest.mark.parametrize("alt_m", [0.0, 12_000.0])
@pytest.mark.parametrize(
    ("site", "origin"),
    [((52, -1, 100), (52, -1, 0)), ((70, 20, 2500), (68, 27, 300)), ((-17, 179.5, 0), (-15, -178, 0))],
)
def test_positions_are_exact_to_two_metres_at_250_nm(site, origin, alt_m):
    lon_deg, lat_deg, _ = WGS84.fwd(*np.broadcast_arrays(site[1], site[0], np.arange(5.0, 360, 30), 250 * NM))
    plots = plots_of(site, 0.0, lon_deg, lat_deg, alt_m)
    frame = Sender(geodetic=True).plots(0.0, site, plots, end_of_scan=True)
    placed = (
        f"origin.{key}={value}" for key, value in zip(("lat_deg", "lon_deg", "alt_m"), origin, strict=True)
    )
    tracks = run([frame], "radar.confirm=1/1", *placed, preset="air").tracks
    assert WGS84.inv(tracks["lon_deg"], tracks["lat_deg"], lon_deg, lat_deg)[2].max() < 2
    east_m, north_m, _ = topocentric(origin)(lon_deg, lat_deg, np.full(12, alt_m))
    assert np.hypot(tracks["east_m"] - east_m, tracks["north_m"] - north_m).max() < 2


def flight(time_s):
    return WGS84.fwd(*np.broadcast_arrays(0.5, 52.5, 60.0, 220.0 * time_s))[:2]


def network(spans_s, delays_s=(0, 0, 0), heightless=()):
    """The frames of one flight as they arrive, each radar seeing it during its span."""
    arrivals = []
    for (sensor, site), span_s, delay_s in zip(SITES.items(), spans_s, delays_s, strict=True):
        sender, times_s = Sender(sensor, geodetic=True), np.arange(sensor / 3, 300, PERIODS_S[sensor])
        plots = plots_of(site, times_s, *flight(times_s), 10_000.0, sensor not in heightless)
        for scan, time_s in enumerate(times_s):
            seen = plots[scan : scan + (span_s[0] <= time_s < span_s[1])]
            arrivals.append((time_s + delay_s, sender.plots(time_s, site, seen, scan=scan, end_of_scan=True)))
    return [frame for _, frame in sorted(arrivals, key=lambda arrival: arrival[0])]


def errors_m(tracks):
    return WGS84.inv(tracks["lon_deg"], tracks["lat_deg"], *flight(tracks["time_s"]))[2]


@pytest.mark.parametrize("heightless", [(), (2, 3)])
def test_three_radars_feed_one_track(heightless):
    result = run(network([(0, 300)] * 3, heightless=heightless), preset="air")
    assert result.numbers == {1}
    assert (result.plots["track"][6:] == 1).all()
    assert errors_m(result.tracks[10:]).max() < 15
    assert np.diff(result.tracks["time_s"]) == pytest.approx(PERIODS_S[1])


def test_a_track_is_handed_from_radar_to_radar():
    result = run(network([(0, 110), (90, 210), (190, 300)]), preset="air")
    assert result.numbers == {1}
    assert result.tracks["time_s"][-1] > 290
    assert np.diff(result.tracks["time_s"]).max() <= 2 * PERIODS_S[3]
    assert errors_m(result.tracks[10:]).max() < 15


def test_a_track_is_reported_at_the_rate_of_its_fastest_radar():
    times_s = run(network([(100, 300), (0, 300), (0, 300)]), preset="air").tracks["time_s"]
    assert np.diff(times_s[(times_s > 20) & (times_s < 100)]) == pytest.approx(PERIODS_S[2])
    assert np.diff(times_s[times_s > 101]) == pytest.approx(PERIODS_S[1])


def test_a_slow_link_within_the_bound_changes_nothing():
    prompt, slow = (
        run(network([(0, 300)] * 3, delays_s), preset="air") for delays_s in ((0, 0, 0), (0, 1.9, 0.7))
    )
    assert slow.count("plots_late") == 0
    assert (np.diff(slow.plots["time_s"]) >= 0).all()
    assert slow.tracks.tobytes() == prompt.tracks.tobytes()


def test_a_link_beyond_the_bound_is_counted():
    frames = network([(0, 300)] * 3, (0, 4.5, 0))
    result = run(frames, preset="air")
    assert 0 < result.count("plots_late") == len(frames) - len(result.plots)
    assert result.numbers == {1}
