"""`hil calibrate bearings`."""

from collections import Counter
from pathlib import Path

import click
import numpy as np

from hil.analysis.bearing_calibration.calibrate import Calibration, calibrate
from hil.analysis.bearing_calibration.conventions import wrong_conventions
from hil.analysis.bearing_calibration.trial import Trial, trial_of
from hil.analysis.text_table import figure, text_table
from hil.cli.options import FILE, check_outputs, config_options
from hil.cli.output import warn_of
from hil.cli.progress import with_progress
from hil.core.config.load import load_config, to_toml
from hil.core.errors import InputError
from hil.io.files import read_frames, rereadable
from hil.io.tables import read_table
from hil.wire.layout import Kind

_FEW_EMITTERS = 5
_MODEL_KEYS = ("sigma_deg", "place_sigma_deg", "place_length_m", "sensor_sigma_deg", "floor_m")


@click.command()
@click.argument("file", type=FILE)
@click.option("--truth", type=FILE, required=True, help="A CSV file of the emitters' positions.")
@click.option("-o", "--output", type=FILE, required=True, help="The configuration to write.")
@config_options
def command(
    file: Path, truth: Path, output: Path, config_source: str | None, overrides: tuple[str, ...]
) -> None:
    """Fit the bearing error model from a trial with known emitters.

    Bearings on emitters that the truth does not list are left out.
    """
    check_outputs([output], [file, truth])
    config, problems = load_config(config_source, overrides), Counter[str]()
    read = with_progress(read_frames(file, config, problems), "Frames")
    frames = [frame for frame in read if frame.kind in (Kind.BEARINGS, Kind.NAMES)]
    warn_of(problems)
    trial = trial_of(frames, str(file), read_table(rereadable(truth)))
    if faults := wrong_conventions(trial):
        raise InputError(f"{file}: {'; '.join(faults)}. Convert them to degrees clockwise from north")
    calibration = calibrate(frames, trial, config)
    output.write_text(to_toml(calibration.config, changed_only=True), encoding="utf-8")
    click.echo("\n\n".join(_paragraphs(trial, calibration)))


def _paragraphs(trial: Trial, calibration: Calibration) -> list[str]:
    angles, fixed = calibration.angles, len(calibration.held)
    summary = f"{len(trial.sensor):,} bearings on {len(set(trial.emitter))} emitters"
    summary += f"; {angles.outlier_share:.1%} are outliers."
    if trial.bearings_without_truth:
        summary += f" {trial.bearings_without_truth:,} more have no truth."
    mountings = (
        [
            own.sensor,
            own.bearings,
            *(figure(x, ".2f") for x in (own.offset_deg, own.uncertainty_deg, own.correction_deg)),
        ]
        for own in angles.mountings
    )
    model = (
        [f"bearings.{key}", figure(getattr(calibration.config.bearings, key), "g")] for key in _MODEL_KEYS
    )
    result = "The trial gives no fix, so floor_m could not be fitted."
    if fixed:
        result = (
            f"On the trial itself {calibration.held.sum()} of {fixed} ellipses hold; the median error is "
            f"{np.median(calibration.errors_m):.3g} m "
            f"and the median radius {np.median(calibration.radii_m):.3g} m."
        )
    if 0 < fixed < _FEW_EMITTERS:
        result += " With so few emitters floor_m is cautious; more would tighten it."
    return [
        summary,
        text_table(["Sensor", "Bearings", "Mounting offset °", "± °", "Taken off °"], mountings),
        text_table(["Key", "Value"], model),
        result,
    ]
