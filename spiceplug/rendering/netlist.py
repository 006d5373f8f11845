"""A circuit as one flat subcircuit, and the header that goes above it."""

from pathlib import PurePath

from spiceplug.core.circuit import Circuit, Design
from spiceplug.core.response import Response
from spiceplug.core.verdict import Verdict
from spiceplug.rendering.engine import render


def render_subcircuit(circuit: Circuit, name: str, dialect: str) -> str:
    return render(f"subcircuit/{dialect}.cir", name=name, circuit=circuit, dialect=dialect)


def render_header(design: Design, data: Response, verdict: Verdict, name: str, dialect: str) -> str:
    """Comments only. They hold no time and no folder, so the same input gives the same bytes anywhere."""
    return render(
        "subcircuit/header.cir",
        mark="//" if dialect == "spectre" else "*",
        width=120 if dialect in ("pspice", "hspice") else 1000,
        dialect=dialect,
        name=name,
        design=design,
        data=data,
        source=PurePath(data.origin.name).name,
        verdict=verdict,
    )
