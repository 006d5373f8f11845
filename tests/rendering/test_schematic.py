"""Drawings are read back as an engineer would: wires that touch are one node. Then both circuits are solved."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from spiceplug import Circuit, Element
from spiceplug.core.circuit import port_pins
from spiceplug.importers.spice.cards import read_library
from spiceplug.importers.spice.template import template_of
from spiceplug.options.modelling import SHAPES
from spiceplug.rendering.schematic import schematic_of
from spiceplug.synthesizers.shapes.library import file_of

NETWORKS = st.recursive(
    st.sampled_from("RLC"),
    lambda parts: st.tuples(st.booleans(), st.lists(parts, min_size=2, max_size=3)),
    max_leaves=12,
)


def wire_up(network, start, end, elements):
    if isinstance(network, str):
        elements.append(Element(f"{network}{len(elements)}", network, (start, end)[:: (-1) ** len(elements)], 1.0))
        return
    in_series, parts = network
    nodes = [start, *(f"{start}_{end}_{len(elements)}_{k}" for k in range(len(parts) - 1)), end]
    for k, part in enumerate(parts):
        wire_up(part, *(nodes[k : k + 2] if in_series else (start, end)), elements)


def read_back(drawing, reference):
    """The nodes of each part, the one at its dot first; and the node of each pin."""

    def point(x, y):
        return round(x, 4), round(y, 4)

    ends = {p.name: [point(p.x + d * (not p.upright), p.y + d * p.upright) for d in (-22, 22)] for p in drawing.parts}
    wires = [(point(*wire[:2]), point(*wire[2:])) for wire in drawing.wires]
    labels = [(name, point(x, y)) for name, x, y in (*drawing.pins, *drawing.names, *drawing.flags)]
    labels += [(reference, point(*at)) for at in drawing.grounds]
    points = {at for pair in (*ends.values(), *wires) for at in pair} | {at for _, at in labels}
    index = {item: k for k, item in enumerate([*points, *dict(labels)])}
    joined = np.eye(len(index), dtype=bool)
    for name, at in labels:
        joined[index[name], index[at]] = True
    for (x1, y1), (x2, y2) in wires:
        assert x1 == x2 or y1 == y2
        on = [index[x, y] for x, y in points if min(x1, x2) <= x <= max(x1, x2) and min(y1, y2) <= y <= max(y1, y2)]
        joined[on[0], on] = True
    for name in drawing.coupled:
        ends[name].sort(key=lambda end: min(np.hypot(*np.subtract(end, mark)) for mark in drawing.marks))
    node = connected_components(joined, directed=False)[1]
    return {name: [node[index[at]] for at in pair] for name, pair in ends.items()}, lambda pin: node[index[pin]]


def resistances(branches, pins):
    """Between the pins, if each part had a conductance of its own."""
    index = {name: k for k, name in enumerate({*pins, *(name for pair in branches.values() for name in pair)})}
    y, one = np.zeros((len(index), len(index))), np.eye(len(index))
    for conductance, name in enumerate(sorted(branches), 1):
        across = one[index[branches[name][0]]] - one[index[branches[name][1]]]
        y += conductance * np.outer(across, across)
    drives = np.array([one[index[pin]] - one[index[pins[-1]]] for pin in pins[:-1]])
    volts = np.linalg.pinv(y) @ drives.T
    return drives @ volts, {name: volts[index[a]] - volts[index[b]] for name, (a, b) in branches.items()}


def assert_drawn_truly(circuit):
    drawing = schematic_of(circuit)
    branches, node_of = read_back(drawing, circuit.pins[-1])
    drawn, drawn_volts = resistances(branches, [node_of(pin) for pin in circuit.pins])
    true, volts = resistances({item.name: item.nodes for item in circuit.elements if item.kind != "K"}, circuit.pins)
    np.testing.assert_allclose(drawn, true, atol=1e-9)
    for name in drawing.coupled:
        np.testing.assert_allclose(drawn_volts[name], volts[name], atol=1e-9)
    assert all(abs(a.x - b.x) >= 60 or abs(a.y - b.y) >= 50 for a, b in itertools.combinations(drawing.parts, 2))
    assert all(0 <= part.x <= drawing.width and 0 <= part.y <= drawing.height for part in drawing.parts)
    return drawing


@settings(max_examples=60)
@given(NETWORKS)
def test_a_series_parallel_impedance_is_drawn_as_it_is_wired(network):
    wire_up(network, "p", "n", elements := [])
    assert not assert_drawn_truly(Circuit(("p", "n"), tuple(elements))).grounds


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_any_circuit_is_drawn_as_it_is_wired(seed):
    random = np.random.default_rng(seed)
    pins = port_pins(random.integers(1, 9))
    nodes = random.permutation([*pins, *(f"n{k}" for k in range(random.integers(8)))]).tolist()
    ends = [(nodes[random.integers(k)], nodes[k]) for k in range(1, len(nodes))]
    ends += [tuple(random.choice(nodes, 2, replace=False).tolist()) for _ in range(random.integers(15))]
    kinds = random.choice(list("RLC"), len(ends)).tolist()
    parts = [Element(f"{kinds[k]}{k}", kinds[k], pair, random.uniform(1, 2)) for k, pair in enumerate(ends)]
    coils = itertools.pairwise([item.name for item in parts if item.kind == "L"][:3])
    assert_drawn_truly(Circuit(pins, (*parts, *(Element(f"K{k}", "K", pair, 0.5) for k, pair in enumerate(coils)))))


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_drawn_with_its_couplings(shape):
    circuit = template_of(read_library(file_of(shape))).circuit
    couplings = [f"k = {item.value:g}" for item in circuit.elements if item.kind == "K"]
    assert [link.label for link in assert_drawn_truly(circuit).links] == couplings
