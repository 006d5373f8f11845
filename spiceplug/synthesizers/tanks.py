"""A coupling matrix as the nodal matrices of a real circuit.

No circuit has a constant reactance jM. But if one end's phase is turned by j, the coupling becomes a gyrator,
which is exact. What no choice of turns can reach (detuning, and one coupling of each odd loop) is made half
capacitive and half inductive, which is right at the centre and has no slope there.
"""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.coupling import CouplingMatrix, terminated
from spiceplug.measurement.bandpass import BandPass


@dataclass(frozen=True, eq=False)
class Tanks:
    """`y = gyration + loss + jx·capacitance + reluctance/(jx)`, with x = f/f0 and at 1 Ω.

    The matrix's node voltages are `turns` times these nodes' voltages.
    """

    turns: Array
    gyration: Array
    loss: Array
    capacitance: Array
    reluctance: Array
    exact: bool

    def scattering(self, x: Array, ports: tuple[int, ...]) -> Array:
        constant = self.gyration + self.loss
        return terminated(x, lambda at: constant + 1j * (at * self.capacitance - self.reluctance / at), ports)


def tanks_for(filter: BandPass) -> Tanks:
    coupling = filter.coupling
    turns = _turns(coupling)
    factor = np.outer(turns.conj(), turns)
    same = factor.real
    left = same * coupling.matrix.real
    own = coupling.capacitors / filter.fraction
    diagonal = np.diag(np.maximum(own, _least_passive(left, own)))
    loss, gyration = -same * coupling.matrix.imag, -factor.imag * coupling.matrix.real
    return Tanks(turns, gyration, loss, diagonal + left / 2, diagonal - left / 2, exact=not left.any())


def _turns(coupling: CouplingMatrix) -> Array:
    """±1 or ±j for each node, with the first port at 1."""
    m, nodes = coupling.matrix, coupling.nodes
    edges = [(i, j) for i in range(nodes) for j in range(i) if m[i, j]]
    bare = (coupling.capacitors == 0).astype(int)
    # A lossy coupling cannot be turned. Next come nodes with no tank to absorb a reactance, then strong couplings.
    edges.sort(key=lambda edge: (m[edge].imag == 0, -bare[list(edge)].sum(), -abs(m[edge])))
    first, *others = coupling.ports
    colour = _parities(nodes, [(i, j, m[i, j].imag == 0) for i, j in edges] + [(first, k, False) for k in others])
    # Signs are free, and are spent on making the coupling capacitors positive.
    reactive = [(i, j, m[i, j].real > 0) for i, j in edges if colour[i] == colour[j]]
    flipped = _parities(nodes, [(first, k, False) for k in others] + reactive)
    return np.where(colour != colour[first], 1j, 1) * np.where(flipped != flipped[first], -1, 1)


def _parities(nodes: int, wishes: list[tuple[int, int, bool]]) -> Array:
    """A side for each node. A wish that two nodes differ, or not, is granted unless earlier ones have settled it."""
    group, side = np.arange(nodes), np.zeros(nodes, bool)
    for first, second, differ in wishes:
        if group[first] != group[second]:
            moved = group == group[second]
            side[moved] ^= (side[first] ^ side[second]) != differ
            group[moved] = group[first]
    return side


def _least_passive(left: Array, own: Array) -> Array:
    """The tank at each node that keeps both `tank ± left/2` positive semidefinite (a weighted Gershgorin bound).

    A resonator is far above it. A node without one gets a small tank, or one plain L or C for its own susceptance.
    """
    between = np.abs(left - np.diag(np.diag(left))) / 2
    room = np.maximum(own / (2 * np.maximum(np.count_nonzero(between, axis=1), 1)), 1e-300)
    lean = (own[:, None] == 0) & (room > between)  # a bare node can lean on a resonator
    need = np.where(lean, between**2 / np.maximum(room, between + 1e-300), np.where(lean.T, room[:, None], between))
    return np.abs(np.diag(left)) / 2 + 1.001 * np.where(between > 0, need, 0).sum(axis=1)
