"""A daemon on each sensor host passes its measurements to one that combines them."""

import math

import hil
from tests.daemon.scenes import EMITTER_M, send
from tests.daemon_process import PUB, PULL, Running, Subscriber, peer_of

SITES_M = {1: (0.0, 0.0, 0.0), 2: (900.0, 100.0, 0.0)}


def parked(sender, count):
    """From one place alone there is no fix."""
    site = SITES_M[sender.sensor]
    azimuth_deg = math.degrees(math.atan2(EMITTER_M[0] - site[0], EMITTER_M[1] - site[1]))
    return [sender.bearing(sender.sequence, site, azimuth_deg, sigma_deg=1) for _ in range(count)]


def fix_error_m(subscriber, bearing_frames):
    subscriber.status_where(lambda status: status["bearing_frames"] == bearing_frames)
    fix = [line for line in hil.decode(subscriber.frames) if line["type"] == "fix"][-1]
    return math.dist((fix["east_m"], fix["north_m"]), EMITTER_M)


def test_either_side_may_be_killed_and_restarted():
    west, east = hil.Sender(1), hil.Sender(2)
    with Running("run", "--in", PULL, "--out", PUB) as centre:
        (inlet,) = centre.ready["inputs"]
        host = ("run", "--in", PULL, "--out", f"{peer_of(inlet)}?send=measurements", "--out", PUB)
        with Running(*host) as west_host, Subscriber(west_host.tap_address) as west_status:
            with Running(*host) as east_host, Subscriber(centre.tap_address) as subscriber:
                send(west_host, parked(west, 10))
                send(east_host, parked(east, 10))
                assert fix_error_m(subscriber, 20) < 1
            assert hil.decode(west_status.frames) == []
            centre.kill()
            west_status.status_where(lambda status: status["links_down"] == 1)
            send(west_host, parked(west, 15))  # these wait in the sensor host's queue
            with (
                Running("run", "--in", inlet, "--out", PUB) as new_centre,
                Subscriber(new_centre.tap_address) as subscriber,
                Running(*host) as new_east_host,
            ):
                send(new_east_host, parked(east, 5))
                assert fix_error_m(subscriber, 20) < 1
                assert west_host.stop()["frames_not_sent"] == new_centre.stop()["frames_missing"] == 0
