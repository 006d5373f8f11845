"""A verdict as text."""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from spiceplug.cli.arguments import given
from spiceplug.cli.terminal import print_table, say
from spiceplug.core.units import format_band
from spiceplug.options.outputs import Outputs
from spiceplug.options.settings import parse_settings

if TYPE_CHECKING:
    from spiceplug.core.verdict import Finding
    from spiceplug.workflows.results import Result


def print_verdict(result: "Result", what: str) -> None:
    data = result.data
    say(f"{'PASSED' if result.passed else 'FAILED'}  {result.name}: {what}")
    shape = "impedance" if data.two_terminal else f"{data.ports}-port"
    rows = [["", "input", f"{data.origin.name}: {shape}, {len(data.frequency)} points, {format_band(*data.band)}"]]
    print_table(rows + finding_rows(result.verdict.findings) + [["", "note", note] for note in result.notes])


def finding_rows(findings: Iterable["Finding"]) -> list[list[str]]:
    return [["ok" if item.ok else "FAIL" if item.required else "!", item.name, item.detail] for item in findings]


def print_written(arguments: argparse.Namespace, command: str) -> None:
    for path in parse_settings(Outputs, command, given(arguments, command, Outputs)).paths:
        say(f"wrote {path}")
