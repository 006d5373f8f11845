"""Put a pin's model on a direct power injection (or 150 Ω emission) bench.

examples:
  spiceplug dpi pin.cir --power 30dBm --limit 5V -o immunity.csv
  spiceplug dpi package.cir --pin p2 --terminate p1=100nF,p3=open
  spiceplug dpi esd_pin.lib --transient --probe core --limit 0.2V --limit-on shift
  spiceplug dpi pin.cir --bench emission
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
_MOST_ROWS = 25


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a SPICE file that holds the pin's subcircuit")
    add_options(parser, "dpi", Outputs, BenchOptions)


def run(arguments: argparse.Namespace) -> int:
    warm_up()
    from spiceplug.emc.dpi import dpi

    result = dpi(arguments.model, **given(arguments, "dpi", Outputs, BenchOptions))
    warn(result.warnings)
    if arguments.json:
        print_json(result.to_dict())
    else:
        _print_result(result)
        print_written(arguments, "dpi")
    return 0 if result.passed else 1


def _print_result(result: "BenchResult") -> None:
    from spiceplug.emc.columns import COLUMNS, column_cell

    say(f"{'' if not result.findings else 'PASSED  ' if result.passed else 'FAILED  '}{result.name}")
    print_table(finding_rows(result.findings) + [["", "bench", note] for note in result.notes])
    volts = result.columns["pin_voltage_peak_v"].tolist()
    step, highest = math.ceil(len(volts) / _MOST_ROWS), max(range(len(volts)), key=volts.__getitem__)
    shown = sorted({*range(0, len(volts), step), highest, len(volts) - 1})
    say()
    rows = [[column_cell(name, column[row]) for name, column in result.columns.items()] for row in shown]
    print_table([[COLUMNS[name][0] for name in result.columns], *rows])
    if len(shown) < len(volts):
        say(f"  ({len(shown)} of {len(volts)} frequencies, with the highest pin voltage; -o writes them all)")
