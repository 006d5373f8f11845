"""Find a measured band-pass filter's coupling matrix, and what to tune.

examples:
  spiceplug extract filter.s2p
  spiceplug extract filter.s2p --order 6 --center 2GHz --bandwidth 40MHz -o matrix.json
  spiceplug extract filter.s2p --center 2GHz --bandwidth 40MHz --compare design.txt --report tuning.html
"""

import argparse
from typing import TYPE_CHECKING

from spiceplug.cli.arguments import add_options, given
from spiceplug.cli.terminal import print_json, print_table, say, warn
from spiceplug.cli.verdict import print_verdict, print_written
from spiceplug.extraction.options import ExtractOptions
from spiceplug.options.outputs import Outputs
from spiceplug.simulation.simulator import warm_up

if TYPE_CHECKING:
    from spiceplug.extraction.result import Extraction

USAGE = "FILTER.s2p [-o OUT.json] [options]"
_MOST_TO_TUNE = 10


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="FILTER.s2p", help="a two-port sweep that covers the pass band")
    add_options(parser, "extract", ExtractOptions, Outputs)


def run(arguments: argparse.Namespace) -> int:
    warm_up()
    from spiceplug.extraction.extract import extract
    from spiceplug.extraction.report import headline

    result = extract(arguments.input, **given(arguments, "extract", ExtractOptions, Outputs))
    warn(result.warnings)
    if arguments.json:
        print_json(result.to_dict() | {"output": arguments.output})
    else:
        print_verdict(result, headline(result._found))
        if result.order == result.suggested_order:
            _print_matrix(result)
        print_written(arguments, "extract")
    return 0 if result.passed else 1


def _print_matrix(result: "Extraction") -> None:
    from spiceplug.extraction.tables import coupling_table, line_table, resonator_table, tuning_table

    width, to_tune = result.bandwidth, [item for item in result.tuning if item.significant]
    tables = [resonator_table(result.resonators, width), coupling_table(result.couplings, width)]
    tables += [line_table(result.port_lines), *([tuning_table(to_tune[:_MOST_TO_TUNE], width)] if to_tune else [])]
    for table in tables:
        say()
        print_table(table)
    if len(to_tune) > _MOST_TO_TUNE:
        say(f"  (the largest {_MOST_TO_TUNE} of {len(to_tune)}; --report and --json have them all)")
    if result.tuning and not to_tune:
        say()
        say("  nothing to tune: no entry differs from the design by more than the data can tell")
