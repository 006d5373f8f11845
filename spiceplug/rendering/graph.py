"""A coupling matrix as a row of nodes, with arcs for the couplings that skip some."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spiceplug.core.coupling import CouplingMatrix

_PITCH = 92
_MOST_LABELS = 45


@dataclass(frozen=True)
class Node:
    name: str
    kind: str
    x: float
    label: str
    change: str


@dataclass(frozen=True)
class Edge:
    """`rise` is where its middle lies: negative above the row."""

    start: float
    end: float
    rise: float
    width: float
    negative: bool
    label: str
    title: str
    change: str


@dataclass(frozen=True)
class Graph:
    nodes: list[Node]
    edges: list[Edge]
    width: float
    above: float
    below: float


def graph_of(
    coupling: CouplingMatrix, changes: Mapping[tuple[int, int], float] | None = None, names: Sequence[str] = ()
) -> Graph:
    """`changes` are the differences from a design, by row and column in the upper triangle."""
    m, names, last = coupling.matrix, names or coupling.node_names, coupling.nodes - 1
    marks = {pair: "+" * (value > 0) + _number(float(f"{value:.2g}")) for pair, value in (changes or {}).items()}
    x = [_PITCH * (node + 0.4) for node in range(coupling.nodes)]
    kinds = ["port" if k in coupling.ports else "resonator" if c else "idle" for k, c in enumerate(coupling.capacitors)]
    nodes = [
        Node(names[k], kinds[k], x[k], _number(m[k, k].real) if m[k, k].real else "", marks.get((k, k), ""))
        for k in range(last + 1)
    ]
    pairs, edges = sorted({*map(tuple, np.argwhere(np.triu(m, 1)).tolist()), *(p for p in marks if p[0] < p[1])}), []
    strong = np.sort(np.abs(np.triu(m, 1)), axis=None)[::-1][:_MOST_LABELS][-1]
    for i, j in pairs:
        value = m[i, j].real or m[i, j].imag
        rise = 0 if j == i + 1 else (20 + (30 if marks else 18) * (j - i)) * (1 if j == last and i else -1)
        label = _number(value) + "j" * (not m[i, j].real) if abs(m[i, j]) >= strong else ""
        width = round(0.8 + 2 * float(abs(m[i, j]) / np.abs(m).max()), 2)
        title = f"{names[i]} to {names[j]}: {_number(value)}"
        edges.append(Edge(x[i], x[j], rise, width, value < 0, label, title, marks.get((i, j), "")))
    rises = [0, *(edge.rise for edge in edges)]
    return Graph(nodes, edges, x[-1] + x[0], 24 - min(rises), max(40, max(rises) + 14) + 14 * bool(marks))


def _number(value: float) -> str:
    return np.format_float_positional(value, 4 if abs(value) >= 0.01 else 2, fractional=False, trim="-").replace(
        "-", "−"
    )
