"""A choke's windings made alike, unless the data shows that they differ.

The views hardly tell which of two tight windings a loss or a leakage sits in, so a search puts it all in one. That
would give the other no resistance, and convert differential to common mode where the part does not.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spiceplug.core.circuit import Circuit, Element, Template
from spiceplug.synthesizers.nodal.draft import Draft
from spiceplug.synthesizers.nodal.edits import Offer, tidied, with_offer
from spiceplug.synthesizers.nodal.values import Unknowns
from spiceplug.synthesizers.shapes.library import Unit

_AS_CLOSE, _BY_CHANCE = 1.3, 1.02  # in cost, a squared error; the second where only noise is left
_NOTHING = 1e-12  # rounding
_STEPS = 40
_OWN = re.compile(r"([^_]+)_(\d)")  # an element or a node of one winding


def balanced(draft: Draft, units: Sequence[Unit]) -> Iterator[Template]:
    """Each winding a copy of the fullest: with the same values, and then each with its own. Only if as close."""
    if (circuit := _mirrored(draft.circuit, units)) is None:
        return
    laws = {item.name: ((own[1], 1.0),) for item in circuit.elements if (own := _OWN.fullmatch(item.name))}
    most = draft.cost * (_BY_CHANCE if draft.complete else _AS_CLOSE) + _NOTHING
    for ties in (laws, {}):
        unknowns = Unknowns(Template(circuit, ties), draft.sweep.work)
        point = unknowns.fitted(
            draft.target, unknowns.feasible(unknowns.origin), _STEPS, pull=0.1 * np.sqrt(draft.cost)
        )
        circuit = unknowns.circuit(point)
        trial = draft.changed(circuit)
        # An extrapolation to DC splits the resistance no better than the sweep does, so only a measured point counts.
        if trial.cost <= most and (trial.sound >= draft.sound or draft.sweep.data.frequency[0] > 0):
            yield Template(circuit, ties)


def _mirrored(circuit: Circuit, units: Sequence[Unit]) -> Circuit | None:
    fullest = max(range(len(units)), key=lambda index: len(_winding(circuit, index + 1)))
    for item in (item for item in circuit.elements if item.name.startswith("Rw_")):  # unless it has one
        own = Offer("behind", (f"Lw_{fullest + 1}",), "R", (f"Rw_{fullest + 1}",), (f"w_{fullest + 1}",))
        circuit = with_offer(circuit, own, [item.value / len(units)])
    copies, shared = [], [item for item in circuit.elements if not _OWN.fullmatch(item.name)]
    for number, unit in enumerate(units, 1):
        pins = {circuit.pins[old]: circuit.pins[new] for old, new in zip(units[fullest], unit, strict=True)}
        for item in _winding(circuit, fullest + 1):
            name, *nodes = (pins.get(word) or _renumbered(word, number) for word in (item.name, *item.nodes))
            copies.append(replace(item, name=name, nodes=tuple(nodes)))
    whole = tidied(replace(circuit, elements=(*copies, *shared)))
    return whole if whole and len(whole.elements) == len(copies) + len(shared) else None


def _winding(circuit: Circuit, number: int) -> list[Element]:
    return [item for item in circuit.elements if (own := _OWN.fullmatch(item.name)) and own[2] == str(number)]


def _renumbered(word: str, number: int) -> str:
    return f"{own[1]}_{number}" if (own := _OWN.fullmatch(word)) else word
