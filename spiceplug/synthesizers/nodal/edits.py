"""Putting elements into a circuit, and taking them out."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal, cast

from spiceplug.core.circuit import Circuit, Element, ElementKind, reachable


@dataclass(frozen=True)
class Offer:
    """A place where elements of these `kinds` may go.

    `across` two nodes they are in series with each other. `behind` an element or a pin they are in parallel with each
    other. `between` two inductors goes a K. Without `names` they get numbered ones. A `1` in the stem of a name is
    the number of a section that may repeat.
    """

    how: Literal["across", "behind", "between"]
    site: tuple[str, ...]
    kinds: str
    names: tuple[str, ...] = ()
    inner: tuple[str, ...] = ()

    def naming(self, circuit: Circuit) -> tuple[list[str], list[str]] | None:
        """Unused names for the elements and for the nodes between them, if there are any."""
        taken = {word for item in circuit.elements for word in (item.name, *item.nodes)}
        names = self.names or tuple(f"{kind}x1" for kind in self.kinds)
        inner = self.inner if self.names else ("x1", "xc1")
        for number in range(1, len(taken) + 2 if repeats(names[0]) else 2):
            fresh = [re.sub(r"^([A-Za-z]+)1", rf"\g<1>{number}", word) for word in (*names, *inner)]
            if taken.isdisjoint(fresh):
                return fresh[: len(names)], fresh[len(names) :]
        return None


def nameless(circuit: Circuit) -> int:
    """How many elements are no part of the shape."""
    return sum(bool(re.fullmatch(r".x\d+", item.name)) for item in circuit.elements)


def repeats(name: str) -> bool:
    return bool(re.match(r"[A-Za-z]+1", name))


def with_offer(circuit: Circuit, offer: Offer, values: list[float]) -> Circuit:
    naming, elements = offer.naming(circuit), list(circuit.elements)
    if naming is None:
        return circuit
    (names, inner), count = naming, len(offer.kinds)
    ends: list[tuple[str, ...]] = [offer.site]
    if offer.how == "across":
        ends = list(itertools.pairwise([offer.site[0], *inner[: count - 1], offer.site[1]]))
    elif offer.how == "behind":
        moved = [item for item in elements if item.name == offer.site[0]]
        node = moved[0].nodes[0] if moved else offer.site[0]
        elements = [_rewired(item, node, inner[0]) if not moved or item is moved[0] else item for item in elements]
        ends = [(node, inner[0])] * count
    kinds = cast(list[ElementKind], list(offer.kinds))
    return replace(circuit, elements=(*elements, *map(Element, names, kinds, ends, values)))


def _rewired(item: Element, old: str, new: str) -> Element:
    return replace(item, nodes=tuple(new if node == old else node for node in item.nodes))


def opened(circuit: Circuit, name: str) -> Circuit | None:
    return tidied(replace(circuit, elements=tuple(item for item in circuit.elements if item.name != name)))


def shorted(circuit: Circuit, name: str) -> Circuit | None:
    """The two nodes become the pin among them, or else the busier one. Two pins cannot be joined."""
    item = next((item for item in circuit.elements if item.name == name), None)
    if item is None or item.kind == "K" or set(item.nodes) <= set(circuit.pins):
        return None
    degree = Counter(node for other in circuit.elements for node in other.nodes)
    gone, kept = sorted(item.nodes, key=lambda node: (node in circuit.pins, degree[node]))
    others = (_rewired(other, gone, kept) for other in circuit.elements if other is not item)
    return tidied(replace(circuit, elements=tuple(others)))


def tidied(circuit: Circuit) -> Circuit | None:
    """Without the elements that no current can flow through. None if that leaves a port with nothing."""
    elements, count = list(circuit.elements), -1
    while count != len(elements):
        count, joined = len(elements), reachable(circuit.pins, elements)
        degree = Counter(node for item in elements if item.kind != "K" for node in item.nodes)
        live = {node for node in joined if node in circuit.pins or degree[node] > 1}
        live |= {item.name for item in elements if item.kind == "L"}
        elements = [item for item in elements if live.issuperset(item.nodes) and item.nodes[0] != item.nodes[1]]
    if circuit.ports == 1 and circuit.pins[1] not in reachable(circuit.pins[:1], elements):
        return None
    return replace(circuit, elements=tuple(elements)) if all(degree[pin] for pin in circuit.pins[:-1]) else None


def with_positive_couplings(circuit: Circuit) -> Circuit:
    """The same circuit, with inductors turned round so that the strongest couplings are positive."""
    couplings = sorted((item for item in circuit.elements if item.kind == "K"), key=lambda item: -abs(item.value))
    signs: dict[str, int] = {}
    while left := [item for item in couplings if not signs.keys() >= set(item.nodes)]:
        item = next((item for item in left if signs.keys() & set(item.nodes)), left[0])
        known, other = item.nodes[::-1] if item.nodes[1] in signs else item.nodes
        signs[other] = signs.setdefault(known, 1) * (1 if item.value >= 0 else -1)

    def turned(item: Element) -> Element:
        if item.kind == "K":
            return replace(item, value=item.value * signs[item.nodes[0]] * signs[item.nodes[1]])
        return replace(item, nodes=item.nodes[:: signs.get(item.name, 1)])

    return replace(circuit, elements=tuple(map(turned, circuit.elements)))


def every_offer(circuit: Circuit) -> list[Offer]:
    """Any branch between two junctions or across an element, any lead, and any coupling."""
    parts = [item for item in circuit.elements if item.kind != "K"]
    degree = Counter(node for item in parts for node in item.nodes)
    junctions = dict.fromkeys([*circuit.pins, *(node for node, count in degree.items() if count > 2)])
    pairs = [*itertools.combinations(junctions, 2), *(item.nodes for item in parts)]
    sites = {frozenset(pair): pair for pair in pairs}.values()
    leads = [*circuit.pins[:-1], *(item.name for item in parts)]
    coils = itertools.combinations([item.name for item in parts if item.kind == "L"], 2)
    return [
        *(Offer("across", site, kinds) for site in sites for kinds in ("R", "C", "RL", "RC", "RLC")),
        *(Offer("behind", (lead,), kinds) for lead in leads for kinds in ("R", "L", "RL")),
        *(Offer("between", pair, "K") for pair in coils),
    ]
