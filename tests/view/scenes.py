"""Made-up input for scenes, and a reader of snapshots that shares no code with the page's."""

import json
from contextlib import contextmanager

import numpy as np

from hil.view.lines import Line
from hil.view.scene import Scene
from hil.view.server import PageServer

MARKUP = "<img src=x onerror=document.title='run'>&amp;$a^$"
CROWD_PLOTS, CROWD_TRACKS, CROWD_END_S = 20_000, 500, 120.0


def scene_of(lines, truth=(), title="made up"):
    scene = Scene(title, truth)
    scene.add(lines)
    scene.finish()
    return scene


def crowded_scene():
    """At its end 20,000 plots glow, and 500 tracks have their whole trails."""
    random = np.random.default_rng(1)
    plots = random.uniform((CROWD_END_S - 29, 100, 0), (CROWD_END_S, 9000, 360), (CROWD_PLOTS, 3)).tolist()
    lines = [Line("plot", t, east_m=0, north_m=0, range_m=r, azimuth_deg=a) for t, r, a in plots]
    for track, (east, north, v_east, v_north) in enumerate(random.uniform(-1, 1, (CROWD_TRACKS, 4)).tolist()):
        motion = {"v_east_mps": 15 * v_east, "v_north_mps": 15 * v_north, "cov_m2": (100, 0, 100)}
        for time_s in np.linspace(0, CROWD_END_S, 49).tolist():
            east_m, north_m = 6000 * east + 15 * v_east * time_s, 6000 * north + 15 * v_north * time_s
            lines.append(Line("track", time_s, track=track, east_m=east_m, north_m=north_m, **motion))
    return scene_of(lines)


def write_bearings(path, sensor="a", emitter="b"):
    """Exact bearings on (0, 1000), from a receiver that drives east."""
    rows = [
        f"{t},{sensor},{emitter},{east},0,{np.degrees(np.arctan2(-east, 1000)) % 360}"
        for t, east in enumerate(range(-1000, 1001, 50))
    ]
    path.write_text("\n".join(["time_s,sensor,emitter,east_m,north_m,azimuth_deg", *rows, ""]))
    return path


@contextmanager
def serving(source, port=0):
    with PageServer(port) as server, server.showing(source):
        yield server


def unpack(snapshot):
    at = 4 + int.from_bytes(snapshot[:4], "little")
    header = json.loads(snapshot[4:at])
    for table in header["tables"]:
        dtype = np.dtype([(name, "<f8", (n,) if n > 1 else ()) for name, n in table["fields"].items()])
        header[table["name"]] = np.frombuffer(snapshot, dtype, table["count"], at)
        at += header[table["name"]].nbytes
    assert at == len(snapshot)
    return header
