"""The nodal equations against another formulation, and their derivatives against differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spiceplug import Response
from spiceplug.core.circuit import Circuit, Element, Template, port_pins
from spiceplug.options.modelling import Options
from spiceplug.synthesizers.nodal.equations import Equations, square
from spiceplug.synthesizers.nodal.sweep import Sweep
from spiceplug.synthesizers.nodal.values import Unknowns
from tests.applications import scattering

SWEEP = np.geomspace(1e6, 1e9, 30)


def random_part(seed, ports):
    """A ring through every node, with chords, and two couplings of either sign."""
    rng = np.random.default_rng(seed)
    nodes = list(rng.permutation([*port_pins(ports), *"abcde"]))
    pairs = [*zip(nodes, np.roll(nodes, 1), strict=True), *(rng.choice(nodes, 2, replace=False) for _ in range(4))]
    kinds = rng.permutation([*"LLL", *rng.choice([*"RLC"], len(pairs) - 3)]).tolist()
    sizes = {"R": 5, "L": 1e-7, "C": 1e-10}
    parts = [
        (k, " ".join(rng.permutation(p)), sizes[k] * 10 ** rng.uniform(-1, 1))
        for k, p in zip(kinds, pairs, strict=True)
    ]
    a, b, c = [index for index, kind in enumerate(kinds) if kind == "L"][:3]
    parts += [("K", f"{a} {b}", rng.uniform(-0.7, 0.7)), ("K", f"{c} {a}", rng.uniform(-0.7, 0.7))]
    elements = (
        Element(f"{kind}{index}", kind, tuple("L" * (kind == "K") + end for end in ends.split()), value)
        for index, (kind, ends, value) in enumerate(parts)
    )
    return parts, Circuit(port_pins(ports), tuple(elements))


@given(st.integers(0, 10**6), st.integers(2, 4), st.booleans())
def test_the_response_is_that_of_plain_nodal_analysis(seed, ports, merged):
    parts, circuit = random_part(seed, ports)
    solution = Equations.of(circuit, merged).solve(np.array([part[2] for part in parts]), 2 * np.pi * SWEEP)
    np.testing.assert_allclose(square(solution.entries, ports), scattering(parts, ports, SWEEP), atol=1e-9)


@pytest.mark.parametrize("target", ["rough", "coarse"])
@pytest.mark.parametrize("seed", range(4))
def test_the_jacobian_is_exact(seed, target):
    parts, circuit = random_part(seed, 3)
    sweep = Sweep(Response(SWEEP, scattering(parts, 3, SWEEP), "s"), Options())
    tied = [item.name for item in circuit.elements[:2]]
    unknowns = Unknowns(Template(circuit, {tied[0]: (("x", 1),), tied[1]: (("x", -2), ("y", 0.5))}), sweep.work)
    point = np.random.default_rng(seed).normal(size=len(unknowns.origin)) / 100

    def residual(at):
        return unknowns.linearised(getattr(sweep, target), at)[0]

    rows = unknowns.linearised(getattr(sweep, target), point)[1]()
    differences = np.array([residual(point + step) - residual(point - step) for step in 1e-6 * np.eye(len(point))])
    assert np.linalg.norm(rows - differences / 2e-6) < 1e-4 * np.linalg.norm(rows)
