"""What `info` says of an IBIS file."""

from typing import Any

from spiceplug.cli.terminal import print_table, say
from spiceplug.core.units import format_quantity


def print_ibis(facts: dict[str, Any]) -> None:
    for component in facts["components"]:
        about = [component["manufacturer"], f"{len(component['pins'])} pins"]
        about.append(component["package_model"] and f"package model {component['package_model']}")
        _section(f"component {component['name']}: {', '.join(filter(None, about))}")
        print_table([["pin", "signal", "model"], *(list(pin.values()) for pin in component["pins"])])
    if facts["selectors"]:
        _section("model selectors, each with its default first")
        print_table([[name, ", ".join(models)] for name, models in facts["selectors"].items()])
    _section("models, in the typical corner")
    rows = [
        [model["name"], model["type"], _cell(model["supply_v"], "V"), _cell(model["c_comp_f"], "F"), _parts(model)]
        for model in facts["models"]
    ]
    print_table([["name", "type", "supply", "C_comp", "tables and submodels"], *rows])


def _section(title: str) -> None:
    say()
    say(title)


def _cell(value: float | None, unit: str) -> str:
    return "-" if value is None else format_quantity(value, unit)


def _parts(model: dict[str, Any]) -> str:
    return ", ".join(model["tables"] + model["submodels"]) or "none"
