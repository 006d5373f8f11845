"""Build or check every case of a suite.

examples:
  spiceplug run suite.toml --junit results.xml --report reports
  spiceplug run suite.toml --record-baseline
  spiceplug run suite.toml --scheduler tcp://127.0.0.1:8786
"""

import argparse

from spiceplug.cli.arguments import add_options, given
from spiceplug.cli.terminal import print_json, print_table, say, warn
from spiceplug.suites.options import RunOptions
from spiceplug.suites.result import CaseResult

USAGE = "SUITE.toml [options]"


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("suite", metavar="SUITE.toml", help="[defaults], then [[case]] tables with data and model")
    add_options(parser, "run", RunOptions)


def run(arguments: argparse.Namespace) -> int:
    from spiceplug.suites.run import run as run_suite

    suite = run_suite(arguments.suite, **given(arguments, "run", RunOptions))
    warn(suite.warnings)
    if arguments.json:
        print_json(suite.to_dict())
        return 0 if suite.passed else 1
    print_table(
        [["", "case", "rms error", "tolerance", "passive", "elements", "worst view", ""], *map(_row, suite.cases)], ""
    )
    for case in suite.cases:
        for failure in case.failures:
            say(f"{case.name}: {failure}")
    say("{passed} passed, {failed} failed, {error} without a verdict; {cached} from the cache".format(**suite.counts))
    return 0 if suite.passed else 1


def _row(case: CaseResult) -> list[str]:
    return ["ok" if case.passed else case.status.upper(), case.name, *case.cells, "cached" * case.cached]
