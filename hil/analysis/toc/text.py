"""A sweep as tables for people."""

from collections.abc import Sequence

from hil.analysis.text_table import figure, text_table
from hil.analysis.toc.operating_points import OperatingPoint
from hil.analysis.toc.sweep import Need, Sweep


def describe(sweep: Sweep) -> str:
    parts = ["Gates in cells: " + ", ".join(f"{gate:g}" for gate in sweep.gates)]
    if sweep.meeting:
        count = f"{len(sweep.meeting)} of {len(sweep.points)}"
        parts.append(f"Operating points that meet the requirements ({count})\n{_points(sweep.meeting)}")
    else:
        parts.append(_points(sweep.points))
        if sweep.meeting is not None:
            parts.append("None of these operating points meets the requirements.")
    if sweep.needed:
        parts.append(f"Least signal that meets the requirements\n{_needs(sweep.needed)}")
    return "\n\n".join(parts)


def _points(points: Sequence[OperatingPoint]) -> str:
    header = (
        "Rule",
        "SNR dB",
        "Pfa",
        "Pd",
        "Pdt",
        "Pft",
        "Pdt, no false alarms",
        "Pft, no target",
        "False tracks",
    )
    rows = (
        [
            point.confirm,
            figure(point.snr_db, ".2f"),
            f"{point.pfa:.2e}",
            f"{point.pd:.4f}",
            f"{point.p_target_track:.4f}",
            f"{point.p_false_track:.4e}",
            f"{point.p_target_track_no_false_alarms:.4f}",
            f"{point.p_false_track_no_target:.4e}",
            point.expected_false_tracks,
        ]
        for point in points
    )
    return text_table(header, rows)


def _needs(needs: Sequence[Need]) -> str:
    header = "Rule", "Pfa", "SNR dB", "Pd", "False tracks", "SNR dB, interpolated", "Pd, interpolated"
    rows = (
        [
            need.confirm,
            f"{need.pfa:.2e}",
            figure(need.snr_db, ".2f"),
            f"{need.pd:.2f}",
            need.expected_false_tracks,
            figure(need.interpolated_snr_db, ".2f"),
            figure(need.interpolated_pd, ".2f"),
        ]
        for need in needs
    )
    return text_table(header, rows)
