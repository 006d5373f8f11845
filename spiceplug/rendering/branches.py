"""A circuit as groups of elements in series and in parallel, and the room that each takes in a drawing."""

from collections import Counter
from dataclasses import dataclass

from spiceplug.core.circuit import Circuit, Element

LEAD = 12  # from a parallel group's ends to its rails
WIRE = (46, 16)  # the place of an element's wire in its breadth: across, and upright
_CELL = ((88, 62), (76, 100))  # an element's length along its wire and its breadth: across, and upright
_LETTER = 8


@dataclass(frozen=True)
class Branch:
    """An element, or parts in `series` or `parallel`, from `start` to `end`."""

    kind: str
    start: str
    end: str
    parts: tuple["Branch", ...] = ()
    element: Element | None = None

    def from_node(self, node: str) -> "Branch":
        if node == self.start:
            return self
        parts = self.parts[::-1] if self.kind == "series" else self.parts
        return Branch(self.kind, self.end, self.start, tuple(part.from_node(part.end) for part in parts), self.element)

    @property
    def elements(self) -> list[Element]:
        return [self.element] if self.element else [item for part in self.parts for item in part.elements]

    @property
    def ends(self) -> set[str]:
        return {self.start, self.end}

    def members(self, kind: str) -> tuple["Branch", ...]:
        return self.parts if self.kind == kind else (self,)

    def size(self, upright: bool) -> tuple[int, int]:
        """Length and breadth."""
        if self.element:
            length, breadth, name = *_CELL[upright], _LETTER * len(self.element.name)
            return (length, max(breadth, name + 30)) if upright else (max(length, name + 6), breadth)
        lengths, breadths = zip(*(part.size(upright) for part in self.parts), strict=True)
        return (sum(lengths), max(breadths)) if self.kind == "series" else (max(lengths) + 2 * LEAD, sum(breadths))


def reduced(circuit: Circuit) -> list[Branch]:
    """The branches between the pins and the junctions that are left. A series-parallel impedance has one."""
    branches = [
        Branch("element", item.nodes[0], item.nodes[1], (), item) for item in circuit.elements if item.kind != "K"
    ]
    while len(branches) > 1:
        degree = Counter(node for branch in branches for node in (branch.start, branch.end))
        inner = {node for node, count in degree.items() if count == 2 and node not in circuit.pins}
        pairs = ((a, b) for index, a in enumerate(branches) for b in branches[index + 1 :])
        for a, b in pairs:
            shared = a.ends & b.ends
            if len(shared) == 2:
                joined = Branch(
                    "parallel", a.start, a.end, a.members("parallel") + b.from_node(a.start).members("parallel")
                )
                break
            if shared & inner:
                (node,) = shared
                left, right = a.from_node(a.end if a.start == node else a.start), b.from_node(node)
                joined = Branch("series", left.start, right.end, left.members("series") + right.members("series"))
                break
        else:
            break
        branches = [joined if branch is a else branch for branch in branches if branch is not b]
    return branches
