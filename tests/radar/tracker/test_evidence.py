"""Codes, addresses and heights as evidence."""

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise, kinematic_kf

from hil.radar.geometry import PLACED_PLOT
from hil.radar.tracker import evidence
from hil.radar.tracker.evidence import height_at, height_factor, identity_factor, take_attributes
from hil.radar.tracker.tables import TRACK
from hil.wire.layout import ABSENT


def plot(**fields):
    record = np.zeros(1, PLACED_PLOT)[0]
    for name, value in ({"address": ABSENT, "squawk": ABSENT, "alt_m": np.nan} | fields).items():
        record[name] = value
    return record


def track_of(*plots):
    track = np.zeros(1, TRACK)[0]
    evidence.forget_attributes(track)
    for each in plots:
        take_attributes(track, each)
    return track


def test_height_follows_filterpy():
    oracle, track = kinematic_kf(1, 1, dt=4.0), track_of(plot(alt_m=3000))
    oracle.x, oracle.R = np.array([3000.0, 0]), evidence._HEIGHT_SIGMA_M**2
    oracle.P = np.diag([oracle.R, evidence._CLIMB_SIGMA_MPS**2])
    oracle.Q = Q_continuous_white_noise(2, 4.0, evidence._CLIMB_NOISE_M2PS3)
    for time_s in np.arange(4.0, 100, 4):
        oracle.predict()
        assert height_at(track, time_s) == pytest.approx((oracle.x[0], oracle.P[0, 0]), rel=1e-4)
        next_plot = plot(time_s=time_s, alt_m=30.48 * round((3000 + 9 * time_s) / 30.48))
        oracle.update(next_plot["alt_m"])
        assert height_factor(track, next_plot) == pytest.approx(np.exp(-(oracle.mahalanobis**2) / 2), 1e-3)
        take_attributes(track, next_plot)


def test_one_wild_height_is_skipped_and_a_second_believed():
    plots = [plot(time_s=4 * scan, alt_m=alt_m) for scan, alt_m in enumerate([3000, 3000, 9000, 9000])]
    assert [track_of(*plots[:count])["height_m"] for count in (3, 4)] == [3000, 9000]


def test_the_weight_of_a_code():
    track = track_of(plot(squawk=0o4321))
    same, one_pulse_off, other = (
        identity_factor(track, plot(squawk=code)) for code in (0o4321, 0o4323, 0o3456)
    )
    assert same > 1 > one_pulse_off > other > 0
    assert identity_factor(track, plot()) == identity_factor(track, plot(squawk=0o3456, garbled=True)) == 1


@pytest.mark.parametrize("code", [0o1200, 0o2000, 0o7000])
def test_a_shared_code_proves_nothing(code):
    assert identity_factor(track_of(plot(squawk=code)), plot(squawk=code)) == 1


def test_an_address_outweighs_a_code():
    track = track_of(plot(squawk=0o4321, address=7))
    assert identity_factor(track, plot(squawk=0o3456, address=7)) > 1
    assert identity_factor(track, plot(squawk=0o4321, address=8)) < 1e-3


def test_a_code_gives_way_to_one_heard_twice_running():
    plots = [plot(squawk=code) for code in (0o4321, 0o3456, 0o4321, 0o3456, 0o3456)]
    assert [track_of(*plots[:count])["known_squawk"] for count in (4, 5)] == [0o4321, 0o3456]
