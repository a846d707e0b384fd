"""A scene's reports, scored as `hil score` scores them."""

from typing import Any

import numpy as np

from hil.analysis.scoring.fixes import FixScore, score_fixes
from hil.analysis.scoring.score import TrackScore, score_tracks
from hil.io.reports_file import FixTable
from hil.io.tables import PositionTable
from hil.view.layers import Rows
from hil.view.scene import Scene
from hil.wire.bearing_reports import METHODS


def score_of_tracks(scene: Scene) -> TrackScore:
    rows, truth = scene.layers["track"].rows, scene.truth_tables["object"]
    columns = _columns(scene, rows, "track", rows["alt_m"], truth.geodetic)
    return score_tracks(PositionTable(**columns, velocity_mps=rows["velocity_mps"]), truth)


def score_of_fixes(scene: Scene) -> FixScore:
    rows, truth = scene.layers["fix"].rows, scene.truth_tables["emitter"]
    columns = _columns(scene, rows, "emitter", rows["up_m"], truth.geodetic)
    method = np.array(METHODS)[rows["method"].astype(np.intp)]
    return score_fixes(FixTable(**columns, method=method, cov_m2=rows["cov_m2"]), truth)


def _columns(scene: Scene, rows: Rows, noun: str, height_m: Rows, geodetic: bool) -> dict[str, Any]:
    ids, label_index = np.unique(rows[noun], return_inverse=True)
    position = scene.ground.unproject(rows["at_m"]) if geodetic and scene.ground else rows["at_m"]
    return {
        "source": scene.title,
        "labels": [scene.names.label(number) for number in ids],
        "label_index": label_index,
        "position": np.column_stack([position, height_m]),
        "geodetic": geodetic,
        "lines": np.arange(1, len(rows) + 1),
        "time_s": rows["time_s"].copy(),
        "label_column": noun,
    }
