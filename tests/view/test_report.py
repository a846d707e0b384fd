import io
import json
from html.parser import HTMLParser

import matplotlib.colors
import matplotlib.image
import numpy as np
import pyproj
import pytest
import shapely

from hil.analysis.scoring.fixes import score_fixes
from hil.analysis.scoring.score import score_tracks
from hil.analysis.scoring.text import fixes_text, tracks_text
from hil.cli.report import command
from hil.core.errors import InputError
from hil.io.reports_file import read_reports
from hil.io.tables import read_table
from hil.view.files import load_scene
from hil.view.geojson import geojson
from hil.view.lines import Line
from hil.view.picture import TRACK_COLOURS
from hil.view.report import picture_png, report_html
from tests.support import json_lines, run_hil
from tests.view.scenes import MARKUP, scene_of, write_bearings


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(page.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, text):
        self.texts.append(text)


def run_report(*arguments):
    command.main(list(map(str, arguments)), standalone_mode=False)


def test_the_report_is_one_file_with_the_picture_both_errors_and_the_scores(harbour, tmp_path):
    run_report(harbour.recording, *harbour.truth_options, "-o", tmp_path / "report.html")
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    page, reports = Parsed((tmp_path / "report.html").read_bytes()), read_reports(harbour.reports)
    assert page.tags.count("svg") == 3
    assert "script" not in page.tags
    assert {link[0:5] if link[0] != "#" else "#" for link in page.links} == {"#", "data:"}
    assert fixes_text(score_fixes(reports.fixes, read_table(harbour.emitters))) in page.texts
    assert tracks_text(score_tracks(reports.tracks, read_table(harbour.objects))) in page.texts


def test_without_truth_it_lists_the_tracks_and_what_was_wrong_with_the_input(harbour, tmp_path):
    recorded = bytearray(harbour.recording.read_bytes())
    recorded[len(recorded) // 2] ^= 1
    (damaged := tmp_path / "damaged.rec").write_bytes(recorded)
    texts = Parsed(report_html(load_scene([damaged]))).texts
    assert texts[texts.index("frames_missing") + 1] == "1"
    assert {"Coasting", "Median 95 % semi-major axis, m"} <= set(texts)


def test_names_stay_text(tmp_path):
    (truth := tmp_path / "truth.csv").write_text(f"emitter,east_m,north_m\n{MARKUP},0,1000\n")
    scene = load_scene([write_bearings(tmp_path / f"{MARKUP}.csv", MARKUP, MARKUP)], [read_table(truth)])
    page = Parsed(report_html(scene))
    assert "img" not in page.tags
    assert {f"{MARKUP}.csv", f"Receiver {MARKUP}", MARKUP} <= set(page.texts)


def test_the_picture_has_north_up_and_one_scale_on_both_axes():
    corners = [(0, 1000), (0, 0), (2000, 0)]  # an L, twice as wide as high
    lines = [Line("track", t, east_m=east, north_m=north) for t, (east, north) in enumerate(corners)]
    image = matplotlib.image.imread(io.BytesIO(picture_png(scene_of(lines))))
    in_colour = np.abs(image[..., :3] - matplotlib.colors.to_rgb(TRACK_COLOURS[0])).max(axis=2) < 0.05
    foot, stem = in_colour.sum(axis=1), in_colour.sum(axis=0)
    assert foot.max() / stem.max() == pytest.approx(2, rel=0.02)
    assert foot.argmax() > len(foot) / 2
    assert stem.argmax() < len(stem) / 2


def test_geojson_has_the_last_fixes_their_ellipses_and_the_tracks(harbour):
    features = json.loads(geojson(harbour.scene))["features"]
    shapes = [(feature["properties"], shapely.geometry.shape(feature["geometry"])) for feature in features]
    text, earth = harbour.reports.read_text(), pyproj.Geod(ellps="WGS84")
    last = {(fix["emitter"], fix["method"]): fix for fix in json_lines(text, "fix")}
    for kind in "fix", "ellipse":
        found = {(said["emitter"], said["method"]): shape for said, shape in shapes if said["type"] == kind}
        assert found.keys() == last.keys()
        for key, fix in last.items():
            assert found[key].centroid.coords[0] == pytest.approx((fix["lon_deg"], fix["lat_deg"]), abs=1e-7)
    for key, fix in last.items():
        area_m2 = earth.geometry_area_perimeter(found[key])[0]  # positive if anticlockwise, as RFC 7946 asks
        assert area_m2 == pytest.approx(np.pi * fix["semi_major_m"] * fix["semi_minor_m"], rel=0.01)
        tip = earth.fwd(fix["lon_deg"], fix["lat_deg"], fix["orientation_deg"], 0.98 * fix["semi_major_m"])
        assert found[key].contains(shapely.Point(tip[:2]))
    tracks = {said["track"]: shape.coords[-1] for said, shape in shapes if said["type"] == "track"}
    ends = {each["track"]: (each["lon_deg"], each["lat_deg"]) for each in json_lines(text, "track")}
    assert tracks == {track: pytest.approx(end, abs=1e-7) for track, end in ends.items()}


def test_geojson_of_local_metres_keeps_them_and_says_so(tmp_path):
    (tracks := tmp_path / "utm.csv").write_text("time_s,track,east_m,north_m\n0,1,279214.25,5359444.5\n")
    result = run_hil("report", tracks, "-o", tmp_path / "out.geojson")
    (feature,) = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [[279214.25, 5359444.5]] * 2
    assert "coordinates_in_metres" in result.stderr


def test_an_unknown_kind_of_output_is_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.html, \.png or \.geojson"):
        run_report(tmp_path / "absent.csv", "-o", tmp_path / "report.pdf")
