"""A shape's template file, laid onto the ports of some data.

A name that ends in `_1` belongs to the first winding or pin, and one in `_1_2` to the first pair of them. Those lines
are repeated for as many as there are. An element without a first guess is left out, and offered to the search;
if its name has a `1` after the letters, as often as it pays.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from spiceplug.core.circuit import TWO_TERMINAL_PINS, Circuit, Element, port_pins
from spiceplug.importers.spice.cards import read_library
from spiceplug.importers.spice.template import template_of
from spiceplug.synthesizers.nodal.edits import Offer, repeats, shorted, with_offer

_PACKAGE = Path(__file__).resolve().parents[2]
SHORTED = -1.0  # as a first guess: this part has no such element in its series arm

Unit = tuple[int, ...]  # the ports of one winding or pin, from 0; an end that is not listed is on the reference


@dataclass(frozen=True)
class Guess:
    """First values by name. A section that repeats may have several: `Rm1`, `Rm2`."""

    values: Mapping[str, float]
    units: tuple[Unit, ...] = ()


@dataclass(frozen=True)
class Seed:
    shape: str
    circuit: Circuit
    offers: tuple[Offer, ...]
    units: tuple[Unit, ...]

    def sections(self, circuit: Circuit) -> Iterator[Offer]:
        """A K that repeats may couple any two of its sections."""
        for offer in self.offers:
            if offer.how == "between" and repeats(offer.names[0]):
                coils = [item.name for item in circuit.elements if item.name.startswith(offer.site[0][:-1])]
                yield from (replace(offer, site=pair) for pair in itertools.combinations(coils, 2))
            else:
                yield offer


def file_of(shape: str) -> Path:
    """Templates ship inside the wheel, and lie beside the package in a checkout."""
    root = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
    return root / "templates" / "shapes" / f"{shape}.cir"


@cache
def _written(shape: str) -> Circuit:
    return template_of(read_library(file_of(shape))).circuit


def seed_of(shape: str, guess: Guess, ports: int) -> Seed:
    whole = _laid(_written(shape), guess.units, ports) if guess.units else _written(shape)
    for name in [name for name, value in guess.values.items() if value == SHORTED and name[0] != "K"]:
        whole = shorted(whole, name) or whole
    first = [item for item in whole.elements if not re.match(r"[A-Za-z]+2", item.name)]
    sections = [item for item in first if item.name not in guess.values or repeats(item.name)]
    core = [replace(item, value=guess.values[item.name]) for item in first if item not in sections]
    circuit, offers = replace(whole, elements=tuple(core)), tuple(_offers(sections, whole))
    for offer in offers:
        while (naming := offer.naming(circuit)) and naming[0][0] in guess.values:
            circuit = with_offer(circuit, offer, [guess.values[name] for name in naming[0]])
    return Seed(shape, circuit, offers, guess.units)


def _laid(written: Circuit, units: Sequence[Unit], ports: int) -> Circuit:
    pins = port_pins(ports) if ports > 1 else TWO_TERMINAL_PINS
    stems = [pin.removesuffix("_1") for pin in written.pins if pin.endswith("_1")]
    nodes = {"ref": pins[-1]} | {
        f"{stem}_{number}": pins[port]
        for number, unit in enumerate(units, 1)
        for stem, port in zip(stems, (*unit, -1), strict=False)
    }
    ranked: list[tuple[tuple[int, ...], Element]] = []
    for item in written.elements:
        suffix = re.findall(r"_(\d)", item.name)
        for numbers in itertools.combinations(range(1, len(units) + 1), len(suffix)) if suffix != ["2"] else ():
            name, *ends = (_renumbered(word, numbers) for word in (item.name, *item.nodes))
            ranked.append((numbers, replace(item, name=name, nodes=tuple(nodes.get(end, end) for end in ends))))
    places: dict[tuple[str, frozenset[str]], Element] = {}  # on a grounded winding, several fall in one place
    for _, item in sorted(ranked, key=lambda pair: (len(pair[0]), pair[0][:1] * (len(pair[0]) == 1))):
        if item.nodes[0] != item.nodes[1]:
            places.setdefault((item.kind, frozenset(item.nodes)), item)
    return Circuit(pins, tuple(places.values()))


def _renumbered(word: str, numbers: tuple[int, ...]) -> str:
    return re.sub(r"_(\d)", lambda found: f"_{numbers[int(found[1]) - 1]}", word) if numbers else word


def _offers(sections: list[Element], whole: Circuit) -> Iterator[Offer]:
    """Neighbouring lines are one section while a node that only they touch joins them."""
    degree, run = Counter(node for item in whole.elements for node in item.nodes), []
    for item in sections:
        run.append(item)
        if item.kind == "K" or not repeats(item.nodes[1]) or item.nodes[1] in whole.pins or degree[item.nodes[1]] > 2:
            site, inner = (run[0].nodes[0], item.nodes[1]), tuple(each.nodes[0] for each in run[1:])
            kinds, names = "".join(each.kind for each in run), tuple(each.name for each in run)
            yield Offer("between" if kinds == "K" else "across", site, kinds, names, inner)
            run = []
