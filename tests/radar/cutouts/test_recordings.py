"""`hil replay` on the recordings."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from tests.radar.cutouts.streams import SEA_RADAR
from tests.support import json_lines, run_hil

SEA_SETTINGS = [word for setting in SEA_RADAR for word in ("--set", setting)]


def columns(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def plots_and_selection(path, *options):
    """The plots of a file, as east + 1j * north, and which of them were selected."""
    rows = columns(path)
    plots = rows["east_m"] + 1j * (
        rows["north_m"] + rows["range_m"] * np.exp(-1j * np.radians(rows["azimuth_deg"]))
    )
    lines = json_lines(run_hil("replay", path, *options).stdout, "selected_plot")
    reported = [(line["time_s"], line["east_m"], line["north_m"]) for line in lines]
    assert len(set(reported)) == len(reported)
    distances, indices = KDTree(np.c_[rows["time_s"], plots.real, plots.imag]).query(reported)
    assert distances.max() < 0.1
    return rows, plots, np.isin(np.arange(len(plots)), indices)


def boats_of(rows, plots, truth):
    """For each plot, the boat to which it is its scan's nearest and within 3.5 σ; 0 for clutter."""
    boats = np.zeros(len(plots), int)
    for boat in np.unique(truth["object"]):
        path = truth[truth["object"] == boat]
        true = np.interp(rows["time_s"], path["time_s"], path["east_m"] + 1j * path["north_m"])
        sigmas = np.hypot((abs(plots) - abs(true)) / 8, np.angle(plots / true, deg=True) / 0.3)
        near = np.flatnonzero(sigmas < 3.5)
        near = near[sigmas[near].argsort()]
        boats[near[np.unique(rows["scan"][near], return_index=True)[1]]] = boat
    return boats


@pytest.mark.parametrize(
    ("options", "least_of_boats", "most_of_clutter"),
    [
        pytest.param(SEA_SETTINGS, 0.9, 0.02, id="line"),
        pytest.param(["--config", "marine"], 0.9, 0.02, id="marine"),
        # The dissertation kept up to 27 % of its plots.
        pytest.param([*SEA_SETTINGS, "--set", "cutouts.rule=weighted"], 0.8, 0.27, id="weighted"),
        pytest.param([*SEA_SETTINGS, "--set", "cutouts.rule=intrinsic"], 0.3, 0.1, id="intrinsic"),
    ],
)
def test_boats_pass_and_heavy_clutter_does_not(data, options, least_of_boats, most_of_clutter):
    path = data / "plots/simulated_sea_1000.csv"
    rows, plots, selected = plots_and_selection(path, *options, "--set", "radar.tracker=false")
    boats = boats_of(rows, plots, columns(path.with_suffix(".truth.csv")))
    of_boats, of_clutter = selected[boats > 0].mean(), selected[boats == 0].mean()
    print(f"selected {of_boats:.1%} of the boats' plots and {of_clutter:.2%} of the clutter")
    assert of_boats >= least_of_boats
    assert of_clutter <= most_of_clutter


def test_some_of_every_boats_plots_pass_beside_the_tracker(data):
    path = data / "plots/simulated_sea_150.csv"
    rows, plots, selected = plots_and_selection(path, "--config", "marine")
    assert set(boats_of(rows, plots, columns(path.with_suffix(".truth.csv")))[selected]) >= set(range(1, 9))


@pytest.mark.parametrize("name", ["solent_01_003", "solent_01_005"])
def test_plots_pass_in_the_solent(data, name):
    _, _, selected = plots_and_selection(data / f"plots/{name}.csv", "--config", "marine")
    assert 0.01 < selected.mean() < 0.9
