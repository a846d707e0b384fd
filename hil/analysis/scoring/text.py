"""Scores as tables for people. The summary comes last, where a terminal leaves it in view."""

from hil.analysis.scoring.cleaning import Problem
from hil.analysis.scoring.fixes import FixScore
from hil.analysis.scoring.measures import Measures
from hil.analysis.scoring.score import BiasSummary, TrackScore
from hil.analysis.scoring.segments import Assignment, Event
from hil.analysis.text_table import figure, text_table


def tracks_text(score: TrackScore) -> str:
    parts = [
        _assignments(score.assignments) if score.assignments else "No tracks.",
        "\n".join(map(_event, score.events)),
        _problems(score.problems),
        _reconstruction(score),
        _measures(score.measures),
    ]
    return "\n\n".join(filter(None, parts))


def fixes_text(score: FixScore) -> str:
    methods = [method.method for method in score.methods]
    error_m = {(fix.emitter, fix.method): fix.error_m for fix in score.last_fixes}
    emitter_rows = [
        [emitter, *(figure(error_m.get((emitter, method)), ".2f") for method in methods)]
        for emitter in dict.fromkeys(fix.emitter for fix in score.last_fixes)
    ]
    header = "Method", "Emitters", "Median m", "RMS m", "Max m", "In 95 % ellipse"
    method_rows = [
        [
            method.method,
            method.emitters,
            *(f"{value:.2f}" for value in (method.median_error_m, method.rms_error_m, method.max_error_m)),
            figure(method.coverage, ".1%"),
            method.fixes,
            f"{method.median_error_of_all_m:.2f}",
            figure(method.coverage_of_all, ".1%"),
        ]
        for method in score.methods
    ]
    unfixed = ", ".join(map(str, score.emitters_without_fix))
    parts = [
        "Error of each emitter's last fix, m\n" + text_table(["Emitter", *methods], emitter_rows),
        unfixed and f"Emitters without a fix: {unfixed}",
        _problems(score.problems),
        text_table([*header, "All fixes", "Median m", "In 95 % ellipse"], method_rows),
    ]
    return "\n\n".join(filter(None, parts if methods else ["No fixes.", *parts[1:3]]))


def _assignments(found: list[Assignment]) -> str:
    rows = (
        [
            part.track,
            "-" if part.object is None else part.object,
            "false" if part.object is None else part.role,
            f"{part.start_s:.1f}",
            f"{part.end_s:.1f}",
            part.points,
            figure(part.position_rms_m, ".1f"),
        ]
        for part in found
    )
    return text_table(("Track", "Object", "Role", "From s", "To s", "Points", "RMS m"), rows)


def _event(event: Event) -> str:
    (left, taken), when = event.objects, f"at {event.time_s:.1f} s"
    if event.kind == "swap":
        return f"Swap {when}: tracks {event.tracks[0]} and {event.tracks[1]} trade objects {left} and {taken}"
    return f"Fracture {when}: track {event.tracks[0]} goes from object {left} to {taken}"


def _problems(problems: list[Problem]) -> str:
    return "\n".join(problem.message for problem in problems)


def _reconstruction(score: TrackScore) -> str:
    tracks = {part.track for part in score.assignments}
    on_objects = {part.track for part in score.assignments if part.object is not None}
    rows: list[tuple[str, object]] = [
        ("Tracks", len(tracks)),
        ("On no object", len(tracks - on_objects)),
        ("Duals", sum(part.role == "dual" for part in score.assignments)),
        ("Fractures", sum(event.kind == "fracture" for event in score.events)),
        ("Swaps", sum(event.kind == "swap" for event in score.events)),
    ]
    return text_table(("Reconstruction", score.method), rows + (_bias(score.bias) if score.bias else []))


def _bias(bias: BiasSummary) -> list[tuple[str, object]]:
    terms = ("azimuth, °", bias.azimuth_deg), ("range, m", bias.range_m), ("time, s", bias.lag_s)
    return [
        ("Bias, RMS m", f"{bias.rms_m:.1f}"),
        ("  mean east, m", f"{bias.east_m:.1f}"),
        ("  mean north, m", f"{bias.north_m:.1f}"),
        *((f"  in {name}", f"{value:.2f}") for name, value in terms if value),
    ]


def _measures(measures: Measures) -> str:
    rows = [
        ("Held (completeness)", f"{measures.held:.1%}"),
        ("Other tracks a scan", f"{measures.other:.2f}"),
        ("Switches", measures.switches),
        ("False tracks", measures.false_tracks),
        ("Objects never held", f"{measures.objects_never_held} of {measures.objects}"),
        ("Position error, RMS m", figure(measures.position_rms_m, ".1f")),
        ("Velocity error, RMS m/s", figure(measures.velocity_rms_mps, ".2f")),
        ("Time to first track, s", figure(measures.time_to_first_track_s, ".1f")),
        ("GOSPA, m", f"{measures.gospa_m:.1f}"),
        ("  localisation", f"{measures.gospa_localisation_m:.1f}"),
        ("  missed", f"{measures.gospa_missed_m:.1f}"),
        ("  false", f"{measures.gospa_false_m:.1f}"),
    ]
    return text_table(("As reported", f"within {measures.gate_m:g} m"), rows)
