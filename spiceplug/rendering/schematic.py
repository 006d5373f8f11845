"""The drawing of a circuit of R, L, C and K: a series-parallel impedance as a ladder, and any other in lanes."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from spiceplug.core.circuit import UNITS, Circuit, Element
from spiceplug.core.units import format_quantity
from spiceplug.rendering.branches import LEAD, WIRE, Branch, reduced
from spiceplug.rendering.lanes import Lane, Place, laid_out

_MOST_ELEMENTS = 160
_MOST_LINKS = 6  # more couplings than this would hide the circuit, and are only listed
_BODY = 22  # half the length of a symbol
_STUB = 26  # the room for a ground symbol, or for the name of a node


@dataclass(frozen=True)
class Part:
    kind: str
    name: str
    value: str
    x: float
    y: float
    upright: bool


@dataclass(frozen=True)
class Link:
    """A coupling: a curve from one inductor over a control point to the other, and where its label stands."""

    label: str
    curve: tuple[float, ...]
    x: float
    y: float


@dataclass
class Schematic:
    """A pin lies at the left edge or the right. A wire that ends in one of the `flags` goes on at the `names`."""

    coupled: set[str]
    captions: list[str] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    wires: list[tuple[float, ...]] = field(default_factory=list)
    dots: list[tuple[float, float]] = field(default_factory=list)
    marks: list[tuple[float, float]] = field(default_factory=list)  # the dotted ends of coupled inductors
    pins: list[tuple[str, float, float]] = field(default_factory=list)
    grounds: list[tuple[float, float]] = field(default_factory=list)
    flags: list[tuple[str, float, float]] = field(default_factory=list)
    names: list[tuple[str, float, float]] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    width: float = 0
    height: float = 0

    def draw(self, branch: Branch, upright: bool, start: float, end: float, side: float) -> None:
        """Along its direction from `start` to `end`, with its own wire at `side` in the other."""

        def at(along: float, aside: float = side) -> tuple[float, float]:
            return (aside, along) if upright else (along, aside)

        if element := branch.element:
            middle = (start + end) / 2
            value = format_quantity(element.value, UNITS[element.kind]) + _doubt(element)
            self.parts.append(Part(element.kind, element.name, value, *at(middle), upright))
            self.wires += [(*at(start), *at(middle - _BODY)), (*at(middle + _BODY), *at(end))]
            if element.name in self.coupled:
                self.marks.append(
                    at(middle + (-26 if element.nodes[0] == branch.start else 26), side + (-8 if upright else 8))
                )
        elif branch.kind == "series":
            stretch = (end - start) / branch.size(upright)[0]
            for part in branch.parts:
                self.draw(part, upright, start, start := start + part.size(upright)[0] * stretch, side)
        else:
            first, last, aside = start + LEAD, end - LEAD, side
            for part in branch.parts:
                self.draw(part, upright, first, last, aside)
                self.wires += [(*at(first), *at(first, aside)), (*at(last), *at(last, aside))]
                self.dots += [at(first, aside), at(last, aside)] * (part is not branch.parts[-1])
                aside += part.size(upright)[1]
            self.wires += [(*at(start), *at(first)), (*at(last), *at(end))]


def schematic_of(circuit: Circuit) -> Schematic | None:
    """None for a circuit that is too large, or has other elements."""
    if not 0 < len(circuit.elements) <= _MOST_ELEMENTS or any(item.kind not in "RLCK" for item in circuit.elements):
        return None
    couplings, branches = [item for item in circuit.elements if item.kind == "K"], reduced(circuit)
    drawing = Schematic({name for item in couplings for name in item.nodes})
    if [branch.ends for branch in branches] == [set(circuit.pins)]:
        _draw_ladder(drawing, branches[0].from_node(circuit.pins[0]))
    else:
        _draw_lanes(drawing, *laid_out(branches, circuit.pins), circuit.pins)
    for item in couplings if len(couplings) <= _MOST_LINKS else ():
        drawing.links.append(_link(drawing, item))
    drawing.captions = _captions(drawing, circuit, couplings)
    return drawing


def _captions(drawing: Schematic, circuit: Circuit, couplings: list[Element]) -> list[str]:
    remarks = {
        f"The ground symbol is the pin {circuit.pins[-1]}. Wires that cross are joined only at a dot.": drawing.grounds,
        "An arrow leads to the node that it names.": drawing.flags,
        "A value marked ? is not determined by the data.": not all(item.determined for item in circuit.elements),
    }
    coupled = [
        f"{k.name} couples {k.nodes[0]} and {k.nodes[1]} at their dots, with k = {k.value:.6g}{_doubt(k)}."
        for k in couplings
    ]
    return coupled + [words for words, needed in remarks.items() if needed]


def _doubt(element: Element) -> str:
    return " ?" * (not element.determined)


def _link(drawing: Schematic, coupling: Element) -> Link:
    """From the side of each inductor that has no text. The label stands where the curve is furthest from any part."""
    coils = [part for name in coupling.nodes for part in drawing.parts if part.name == name]
    (x1, y1), (x2, y2) = ((part.x - 5, part.y) if part.upright else (part.x, part.y + 5) for part in coils)
    bend = 70 / math.hypot(x2 - x1, y2 - y1) * (1 if x2 - x1 + y2 - y1 > 0 else -1)
    x, y = (x1 + x2) / 2 - bend * (y2 - y1), (y1 + y2) / 2 + bend * (x2 - x1)
    along = [
        ((1 - t) ** 2 * x1 + 2 * t * (1 - t) * x + t**2 * x2, (1 - t) ** 2 * y1 + 2 * t * (1 - t) * y + t**2 * y2)
        for t in (step / 16 for step in range(3, 14))
    ]
    taken = [(part.x + 30, part.y) if part.upright else (part.x, part.y - 18) for part in drawing.parts]
    place = max(along, key=lambda at: min(math.hypot((at[0] - u) / 2, at[1] - v) for u, v in taken))
    crowded = any(abs(place[0] - other.x) < 110 and abs(place[1] - other.y) < 15 for other in drawing.links)
    return Link(f"k = {coupling.value:.6g}{_doubt(coupling)}" * (not crowded), (x1, y1, x, y, x2, y2), *place)


def _draw_ladder(drawing: Schematic, tree: Branch) -> None:
    """Series parts along the top, and shunt parts hanging down."""
    rungs, top, x = _rungs(tree), WIRE[False], 0.0
    bottom = (
        top + max(branch.size(upright)[0] if upright else branch.size(False)[1] - 10 for branch, upright in rungs) + 10
    )
    for branch, upright in rungs:
        length, breadth = branch.size(upright)
        if upright:
            last, rail = branch is rungs[-1][0], x + WIRE[True]
            drawing.draw(branch, True, top, bottom, rail)
            drawing.wires += [(x, top, rail if last else x + breadth, top), (0, bottom, rail, bottom)]
            drawing.dots += [(rail, top), (rail, bottom)] * (not last)
        else:
            drawing.draw(branch, False, x, x + length, top)
        x += breadth if upright else length
    drawing.pins, drawing.width, drawing.height = [(tree.start, 0, top), (tree.end, 0, bottom)], x, bottom


def _rungs(branch: Branch) -> list[tuple[Branch, bool]]:
    """The ladder's parts from the pins inwards, each with whether it stands upright. The last one does."""
    if branch.element:
        return [(branch, True)]
    by_size = sorted(branch.parts, key=lambda part: len(part.elements))
    *first, last = branch.parts if branch.kind == "series" else by_size
    alike = branch.kind == "parallel" and len(first[-1].elements) == len(last.elements)  # as a resonator's modes are
    return [(part, branch.kind == "parallel") for part in first] + ([(last, True)] if alike else _rungs(last))


