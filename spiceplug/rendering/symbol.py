"""Schematic symbols whose pins are in the subcircuit's order."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from spiceplug.core.units import format_band
from spiceplug.options.modelling import SYMBOLS
from spiceplug.rendering.engine import render
from spiceplug.runtime.files import StrPath


@dataclass(frozen=True)
class Pin:
    """Where a wire attaches, in grid steps from the centre, with y downwards."""

    name: str
    side: str
    x: int
    y: int


def render_symbol(kind: str, model: Mapping[str, Any], path: StrPath) -> bytes:
    """For the model with these JSON facts at `path`. Odd ports go left, even ones right, and the reference below."""
    name, pins, library = model["name"], model["pins"], PurePath(path).name
    about = f"spiceplug model of {PurePath(model['source']).name}, {format_band(*model['band'])}"
    description = f"{about}; {'passed' if model['passed'] else 'FAILED'} its checks"
    ports = pins if len(pins) == 2 else pins[:-1]
    rows = (len(ports) + 1) // 2
    half_width, half_height = (2, 1) if len(pins) == 2 else (3, rows // 2 + 2)
    placed = [
        Pin(pin, "right" if index % 2 else "left", (half_width + 1) * (1 if index % 2 else -1), index // 2 - rows // 2)
        for index, pin in enumerate(ports)
    ] + [Pin(pin, "bottom", 0, half_height + 1) for pin in pins[len(ports) :]]
    shape = {"pins": placed, "half_width": half_width, "half_height": half_height}
    text = render(f"symbol/{kind}{SYMBOLS[kind]}", name=name, library=library, description=description, **shape)
    try:
        return text.encode("cp1252" if kind == "ltspice" else "utf-8")
    except UnicodeEncodeError:  # LTspice also reads UTF-16 with no byte order mark
        return text.encode("utf-16-le")
