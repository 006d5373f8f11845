"""Flags made from the declared options."""

import argparse
from typing import Any

from spiceplug.options.settings import flag, settings_of


def add_options(parser: argparse.ArgumentParser, command: str, *records: Any) -> None:
    groups: dict[str, Any] = {}
    for record in records:
        for name, setting in settings_of(record, command).items():
            if setting.group not in groups:
                groups[setting.group] = parser.add_argument_group(setting.group)
            flags = ["-o", flag(name)] if name == "output" else [flag(name)]
            form = {"metavar": setting.metavar} if setting.metavar else {"action": "store_true"}
            groups[setting.group].add_argument(*flags, default=None, help=setting.help.replace("%", "%%"), **form)


def given(arguments: argparse.Namespace, command: str, *records: Any) -> dict[str, Any]:
    return {name: getattr(arguments, name) for record in records for name in settings_of(record, command)}
