"""The receiver's and the tracker's operating characteristics, side by side."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hil.analysis.toc.operating_points import OperatingPoint

LONGEST_LEGEND = 12
AXIS_LABELS = {
    "pfa": "Probability of false alarm",
    "snr_db": "SNR (dB)",
    "pd": "Probability of detection",
    "p_false_track": "Probability of a false track beside a target",
    "p_target_track": "Probability of a target track",
}


def plot_characteristics(
    points: Sequence[OperatingPoint], path: Path, max_pfa: float | None, min_p_target_track: float | None
) -> None:
    """Curves run along Pfa or along the signal, whichever was swept more finely."""
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    receiver, tracker = figure.subplots(1, 2)
    signal = "pd" if points[0].snr_db is None else "snr_db"
    along_pfa = len({p.pfa for p in points}) >= len({getattr(p, signal) for p in points})

    def name(point: OperatingPoint) -> str:
        if not along_pfa:
            return f"Pfa {point.pfa:.2g}"
        return f"Pd {point.pd:.3g}" if point.snr_db is None else f"{point.snr_db:.3g} dB"

    one_rule = [point for point in points if point.confirm == points[0].confirm]
    _curves(receiver, one_rule, "pfa" if along_pfa else signal, "pd", name)
    tracker_x = "p_false_track" if along_pfa else signal
    _curves(tracker, points, tracker_x, "p_target_track", lambda point: f"{point.confirm}, {name(point)}")
    receiver.set_title("Receiver operating characteristic")
    tracker.set_title("Tracker operating characteristic")
    if max_pfa is not None and along_pfa:
        receiver.axvline(max_pfa, color="black", linestyle="--", linewidth=1)
    if min_p_target_track is not None:
        tracker.axhline(min_p_target_track, color="black", linestyle="--", linewidth=1)
    figure.savefig(path, dpi=130)


def _curves(
    axes: Axes, points: Iterable[OperatingPoint], x: str, y: str, name: Callable[[OperatingPoint], str]
) -> None:
    curves = defaultdict(list)
    for point in sorted(points, key=lambda point: (point.confirm, point.pfa, point.pd)):
        curves[name(point)].append((getattr(point, x), getattr(point, y)))
    for label, curve in curves.items():
        axes.plot(*zip(*curve, strict=True), marker="o", markersize=3, label=label)
    if x in ("pfa", "p_false_track") and any(value > 0 for curve in curves.values() for value, _ in curve):
        axes.set_xscale("log")
    axes.set(xlabel=AXIS_LABELS[x], ylabel=AXIS_LABELS[y], ylim=(-0.02, 1.02))
    axes.grid(alpha=0.3)
    if len(curves) <= LONGEST_LEGEND:
        axes.legend(fontsize="small")
