"""`hil score`."""

import math
from pathlib import Path

import click
import msgspec

from hil.analysis.scoring.fixes import FixScore, score_fixes
from hil.analysis.scoring.score import DEFAULT_METHOD, METHODS, TrackScore, score_tracks
from hil.analysis.scoring.text import fixes_text, tracks_text
from hil.cli.options import FILE
from hil.core.errors import InputError
from hil.core.log import log
from hil.io.reports_file import read_reports
from hil.io.tables import read_table


@click.command()
@click.argument("reports_file", metavar="TRACKS", type=FILE)
@click.option("--truth", "truth_file", type=FILE, required=True, help="CSV file of objects or emitters.")
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default=DEFAULT_METHOD,
    help="How to tell which track is which object.",
)
@click.option(
    "--gate-m",
    type=click.FloatRange(0, 1e7, min_open=True),
    help="How near a track must be to hold an object.  [default: 50, or 1000 for aircraft]",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(reports_file: Path, truth_file: Path, method: str, gate_m: float | None, as_json: bool) -> None:
    """Say which track is which object, and how good the tracking was.

    TRACKS is JSON Lines, a recording of reports, a CSV file or ASTERIX CAT062.
    Against the truth of emitters, its fixes are scored.
    """
    if gate_m and math.isnan(gate_m):
        raise InputError("--gate-m: not a number")
    truth = read_table(truth_file)
    if not truth.labels:
        raise InputError(f"{truth_file}: a header and no rows")
    reports = read_reports(reports_file, truth.geodetic)
    of_emitters = truth.label_column == "emitter"
    wanted, others = (reports.fixes, reports.tracks) if of_emitters else (reports.tracks, reports.fixes)
    if others.labels and not wanted.labels:
        raise InputError(
            f"{reports_file} has {'tracks' if of_emitters else 'fixes'}, whose truth needs the columns "
            f"{'time_s and object' if of_emitters else 'emitter and position'}; "
            f"{truth_file} is the truth of {truth.label_column}s"
        )
    if not wanted.labels:
        log.warning("nothing_to_score", file=str(reports_file))
    elif truth.geodetic and not wanted.geodetic:  # the truth may give both kinds of position
        truth = read_table(truth_file, prefer_local=True)

    score: FixScore | TrackScore
    if of_emitters:
        text = fixes_text(score := score_fixes(reports.fixes, truth))
    else:
        text = tracks_text(score := score_tracks(reports.tracks, truth, method, gate_m))
    click.echo(msgspec.json.encode(score) if as_json else text)
    for problem in score.problems if as_json else ():
        log.warning(problem.kind, detail=problem.message)
