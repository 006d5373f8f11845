"""Write any input as a clean impedance table or as Touchstone.

examples:
  spiceplug convert analyser_export.txt -o part.csv
  spiceplug convert bead.s2p --fixture series -o bead.s1p
  spiceplug convert matrix.txt --center 2.4GHz --bandwidth 40MHz -o filter.s2p
"""

import argparse

from spiceplug.cli.arguments import add_options, given
from spiceplug.cli.terminal import print_json, say, warn
from spiceplug.options.modelling import Options

USAGE = "INPUT -o OUT.csv|OUT.sNp [options]"


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a table, a Touchstone file or a coupling matrix")
    parser.add_argument("-o", "--output", required=True, metavar="OUT.csv|OUT.sNp", help="its extension picks the form")
    add_options(parser, "convert", Options)


def run(arguments: argparse.Namespace) -> int:
    from spiceplug.workflows.convert import convert

    data = convert(arguments.input, arguments.output, **given(arguments, "convert", Options))
    warn(data.origin.warnings)
    notes, points = list(data.origin.notes), len(data.frequency)
    if arguments.json:
        shape = {"ports": data.ports, "points": points}
        print_json({"output": arguments.output, **shape, "notes": notes, "warnings": list(data.origin.warnings)})
        return 0
    for note in notes:
        say(f"note: {note}")
    say(f"wrote {arguments.output}: {points} points")
    return 0
