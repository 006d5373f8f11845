"""Give the poles, zeros and polynomials of a coupling matrix.

examples:
  spiceplug poles matrix.txt
  spiceplug poles matrix.txt --center 2.4GHz --bandwidth 40MHz --q 3000
  spiceplug poles matrix.json --json
"""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from spiceplug.cli.arguments import add_options, given
from spiceplug.cli.terminal import print_json, print_table, say, warn
from spiceplug.core.units import format_complex, format_quantity
from spiceplug.options.modelling import Options
from spiceplug.options.settings import parse_settings

if TYPE_CHECKING:
    from spiceplug.workflows.poles import Filter

USAGE = "MATRIX [options]"


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("matrix", metavar="MATRIX", help="JSON, text, CSV, xlsx, .npy or .mat")
    add_options(parser, "poles", Options)


def run(arguments: argparse.Namespace) -> int:
    from spiceplug.workflows.poles import analyse

    found = analyse(arguments.matrix, parse_settings(Options, "poles", given(arguments, "poles", Options)))
    coupling = found.coupling
    warn(coupling.origin.warnings)
    if arguments.json:
        print_json(found.to_dict())
        return 0
    say(f"{coupling.origin.name}: order {coupling.order}, {len(coupling.ports)} port(s)")
    losses = ", ".join(f"{loss:.2f} dB at port {port}" for port, loss in enumerate(found.return_loss(), 1))
    print_table([["return loss", f"{losses} (the least for |Ω| ≤ 1)"], *(["note", n] for n in coupling.origin.notes)])
    _print_roots("poles", found.polynomials.poles, found)
    for entry, roots in found.polynomials.zeros.items():
        row, column = map(int, entry.split(","))
        if row >= column:
            _print_roots(f"{'reflection' if row == column else 'transmission'} zeros of S{entry}", roots, found)
    return 0


def _print_roots(title: str, roots: Iterable[complex], found: "Filter") -> None:
    say()
    rows = [[format_complex(root), format_quantity(f, "Hz", 7) if (f := found.hertz(root)) else ""] for root in roots]
    say(f"{title}: {len(rows) or 'none'}")
    print_table(rows)
