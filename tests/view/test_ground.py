import numpy as np
import pyproj
import pytest
from scipy.spatial import KDTree

from firmware_sim.world import Ellipsoid, azimuth_deg
from hil.core.config.schema import Origin
from hil.core.geodesy import LocalFrame, anchor, to_local
from hil.view.ground import Ground

ORIGINS = [(41.3, 2.1), (-34.8, -58.5), (78.2, 15.6), (-17.0, 179.9)]


@pytest.mark.parametrize("origin", ORIGINS)
def test_the_map_is_the_engines_plane_and_can_be_found_from_one_report(origin):
    frame = LocalFrame()
    anchor(frame, *origin, 0.0)
    place = origin[0] + 2, origin[1] - 3
    east_m, north_m, _ = to_local(frame, *place, 0.0)
    assert Ground(*origin).project(np.array([place]))[0] == pytest.approx((east_m, north_m), abs=1e-3)
    found = Ground.beneath(*place, east_m, north_m)
    assert (found.lat_deg, found.lon_deg) == pytest.approx(origin, abs=1e-7)


@pytest.mark.parametrize("origin", ORIGINS)
def test_a_plot_lies_beneath_its_aircraft_from_a_radar_far_from_the_origin(origin):
    world, random = Ellipsoid(Origin(*origin)), np.random.default_rng(1)
    sites_m = np.tile([150e3, -80e3, 900.0], (50, 1))
    aircraft_m = sites_m + random.uniform((-200e3, -200e3, 0), (200e3, 200e3, 11e3), (50, 3))
    sight_m, aircraft = world.sight(sites_m, aircraft_m), world.reported(aircraft_m)
    ground = Ground(*origin)
    range_m = np.linalg.norm(sight_m, axis=1)
    placed_m = ground.plots(world.reported(sites_m), range_m, azimuth_deg(sight_m), aircraft[:, 2])
    assert np.abs(placed_m - ground.project(aircraft[:, :2])).max() < 3


def test_a_bearing_points_at_its_emitter_where_north_is_not_the_maps():
    ground, receiver, emitter = Ground(60, 10), (60.5, 14.0), (60.6, 14.3)
    true_deg = pyproj.Geod(ellps="WGS84").inv(*receiver[::-1], *emitter[::-1])[0]
    start_m, end_m = ground.project(np.array([receiver, emitter]))
    ahead = ground.direction(np.array([receiver]), np.array([true_deg]))[0]
    assert start_m + np.linalg.norm(end_m - start_m) * ahead == pytest.approx(end_m, abs=2)


def test_what_the_engine_selects_lies_on_the_plots_that_are_drawn(harbour):
    plots, selected = (harbour.scene.layers[name].rows["at_m"] for name in ("plot", "selected_plot"))
    assert len(selected) > 10
    assert KDTree(plots).query(selected)[0].max() < 0.01
