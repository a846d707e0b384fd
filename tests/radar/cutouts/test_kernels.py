import math

import numpy as np
import pytest
from scipy import stats

from firmware_sim.studies.cutout_detectors import mappings_of
from firmware_sim.studies.cutout_samples import Case, batches
from firmware_sim.studies.cutout_streams import Clutter, sea, sector
from hil.radar.cutouts import fan, mappings, significance
from hil.radar.cutouts.window import Window, begin_grid, count_cells, find_runs, place_in_cells, sum_cells
from tests.radar.cutouts.oracle import line_supports, six_mappings
from tests.radar.cutouts.streams import Stream, scene


@pytest.mark.parametrize("count", [17, 32, 50, 256])
def test_mappings_agree_with_numpy(count):
    points = next(batches(Case(points=count), 200, np.random.default_rng(count)))
    np.testing.assert_allclose(mappings_of(points), six_mappings(points.astype(float)), rtol=1e-4, atol=1e-7)


def test_mappings_of_degenerate_spheres():
    t = np.linspace(-0.7, 0.7, 20)
    line, one_scan, centre = mappings_of(np.float32([[t, 0 * t, t], [t, -t, 0 * t + 0.1], [0 * t] * 3]))
    np.testing.assert_allclose(line[:4], [0, 0, 2 * np.mean(t**2), 0], atol=1e-6)
    assert one_scan[mappings.REGRESSION] == pytest.approx(2 * t.var())
    assert np.isfinite(centre).all()


def random_fan(rng, count):
    plots = fan.Fan(count, 20)
    plots.assign(count=count, scans=20)
    plots.scan[:] = rng.integers(1, 20, count)
    plots.age[:] = 3 * plots.scan + rng.uniform(-1, 1, count)
    plots.x[:], plots.y[:] = rng.uniform(-0.1, 0.1, (2, count)) * plots.age
    return plots


@pytest.mark.parametrize("count", [1, 16, 77])
def test_line_support_agrees_with_numpy(count):
    plots = random_fan(np.random.default_rng(count), count)
    expected = line_supports(plots.x, plots.y, plots.age, plots.scan)
    for _ in range(2):  # the first search must leave its scratch clean
        plots.lines = 0
        for plot in range(count):
            fan.propose_line(plots, plot, True)
        assert fan.choose_line(plots) == pytest.approx(expected.max() - 1, abs=1e-4)
        np.testing.assert_allclose(plots.support[:count], expected, atol=1e-4)


def test_refit_is_least_squares_through_the_anchor_too():
    plots = random_fan(np.random.default_rng(1), 200)
    assert fan.find_nearest(plots) > 5
    on_line = plots.nearest[plots.nearest >= 0]
    fan.refit_line(plots)
    expected = np.polyfit(np.append(plots.age[on_line], 0), np.append(plots.x[on_line], 0), 1)
    assert [plots.line_slope_x, plots.line_x] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("scans", "clutter"), [(18, 0.02), (18, 0.3), (18, 1.5), (6, 0.2)])
def test_surprise_is_the_tail_of_simulated_support(scans, clutter):
    least_distance2 = np.random.default_rng(1).exponential(1 / clutter, (200_000, scans))
    support = np.quantile(np.maximum(1 - least_distance2, 0).sum(axis=1), 0.999)
    assert significance.surprise(support, scans, clutter) == pytest.approx(-math.log(0.001), abs=0.35)


def test_the_grid_finds_every_plot_in_a_box_once():
    rng, window = np.random.default_rng(1), Window(2000)
    window.count = 2000
    window.staged["x"], window.staged["y"] = rng.normal(0, 3000, (2, 2000))
    begin_grid(window, 5000.0, math.inf)
    count_cells(window, 0, 2000)
    sum_cells(window)
    place_in_cells(window, 0, 2000)
    for x, y, half in rng.uniform([-5000, -5000, 0], [5000, 5000, 3000], (200, 3)):
        total = find_runs(window, x, y, half, half / 2)
        found = [entry for first, end in window.runs[: window.run_count] for entry in range(first, end)]
        assert len(set(found)) == len(found) == total
        assert set(np.flatnonzero((abs(window.x - x) < half) & (abs(window.y - y) < half / 2))) <= set(found)


@pytest.mark.parametrize("scatter", [sea, sector])
def test_flattening_makes_clutter_uniform_and_keeps_its_order(scatter):
    stream = Stream("cutouts.rule=weighted", "cutouts.short_scans=20").run(
        scene([], 20, Clutter(scatter, 200))
    )
    staged = stream.prefilter.examiner.window.staged[:4000]
    by_range = np.abs(list(stream.target_of)).argsort()
    for values in staged["x"], staged["y"], (staged["t"] + 1) / 2:
        assert stats.kstest(values, "uniform").statistic < 0.015
    assert np.diff(staged["y"][by_range]).min() > -1e-6
