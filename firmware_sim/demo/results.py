"""The demo's results beside the truth, as text."""

import math
from collections.abc import Mapping

import numpy as np

from hil.analysis.text_table import figure, text_table
from hil.view import tally
from hil.view.ellipses import semi_axes_m
from hil.view.layers import Rows
from hil.view.scene import Scene
from hil.view.scores import score_of_tracks
from hil.wire.bearing_reports import METHODS

_METHOD_NOTES = {
    "cple": "crosses a window of the latest bearings: quick to follow, but coarse",
    "kalman": "filters all the bearings, one by one",
    "robust": "finds the likeliest place, given that some bearings are wild",
}


def results_text(scene: Scene, counters: Mapping[str, int]) -> str:
    fixes, tracks = len(scene.layers["fix"]), len(scene.layers["track"])
    parts = [_fixes(scene) if fixes else "", _tracks(scene) if tracks else "", _traffic(scene, counters)]
    return "\n\n".join(filter(None, parts))


def _fixes(scene: Scene) -> str:
    fixes, rows = scene.layers["fix"].current(), []
    for truth in scene.truth["emitter"].paths():
        rows.append([f"{truth['owner']:.0f}  truth", *_metres(truth), "", "", "", ""])
        for fix in np.sort(fixes[fixes["emitter"] == truth["owner"]], order="method"):
            major_m, minor_m = semi_axes_m(fix["cov_m2"])
            rows.append(
                [
                    f"   {METHODS[int(fix['method'])]}",
                    *_metres(fix),
                    f"{fix['error_m']:.1f}",
                    f"±{major_m:.0f} × ±{minor_m:.0f}",
                    "yes" if fix["inside"] else "no",
                    f"{fix['bearings_used']:.0f}",
                ]
            )
    header = "Emitter", "East m", "North m", "Error m", "95 % ellipse m", "Truth inside", "Bearings used"
    methods = [METHODS[int(method)] for method in np.unique(fixes["method"])]
    notes = [f"{method} {_METHOD_NOTES[method]}." for method in methods]
    title = "Where are the transmitters? The last fix by each method, from bearings alone:"
    return "\n".join([title, text_table(header, rows), *notes])


def _tracks(scene: Scene) -> str:
    """Each object beside the last report on it, at the time of that report."""
    reports, objects, rows = scene.layers["track"].rows, scene.truth["object"], []
    for boat in objects.ids:
        if not len(own := reports[reports["object"] == boat]):
            rows.append([f"{boat:.0f}", "", "", "", "none", "", "", "", ""])
            continue
        track, truth = own[-1], objects.at(own[-1]["time_s"])
        rows.append(
            [
                f"{boat:.0f}",
                f"{track['time_s']:.0f}",
                *_metres(truth[truth["owner"] == boat][0]),
                f"{track['track']:.0f}",
                *_metres(track),
                f"{track['error_m']:.1f}",
                f"{math.hypot(*track['velocity_mps']):.1f}",
            ]
        )
    header = "Boat", "At s", "True east", "True north", "Track", "East m", "North m", "Error m", "Speed m/s"
    measures = score_of_tracks(scene).measures
    return (
        "Where are the boats? The last report of each one's track, from radar plots:\n"
        f"{text_table(header, rows)}\n"
        f"The boats were tracked {measures.held:.1%} of the time, "
        f"with an RMS error of {figure(measures.position_rms_m, '.1f')} m.\n"
        f"False tracks: {measures.false_tracks}. Times that a boat changed track: {measures.switches}."
    )


def _traffic(scene: Scene, counters: Mapping[str, int]) -> str:
    count = {name: f"{len(layer):,}" for name, layer in scene.layers.items()}
    lost = ", ".join(f"{name} {number:,}" for name, number in tally.losses(counters).items())
    return (
        f"In:  {count['bearing']} bearings and {count['plot']} plots, "
        f"in {counters.get('frames_received', 0):,} frames.\n"
        f"Out: {count['fix']} fixes, {count['track']} track reports and "
        f"{count['selected_plot']} selected plots. Lost: {lost or 'nothing'}."
    )


def _metres(row: Rows) -> list[str]:
    return [f"{value:.1f}" for value in row["at_m"]]
