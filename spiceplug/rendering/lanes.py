"""Where the branches of any circuit go in a drawing.

Paths such as a winding, or a pin and its lead, run from left to right in lanes. Every other branch hangs from a lane:
to the ground symbol, to a lane below, or, where no straight wire reaches its other node, to that node's name.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from spiceplug.rendering.branches import Branch

How = Literal["along", "between", "grounded", "named"]


@dataclass(frozen=True)
class Lane:
    """Each branch lies between two neighbours among the nodes. Only the first and the last node may be pins."""

    nodes: tuple[str, ...]
    branches: tuple[Branch, ...] = ()

    def turned(self) -> "Lane":
        return Lane(self.nodes[::-1], self.branches[::-1])


@dataclass(frozen=True)
class Place:
    """The branch starts in this lane."""

    branch: Branch
    how: How
    lane: int
    x: float

    @property
    def width(self) -> float:
        return self.branch.size(False)[0] if self.how == "along" else self.branch.size(True)[1]


def laid_out(branches: Sequence[Branch], pins: Sequence[str]) -> tuple[list[Lane], list[Place]]:
    """A lane is turned round if more wires then reach their nodes."""
    lanes = _lanes(branches, pins)
    along = [branch for lane in lanes for branch in lane.branches]
    hanging = [part for branch in branches if branch not in along for part in branch.members("parallel")]
    places = _Sweep(lanes, hanging, pins).placed()
    for number in range(1, len(lanes)):
        turned = [*lanes[:number], lanes[number].turned(), *lanes[number + 1 :]]
        if _named(other := _Sweep(turned, hanging, pins).placed()) < _named(places):
            lanes, places = turned, other
    return lanes, places


def _named(places: list[Place]) -> int:
    return sum(place.how == "named" for place in places)


def _lanes(branches: Sequence[Branch], pins: Sequence[str]) -> list[Lane]:
    """Inductive branches are joined into paths first, and others only where nothing else branches off."""
    floating = [branch for branch in branches if pins[-1] not in branch.ends]
    degree = Counter(node for branch in floating for node in branch.ends)
    nodes = dict.fromkeys([*pins, *(node for branch in branches for node in (branch.start, branch.end))])
    lanes = [Lane((node,)) for node in nodes if node != pins[-1]]

    def ending_at(node: str) -> Lane | None:
        free = (lane for lane in lanes if node not in pins or not lane.branches)
        return next((lane for lane in free if node in (lane.nodes[0], lane.nodes[-1])), None)

    for branch in sorted(floating, key=lambda branch: (-_inductance(branch), not branch.ends <= set(pins))):
        left, right = ending_at(branch.start), ending_at(branch.end)
        plain = _inductance(branch) or all(degree[node] <= 2 for node in branch.ends)
        if left and right and left is not right and plain:
            lanes = [lane for lane in lanes if lane not in (left, right)]
            left = left if left.nodes[-1] == branch.start else left.turned()
            right = right if right.nodes[0] == branch.end else right.turned()
            lanes.append(Lane(left.nodes + right.nodes, (*left.branches, branch, *right.branches)))

    def rank(lane: Lane) -> int:
        return list(nodes).index(lane.nodes[0])

    return sorted((min(lane, lane.turned(), key=rank) for lane in lanes), key=rank)


def _inductance(branch: Branch) -> float:
    return max((item.value for item in branch.elements if item.kind == "L"), default=0.0)


class _Sweep:
    """From left to right. A lane stays at a node until all that hangs there has its place."""

    def __init__(self, lanes: list[Lane], hanging: list[Branch], pins: Sequence[str]) -> None:
        self.lanes, self.left, self.pins = lanes, list(hanging), pins
        self.lane_of = {node: number for number, lane in enumerate(lanes) for node in lane.nodes}
        self.step, self.x = [0] * len(lanes), [0.0] * len(lanes)
        self.places: list[Place] = []

    def placed(self) -> list[Place]:
        while self.left or any(step < len(lane.branches) for step, lane in zip(self.step, self.lanes, strict=True)):
            if ready := [branch for branch in self.left if self._is_ready(branch)]:
                self._hang(min(ready, key=self._span))
            elif not self._advanced():
                self._hang(min(self._blocking(), key=lambda branch: len(branch.elements)))
        return self.places

    def _is_current(self, node: str) -> bool:
        return node in self.lane_of and self.lanes[self.lane_of[node]].nodes[self.step[self.lane_of[node]]] == node

    def _is_ready(self, branch: Branch) -> bool:
        """A lane that starts at no pin starts where a wire first comes down to it, and not at the left edge."""
        if self.pins[-1] not in branch.ends:
            return all(map(self._is_current, branch.ends))
        (node,) = branch.ends - {self.pins[-1]}
        waits = node not in self.pins and not self.step[self.lane_of[node]]
        awaited = any(node in other.ends and self.pins[-1] not in other.ends for other in self.left)
        return self._is_current(node) and not (waits and awaited)

    def _span(self, branch: Branch) -> int:
        numbers = [self.lane_of[node] for node in branch.ends if node in self.lane_of]
        return max(numbers) - min(numbers)

    def _blocking(self) -> list[Branch]:
        return [b for b in self.left if self.pins[-1] not in b.ends and sum(map(self._is_current, b.ends)) == 1]

    def _hang(self, branch: Branch) -> None:
        self.left.remove(branch)
        nodes = sorted(filter(self._is_current, branch.ends), key=self.lane_of.__getitem__)
        how: How = "between" if len(nodes) == 2 else "grounded" if self.pins[-1] in branch.ends else "named"
        first, last = self.lane_of[nodes[0]], self.lane_of[nodes[-1]]
        self._put(branch.from_node(nodes[0]), how, first, last)

    def _advanced(self) -> bool:
        count = len(self.places)
        for number, lane in enumerate(self.lanes):
            step = self.step[number]
            if step < len(lane.branches) and not any(lane.nodes[step] in branch.ends for branch in self.left):
                self._put(lane.branches[step].from_node(lane.nodes[step]), "along", number, number)
                self.step[number] += 1
        return len(self.places) > count

    def _put(self, branch: Branch, how: How, first: int, last: int) -> None:
        self.places.append(place := Place(branch, how, first, max(self.x[first : last + 1])))
        self.x[first : last + 1] = [place.x + place.width] * (last + 1 - first)
