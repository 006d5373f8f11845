"""Put a pin's model on a direct power injection (or 150 Ω emission) bench.

examples:
  spiceplug dpi pin.cir --power 30dBm --limit 5V -o immunity.csv
  spiceplug dpi package.cir --pin p2 --terminate p1=100nF,p3=open
  spiceplug dpi esd_pin.lib --transient --probe core --limit 0.2V --limit-on shift
  spiceplug dpi chip.ibs --pin 1 --measured failures.csv -o threshold.csv
  spiceplug dpi chip.ibs --pin 1 --limit threshold.csv --filter rc.cir
  spiceplug dpi chip.ibs --pin 2 --state low --bench emission --source clock.csv --mask mask.csv
"""

import argparse
import math
from typing import TYPE_CHECKING

from spiceplug.cli.arguments import add_options, given
from spiceplug.cli.terminal import print_json, print_table, say, warn
from spiceplug.cli.verdict import finding_rows, print_written
from spiceplug.emc.options import BenchOptions
from spiceplug.options.outputs import Outputs
from spiceplug.simulation.simulator import warm_up

if TYPE_CHECKING:
    from spiceplug.emc.result import BenchResult

USAGE = "MODEL [-o OUT.csv] [options]"
_MOST_ROWS, _MOST_HARMONICS = 25, 12


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="MODEL", help="a SPICE file that holds the pin's subcircuit, or an IBIS file")
    add_options(parser, "dpi", Outputs, BenchOptions)


def run(arguments: argparse.Namespace) -> int:
    warm_up()
    from spiceplug.emc.dpi import dpi

    result = dpi(arguments.input, **given(arguments, "dpi", Outputs, BenchOptions))
    warn(result.warnings)
    if arguments.json:
        print_json(result.to_dict())
    else:
        _print_result(result)
        print_written(arguments, "dpi")
    return 0 if result.passed else 1


def _print_result(result: "BenchResult") -> None:
    from spiceplug.emc.columns import COLUMNS, column_cell, severity

    say(f"{'' if not result.findings else 'PASSED  ' if result.passed else 'FAILED  '}{result.name}")
    print_table(finding_rows(result.findings) + [["", "bench", note] for note in result.notes])
    scores = severity(result.columns).tolist()
    step, highest = math.ceil(len(scores) / _MOST_ROWS), max(range(len(scores)), key=scores.__getitem__)
    shown = sorted({*range(0, len(scores), step), highest, len(scores) - 1})
    if "level_dbuv" in result.columns:  # an even stride could land on the harmonics that cancel
        shown = sorted(sorted(range(len(scores)), key=scores.__getitem__)[-_MOST_HARMONICS:])
    say()
    rows = [[column_cell(name, column[row]) for name, column in result.columns.items()] for row in shown]
    print_table([[COLUMNS[name][0] for name in result.columns], *rows])
    if len(shown) < len(scores):
        worst = "least margin" if "margin_db" in result.columns else "highest level"
        worst = worst if result.columns.keys() & {"margin_db", "level_dbuv"} else "highest pin voltage"
        say(f"  ({len(shown)} of {len(scores)} frequencies, with the {worst}; -o writes them all)")
