"""`hil study toc`."""

import itertools

import click
import numpy as np

from firmware_sim.studies.toc import draw_tracks, try_engine
from hil.analysis.text_table import text_table
from hil.analysis.toc.probabilities import Rule, common_gate_history
from hil.cli.progress import with_progress

RULES = Rule(2, 3), Rule(3, 4), Rule(4, 5)
PD = 0.7
GATES, DRAWN_PFA, DRAWS = (1, 51, 124, 225), 0.05, 4_000_000
ENGINE_PFAS = 1e-4, 1e-3


@click.command()
@click.option("--waves", type=click.IntRange(1), default=100, help="Of 24 targets each, for the engine.")
@click.option("--seed", type=click.IntRange(0), default=1)
def command(waves: int, seed: int) -> None:
    """Hold the predictions of `hil toc` against a Monte Carlo, and against the engine's M-of-N rule."""
    random = np.random.default_rng(seed)
    rows = []
    for rule in RULES:
        beside, alone = (common_gate_history(pd, DRAWN_PFA, rule, GATES) for pd in (PD, 0))
        drawn, drawn_alone = (draw_tracks(pd, DRAWN_PFA, rule, GATES, DRAWS, random) for pd in (PD, 0))
        pairs = (beside.target, drawn.target), (beside.false, drawn.false), (alone.false, drawn_alone.false)
        rows.append([str(rule), *(f"{predicted:.4g} / {found:.4g}" for predicted, found in pairs)])
    click.echo(f"Predicted / drawn, at Pd {PD} and Pfa {DRAWN_PFA}, in {DRAWS:,} trials")
    click.echo(text_table(("Rule", "Pdt", "Pft", "Pft, no target"), rows))

    rows = []
    cases = list(itertools.product(RULES, ENGINE_PFAS))
    for rule, pfa in with_progress(cases, "Cases", len(cases)):
        predicted, measured, targets, false_plots = try_engine(PD, pfa, rule, waves, random)
        target = f"{predicted.target:.3f} / {measured.target:.3f}"
        false = f"{predicted.false * false_plots:,.1f} / {measured.false * false_plots:,.0f}"
        rows.append([str(rule), f"{pfa:g}", f"{targets:,}", target, f"{false_plots:,}", false])
    click.echo(f"\nPredicted / the engine's, at Pd {PD}")
    click.echo(text_table(("Rule", "Pfa", "Targets", "Pdt", "False plots", "False tracks"), rows))
