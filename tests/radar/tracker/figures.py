"""Prints the tables of docs/tracking.md: `python -m tests.radar.tracker.figures DATA_FOLDER`."""

import sys
from pathlib import Path

import numpy as np

from hil.io.files import read_frames
from tests.radar.scenes import SEA, run
from tests.radar.tracker.judging import airborne, measured, measures, simulated

SEEDS = range(1, 21)
COMPARED_SEEDS = range(1, 5)
COMPARED_SCENES = [(150, 0.8), (1000, 0.8), (2000, 0.8), (150, 0.5), (1000, 0.5), (150, 0.35), (1000, 0.35)]
COMPARED_RULES = ["score", "4/5", "7/8"]


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def cells_of(found):
    held, other = np.mean([(each.held, each.other) for each in found], axis=0)
    return f"{100 * held:.1f} %", f"{other:.2f}", sum(each.switches for each in found)


def on_scenes(scenes, *overrides):
    return [
        measures(run(frames, *SEA, *overrides, preset="marine").tracks, truth) for frames, truth in scenes
    ]


def print_accuracy(data):
    print_row("joyride", *cells_of([measured(data, "joyride")]))
    print_row("autoferry", *cells_of([measured(data, f"autoferry{number}") for number in (2, 4, 6, 16)]))
    for name in ("sea_150", "sea_1000"):
        print_row(f"simulated_{name}", *cells_of([measured(data, f"simulated_{name}", *SEA)]))
        found = on_scenes(simulated(name, seed) for seed in SEEDS)
        print_row(name, *cells_of(found))
        print_row("held, by seed", *sorted(f"{100 * each.held:.1f}" for each in found))
        print_row("other, by seed", *sorted(f"{each.other:.2f}" for each in found))
    for use_identity in ("false", "true"):
        frames = read_frames(data / "asterix/barcelona.ast")
        updating, pure, counts = airborne(run(frames, f"radar.use_identity={use_identity}", preset="air"))
        print_row(use_identity, f"{100 * updating:.2f} %", f"{100 * pure:.3f} %", *np.bincount(counts)[1:])


def print_comparison():
    for clutter, pd in COMPARED_SCENES:
        settings = f"radars.1.clutter_per_scan={clutter}", f"radars.1.pd={pd}"
        scenes = [simulated("sea_150", seed, *settings) for seed in COMPARED_SEEDS]
        cells = (
            cells_of(on_scenes(scenes, f"radar.confirm={rule}", f"radar.prefilter={switch}"))
            for rule in COMPARED_RULES
            for switch in ("false", "true")
        )
        print_row(clutter, pd, *(f"{held}, {other}" for held, other, _ in cells))


if __name__ == "__main__":
    print_accuracy(Path(sys.argv[1]))
    print_comparison()