def _draw_lanes(drawing: Schematic, lanes: list[Lane], places: list[Place], pins: tuple[str, ...]) -> None:
    """Each node is one wire along its lane, from the first thing that touches it to the last."""
    heights, drawing.width = [float(WIRE[False])], max(place.x + place.width for place in places)
    for number in range(len(lanes)):
        heights.append(heights[-1] + WIRE[False] + max((_depth(p) for p in places if p.lane == number), default=0))
    drawing.height = heights[-1] - WIRE[False]
    level = {node: y for lane, y in zip(lanes, heights, strict=False) for node in lane.nodes}
    ends, taps = defaultdict(list), defaultdict(list)
    for place in places:
        branch, y = place.branch, heights[place.lane]
        if place.how == "along":
            drawing.draw(branch, False, place.x, place.x + place.width, y)
            ends[branch.start].append(place.x)
            ends[branch.end].append(place.x + place.width)
            continue
        x, bottom = place.x + WIRE[True], y + branch.size(True)[0]
        drawing.draw(branch, True, y, bottom, x)
        taps[branch.start].append(x)
        if place.how == "between":
            drawing.wires.append((x, bottom, x, level[branch.end]))
            taps[branch.end].append(x)
        elif place.how == "grounded":
            drawing.grounds.append((x, bottom))
        else:
            drawing.flags.append((branch.end, x, bottom))
    for lane, y in zip(lanes, heights, strict=False):
        for node in lane.nodes:
            if node in pins:
                ends[node].append(0 if node == lane.nodes[0] else drawing.width)
                drawing.pins.append((node, ends[node][-1], y))
            else:
                drawing.names.append((node, min(taps[node] or ends[node]), y))
            left, right = min(ends[node] + taps[node]), max(ends[node] + taps[node])
            drawing.wires.append((left, y, right, y))
            drawing.dots += [(x, y) for x in taps[node] if left < x < right]


def _depth(place: Place) -> float:
    if place.how == "along":
        return place.branch.size(False)[1] - WIRE[False]
    return place.branch.size(True)[0] + _STUB * (place.how != "between")
