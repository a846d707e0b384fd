"""`hil toc`: the tracker operating characteristic."""

from pathlib import Path
from typing import Any

import click
import msgspec
import numpy as np

from hil.analysis.toc.gates import default_cell_m2, gates_of_constant_velocity, gates_of_engine
from hil.analysis.toc.operating_points import System
from hil.analysis.toc.probabilities import Rule
from hil.analysis.toc.sweep import Requirements, sweep
from hil.analysis.toc.text import describe
from hil.cli.options import config_options, plot_option
from hil.core.config.load import load_config
from hil.core.config.radar import MOST_LOOKS
from hil.core.errors import InputError

MOST_STEPS = 1000


class Number(click.ParamType[Any]):
    """A finite number from `low` to `high`, the ends left out if `open_ends`."""

    name = "number"

    def __init__(self, low: float, high: float, *, open_ends: bool = False) -> None:
        self.low, self.high, self.open_ends = low, high, open_ends

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = click.FLOAT.convert(value, param, ctx)
        if not self.low <= number <= self.high or (self.open_ends and number in (self.low, self.high)):
            span = "above {:g} and below {:g}" if self.open_ends else "from {:g} to {:g}"
            self.fail(f"{value} is not {span.format(self.low, self.high)}", param, ctx)
        return number


class Numbers(click.ParamType[Any]):
    """`a,b,c`, where any item may be `first:last:count`."""

    name = "list"

    def __init__(self, each: Number, *, logarithmic: bool = False) -> None:
        self.each, self.logarithmic = each, logarithmic

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        numbers = []
        for item in value.split(","):
            match item.split(":"):
                case [number]:
                    numbers.append(self.each.convert(number, param, ctx))
                case [first, last, count]:
                    ends = self.each.convert(first, param, ctx), self.each.convert(last, param, ctx)
                    steps = click.IntRange(2, MOST_STEPS).convert(count, param, ctx)
                    spaced = np.geomspace(*ends, steps) if self.logarithmic else np.linspace(*ends, steps)
                    numbers += [float(f"{number:.12g}") for number in spaced]
                case _:
                    self.fail(f"{item} is neither a number nor first:last:count", param, ctx)
        return numbers


def _rules(ctx: click.Context, param: click.Parameter, value: str | None) -> list[Rule]:
    rules = []
    for item in value.split(",") if value is not None else ():
        hits, _, looks = (part.strip() for part in item.partition("/"))
        if not (hits.isdecimal() and looks.isdecimal() and 1 <= int(hits) <= int(looks) <= MOST_LOOKS):
            raise click.BadParameter(f"{item} is not M/N with 1 <= M <= N <= {MOST_LOOKS}")
        rules.append(Rule(int(hits), int(looks)))
    return rules


OPEN_PROBABILITY = Number(0, 1, open_ends=True)
POSITIVE = Number(0, 1e9, open_ends=True)


@click.command()
@click.option(
    "--snr-db", type=Numbers(Number(-100, 100)), help="Signal-to-noise ratios.  [default: 6,8,10,12]"
)
@click.option("--pd", type=Numbers(Number(0, 1)), help="Detection probabilities, in place of --snr-db.")
@click.option(
    "--pfa",
    type=Numbers(OPEN_PROBABILITY, logarithmic=True),
    default="1e-10:1e-3:8",
    help="False-alarm probabilities, for one cell and one look.",
)
@click.option(
    "--confirm",
    "rules",
    callback=_rules,
    metavar="M/N,...",
    help="Confirmation rules.  [default: the configuration's, or 2/3]",
)
@click.option("--gates", type=Numbers(POSITIVE), help="The gate in cells after 0, 1, 2... misses.")
@click.option(
    "--accel-mps2", type=POSITIVE, default=4.0, help="Greatest acceleration, for the filter's gates."
)
@click.option("--period-s", type=POSITIVE, default=1.0, help="Time between looks.")
@click.option(
    "--bin-area",
    type=POSITIVE,
    help="A cell: range × range rate, or m² with --config.  [default: 1, or ±1 σ of a plot]",
)
@config_options
@click.option("--range-m", type=POSITIVE, default=4000.0, help="Where the gates of --config are worked out.")
@click.option("--cells", type=Number(0, 1e18), default=1e5, help="Resolution cells in a look.")
@click.option("--targets", type=Number(0, 1e18), default=10.0, help="Targets in a look.")
@click.option("--max-pfa", type=OPEN_PROBABILITY, help="Requirement: the highest Pfa.")
@click.option(
    "--min-p-track", type=OPEN_PROBABILITY, help="Requirement: the lowest target track probability."
)
@plot_option("the ROC and the TOC")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    snr_db: list[float] | None,
    pd: list[float] | None,
    pfa: list[float],
    rules: list[Rule],
    gates: list[float] | None,
    accel_mps2: float,
    period_s: float,
    bin_area: float | None,
    config_source: str | None,
    overrides: tuple[str, ...],
    range_m: float,
    cells: float,
    targets: float,
    max_pfa: float | None,
    min_p_track: float | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Predict how often a threshold and an M-of-N rule confirm targets, and false tracks.

    A LIST is a,b,c or first:last:count, and every combination is worked out.
    """
    if snr_db and pd:
        raise InputError("--snr-db and --pd: give one or the other")
    radar = load_config(config_source, overrides).radar if config_source or overrides else None
    if radar and gates:
        raise InputError("--gates and --config: give one or the other")
    rules = rules or [Rule(*radar.m_of_n()) if radar and radar.confirm != "score" else Rule(2, 3)]
    looks = max(rule.looks for rule in rules)
    if gates and len(gates) < looks - 1:
        raise InputError(
            f"--gates: {looks} looks need at least {looks - 1} gates, and there are {len(gates)}"
        )
    if radar:
        grown = gates_of_engine(radar, range_m, period_s, bin_area or default_cell_m2(radar, range_m), looks)
    else:
        grown = gates_of_constant_velocity(accel_mps2, period_s, bin_area or 1.0, looks)
    system = System(gates or grown, cells, targets)
    requirements = Requirements(max_pfa, min_p_track)
    result = sweep(system, rules, pfa, snr_db or [6.0, 8.0, 10.0, 12.0], pd, requirements)
    if plot:
        from hil.analysis.toc.plot import plot_characteristics

        plot_characteristics(result.points, plot, max_pfa, min_p_track)
    if as_json:
        lone_point = msgspec.to_builtins(result.points[0]) if len(result.points) == 1 else {}
        click.echo(msgspec.json.encode(lone_point | msgspec.to_builtins(result)))
    else:
        click.echo(describe(result))
