"""The static report: one HTML file that needs nothing else, or its picture alone."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from string import Template

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from hil.analysis.scoring.text import fixes_text, tracks_text
from hil.analysis.text_table import figure
from hil.view.ellipses import semi_axes_m
from hil.view.layers import Rows, by_value, last_code
from hil.view.picture import METHOD_STYLES, TRACK_COLOURS, draw_scene
from hil.view.scene import Scene
from hil.view.scores import score_of_fixes, score_of_tracks
from hil.view.tally import error_curve
from hil.wire.bearing_reports import METHODS

_DOTS_AN_INCH = 130
_CURVE_POINTS = 150
_MOST_TABLE_ROWS = 300
_DATES_FROM_S = 3e8  # smaller times count from a midnight, or from a start
_NOUNS = {
    "plot": "plots",
    "selected_plot": "selected plots",
    "track": "track reports",
    "bearing": "bearings",
    "fix": "fixes",
}


def picture_png(scene: Scene) -> bytes:
    with _plain_text():
        return _saved(draw_scene(scene), "png")


def report_html(scene: Scene) -> bytes:
    problems = [(name, f"{count:,}") for name, count in sorted((+scene.problems).items())]
    sections = [_inline(lambda: draw_scene(scene))]
    sections += ["<h2>Input problems</h2>", _table(("Problem", "Count"), problems) or "<p>None.</p>"]
    if len(scene.layers["fix"]) or "emitter" in scene.truth:
        sections += ["<h2>Fixes</h2>", *_fixes(scene)]
    if len(scene.layers["track"]) or "object" in scene.truth:
        sections += ["<h2>Tracks</h2>", *_tracks(scene)]
    page = Template((Path(__file__).parent / "report.html").read_text(encoding="utf-8"))
    text = page.substitute(title=escape(scene.title), summary=_summary(scene), sections="\n".join(sections))
    return text.encode(errors="replace")


def _summary(scene: Scene) -> str:
    first_s, last_s = scene.span_s()
    start = f"{first_s:.1f} s"
    if first_s > _DATES_FROM_S:
        start = f"{datetime.fromtimestamp(first_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
    counts = [f"{len(scene.layers[name]):,} {noun}" for name, noun in _NOUNS.items() if scene.layers[name]]
    return f"{', '.join(counts)}; {last_s - first_s:,.0f} s from {start}."


def _fixes(scene: Scene) -> Iterator[str]:
    methods = by_value(scene.layers["fix"].rows, "method")
    if "emitter" in scene.truth:
        yield _chart(scene, methods, "Median error, m")
        yield f"<pre>{escape(fixes_text(score_of_fixes(scene)))}</pre>"
    else:
        yield _chart(scene, list(map(_with_own_error, methods)), "Median 95 % semi-major axis, m")
    last = np.sort(scene.layers["fix"].current(), order=["emitter", "method"])
    place = ("Latitude °", "Longitude °") if scene.ground else ("East m", "North m")
    rows = [
        (
            scene.names.label(fix["emitter"]),
            METHODS[int(fix["method"])],
            *_position(scene, fix),
            " × ".join(figure(axis_m, ".2f") for axis_m in semi_axes_m(fix["cov_m2"])),
            *(figure(fix[name], ",.0f") for name in ("bearings_used", "bearings_rejected")),
        )
        for fix in last
    ]
    yield _table(("Emitter", "Last fix by", *place, "95 % semi-axes m", "Bearings used", "Rejected"), rows)


def _tracks(scene: Scene) -> Iterator[str]:
    reports, first_s = scene.layers["track"].rows, scene.span_s()[0]
    if "object" in scene.truth:
        yield _chart(scene, [reports], "Median error on an object, m")
        yield f"<pre>{escape(tracks_text(score_of_tracks(scene)))}</pre>"
        return
    yield _chart(scene, [_with_own_error(reports)], "Median 95 % semi-major axis, m")
    rows = [
        (
            scene.names.label(track["track"][0]),
            *(f"{time_s - first_s:.1f}" for time_s in track["time_s"][[0, -1]]),
            len(track),
            f"{track['coasting'].mean():.0%}",
            figure(np.median(np.hypot(*track["velocity_mps"].T)), ".1f"),
            *(last_code(track, name) or "-" for name in ("squawk", "address")),
        )
        for track in by_value(reports, "track")
    ]
    yield _table(("Track", "From s", "To s", "Reports", "Coasting", "Speed m/s", "Mode 3/A", "Address"), rows)


def _with_own_error(rows: Rows) -> Rows:
    """Without truth, the error that a report states for itself is all there is."""
    rows = rows.copy()
    rows["error_m"] = semi_axes_m(rows["cov_m2"])[0]
    return rows


def _position(scene: Scene, row: Rows) -> list[str]:
    if scene.ground:
        return [f"{angle_deg:.7f}" for angle_deg in scene.ground.unproject(row["at_m"][None])[0]]
    return [f"{value_m:.2f}" for value_m in row["at_m"]]


def _chart(scene: Scene, series: Sequence[Rows], quantity: str) -> str:
    """Each series is of tracks, or of one method's fixes."""
    first_s, last_s = scene.span_s()
    unit, unit_s = ("h", 3600) if last_s - first_s > 6 * 3600 else ("s", 1)

    def draw() -> Figure:
        chart = Figure(figsize=(11, 3), layout="constrained")
        axes = chart.subplots(subplot_kw={"yscale": "log", "ylabel": quantity})
        for rows in series:
            name, (colour, marker, line) = "tracks", (TRACK_COLOURS[0], "s", "-")
            if "method" in (rows.dtype.names or ()):
                name, (colour, marker, line) = (
                    METHODS[int(rows["method"][0])],
                    METHOD_STYLES[int(rows["method"][0])],
                )
            time_s, error_m = error_curve(rows, _CURVE_POINTS).T
            axes.plot(
                (time_s - first_s) / unit_s, error_m, marker + line, color=colour, ms=2.5, lw=1, label=name
            )
        axes.set_xlabel(f"Time since the start, {unit}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(lambda value, _: f"{value:g}" * (f"{value:e}"[0] in "25"))
        axes.grid(alpha=0.3, which="both")
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
        return chart

    return _inline(draw) if any((rows["error_m"] > 0).any() for rows in series) else ""


def _table(header: Sequence[str], rows: Sequence[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>\n"

    if not rows:
        return ""
    body = "".join(line("td", row) for row in rows[:_MOST_TABLE_ROWS])
    more = f"<p>And {len(rows) - _MOST_TABLE_ROWS:,} more.</p>" if len(rows) > _MOST_TABLE_ROWS else ""
    return f'<div class="rows"><table>\n{line("th", header)}{body}</table></div>{more}'


def _inline(draw: Callable[[], Figure]) -> str:
    with _plain_text():
        svg = _saved(draw(), "svg").decode()
    return f"<figure>{svg[svg.index('<svg') :]}</figure>"


def _saved(chart: Figure, file_format: str) -> bytes:
    file = io.BytesIO()
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type") if file_format == "svg" else ())
    chart.savefig(file, format=file_format, dpi=_DOTS_AN_INCH, bbox_inches="tight", metadata=unsigned)
    return file.getvalue()


@contextmanager
def _plain_text() -> Iterator[None]:
    """A name with dollars in it is no formula, and stays text in SVG, where the browser has more glyphs."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rc("text", parse_math=False, usetex=False)
        matplotlib.rc("svg", fonttype="none", hashsalt="hil")
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
