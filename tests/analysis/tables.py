"""Small tracks and truth, written out by hand."""

import numpy as np

from hil.io.tables import PositionTable

TIMES_S = np.arange(0, 300.0, 3)


def course(start_m, velocity_mps, times_s=TIMES_S):
    """Rows of time, east and north."""
    return np.column_stack([times_s, np.add(start_m, np.outer(times_s, velocity_mps))])


def table(paths, sigma_m=0.0, bias_m=(0, 0), seed=1):
    rows = np.concatenate(list(paths.values()))
    position = rows[:, 1:] + bias_m + np.random.default_rng(seed).normal(0, sigma_m, (len(rows), 2))
    return PositionTable(
        source="file",
        labels=list(paths),
        label_index=np.repeat(np.arange(len(paths)), [len(path) for path in paths.values()]),
        position=np.column_stack([position, np.full(len(rows), np.nan)]),
        geodetic=False,
        lines=np.arange(len(rows)) + 2,
        time_s=rows[:, 0],
    )


def write_csv(path, positions, label_column):
    axes = "lat_deg,lon_deg" if positions.geodetic else "east_m,north_m"
    rows = zip(positions.time_s, positions.label_index, positions.position, strict=True)
    lines = (f"{time_s},{positions.labels[index]},{at[0]},{at[1]}\n" for time_s, index, at in rows)
    path.write_text(f"time_s,{label_column},{axes}\n" + "".join(lines))
    return path
