import numpy as np
import pytest
import shapely

from hil.io.tables import read_table
from hil.view import moment, tally
from hil.view.layers import FIX, Layer, new_rows
from hil.view.lines import Line
from hil.view.scores import score_of_fixes, score_of_tracks
from hil.view.snapshot import Query, Source
from hil.wire.bearing_reports import METHODS
from tests.view.scenes import scene_of, unpack


def track(number, time_s, east_m=0.0, **fields):
    return Line("track", time_s, track=number, east_m=east_m, north_m=0.0, **fields)


def truth_in(folder, text):
    (folder / "truth.csv").write_text(text)
    return [read_table(folder / "truth.csv")]


def test_a_full_layer_forgets_the_oldest_but_not_a_quiet_emitters_last_fix():
    layer = Layer(FIX, 64, ("emitter",))
    layer.append(new_rows(FIX, 2, time_s=[0, 1], emitter=7))
    for time_s in range(2, 1000):
        layer.append(new_rows(FIX, 3, time_s=time_s, emitter=8))
        assert len(layer) <= 64
    assert layer.current()[["emitter", "time_s"]].tolist() == [(7, 1), (8, 999)]


def test_a_moment_holds_the_past_and_nothing_of_the_future(harbour):
    shown = unpack(Source(harbour.scene).snapshot(Query(time_s=40, afterglow_s=10)))
    times_s = harbour.scene.layers["plot"].rows["time_s"]
    assert len(shown["plots"]) == ((times_s >= 30) & (times_s <= 40)).sum() > 0
    assert len(shown["fixes"]) == 2 * len(METHODS)
    assert set(shown["fixes"]["time_s"]) == {40}
    assert all(shown[name]["time_s"].max() <= 40 for name in ("tracks", "trails", "bearings", "paths"))


@pytest.mark.parametrize(("time_s", "alive"), [(21, [1, 2]), (29, [1, 2]), (31, [2]), (60, [2])])
def test_a_track_goes_when_its_reports_have_stopped(time_s, alive):
    scene = scene_of([track(1, t) for t in range(0, 21, 4)] + [track(2, t) for t in range(0, 61, 4)])
    assert moment.tables_at(scene, time_s, 30, 0)["tracks"]["track"].tolist() == alive


def test_the_bearings_marked_as_rejected_are_the_wild_ones(harbour):
    scene = harbour.scene
    bearings = moment.with_rejections(scene, scene.layers["bearing"].rows[60:], METHODS.index("robust"))
    true_m = {row["owner"]: row["at_m"] for row in scene.truth["emitter"].paths()}
    toward_m = np.array([true_m[emitter] for emitter in bearings["emitter"]]) - bearings["at_m"]
    cosine = (toward_m * bearings["ahead"]).sum(axis=1) / np.linalg.norm(toward_m, axis=1)
    off_deg = np.degrees(np.arccos(cosine))
    assert bearings["rejected"][off_deg > 20].mean() > 0.95
    assert bearings["rejected"][off_deg < 3].mean() < 0.02


def test_the_running_figures_end_at_those_of_the_scorer(harbour):
    scene = harbour.scene
    running = {each["method"]: each for each in tally.method_tallies(scene, np.inf, -np.inf)}
    scored = score_of_fixes(scene).methods
    assert len(scored) == len(METHODS)
    for method in scored:
        assert running[method.method]["error_m"] == pytest.approx(method.median_error_m, abs=0.01)
        assert running[method.method]["inside"] == pytest.approx(method.coverage_of_all, abs=0.01)
    tracking = tally.track_tally(scene, 60, moment.tables_at(scene, 60, 30, 0))
    assert tracking["rms_m"] == pytest.approx(score_of_tracks(scene).measures.position_rms_m, rel=0.25)


def test_inclusion_in_a_polygon_agrees_with_shapely(tmp_path):
    random = np.random.default_rng(2)
    hulls = [
        shapely.MultiPoint(random.normal(random.normal(0, 1, 2), 1, (7, 2))).convex_hull for _ in range(60)
    ]
    rings = [hull.exterior.coords[:-1][:: random.choice([-1, 1])] for hull in hulls] + [()]
    lines = [Line("region", 0, east_m=0, north_m=0, intersection_m=tuple(ring)) for ring in rings]
    scene = scene_of(lines, truth_in(tmp_path, "emitter,east_m,north_m\n1,0.2,0.1\n"))
    expected = [hull.contains(shapely.Point(0.2, 0.1)) for hull in hulls] + [False]
    assert 10 < sum(expected) < 50
    assert scene.layers["region"].rows["inside"].tolist() == expected


def test_a_track_is_set_against_the_object_at_its_own_time_even_without_a_date(tmp_path):
    midnight_s = 19000 * 86400
    rows = "".join(f"{midnight_s + 100 + t},boat,{10 * t},0\n" for t in range(0, 21, 2))
    reports = [track(1, 103, 33, cov_m2=(4, 0, 4)), track(1, 105, 56, cov_m2=(4, 0, 4)), track(2, 107, 900)]
    scene = scene_of(reports, truth_in(tmp_path, "time_s,object,east_m,north_m\n" + rows))
    judged = scene.layers["track"].rows
    assert judged["error_m"] == pytest.approx([3, 6, np.nan], nan_ok=True, abs=1e-4)
    assert judged["inside"][:2].tolist() == [1, 0]
    assert scene.names.label(judged["object"][0]) == "boat"


def test_what_cannot_be_drawn_is_counted():
    site = {"east_m": 0, "north_m": 0}
    scene = scene_of(
        [
            Line("plot", 0, **site, range_m=5, azimuth_deg=90),
            Line("plot", 0, **site, range_m=-5, azimuth_deg=90),
            Line("plot", 0, **site, range_m=5, azimuth_deg=np.inf),
            Line("bearing", 0, **site),
            Line("fix", None, **site),
            track(1, 0, 1e300),
        ]
    )
    assert scene.layers["plot"].rows["at_m"].round(9).tolist() == [[5, 0]]
    counts = {"plot": 2, "bearing": 1, "fix": 1, "track": 1}
    assert scene.problems == {f"{name}_lines_not_drawn": count for name, count in counts.items()}
