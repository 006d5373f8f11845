"""Modified nodal analysis of R, L, C and K at many frequencies, with exact derivatives.

The equations are symmetric, so the solution is its own adjoint: a change dz in a branch moves the voltage at port i,
for a unit current into port j, by dz times the branch's currents under those two drives.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.circuit import Circuit
from spiceplug.core.response import Z0

POWERS = {"R": 0, "L": 1, "C": -1}  # of s, in an element's impedance
_LOW_OHMS = 1.0  # a smaller resistor gets a current of its own, as its conductance would swamp its neighbours'

Chain = tuple[str, str, list[tuple[int, int]]]  # its ends, and each element's index and direction


@cache
def upper(ports: int) -> tuple[Array, Array]:
    """The rows and columns of the entries that a reciprocal response is made of."""
    rows, columns = np.triu_indices(ports)
    return rows, columns


def square(entries: Array, ports: int) -> Array:
    rows, columns = upper(ports)
    matrix = np.empty((len(entries), ports, ports), complex)
    matrix[:, rows, columns] = matrix[:, columns, rows] = entries
    return matrix


@dataclass(frozen=True, eq=False)
class Equations:
    """Elements in series are one branch. The response is Z for two pins, and otherwise S."""

    ports: int
    nodes: tuple[str, ...]  # the ports first; the reference has no equation
    parts: Array  # the indices of R, L and C among the elements
    powers: Array
    branch: Array  # of each part
    direction: Array
    couplings: Array  # the indices of K among the elements
    coils: Array  # the two parts of each coupling
    incidence: Array  # node by branch
    carried: Array  # the branches whose current is an unknown
    constant: Array
    places: Array  # in the flattened matrix, where `stamps` go
    stamps: Array  # for each branch and then each coupling, what its immittance is added to

    @staticmethod
    def of(circuit: Circuit, merged: bool = True, loaded: bool | None = None) -> "Equations":
        """Unless `merged`, every node has its voltage. `loaded` gives S even for two pins."""
        elements, ports = circuit.elements, circuit.ports
        parts = [index for index, item in enumerate(elements) if item.kind != "K"]
        couplings = [index for index, item in enumerate(elements) if item.kind == "K"]
        place = {elements[index].name: position for position, index in enumerate(parts)}
        coils = np.array([[place[name] for name in elements[k].nodes] for k in couplings], int).reshape(-1, 2)
        chains = list(_chains(circuit, parts, merged))
        ends = [node for start, end, _ in chains for node in (start, end) if node != circuit.pins[-1]]
        nodes = tuple(dict.fromkeys([*circuit.pins[:-1], *ends]))
        branch, direction = np.zeros((2, len(parts)), int)
        incidence, carried = np.zeros((len(nodes) + 1, len(chains))), np.zeros(len(chains), bool)
        for column, (start, end, members) in enumerate(chains):
            for node, sign in ((start, 1), (end, -1)):
                incidence[nodes.index(node) if node in nodes else -1, column] += sign
            for position, sign in members:
                branch[position], direction[position] = column, sign
            items = [elements[parts[position]] for position, _ in members]
            carried[column] = all(item.kind == "L" or (item.kind == "R" and item.value < _LOW_OHMS) for item in items)
        carried[branch[coils.ravel()]] = True
        constant, stamps = _stamps(incidence[:-1], carried, branch[coils], direction[coils].prod(axis=1))
        constant[range(ports), range(ports)] += (ports > 1 if loaded is None else loaded) / Z0
        places = np.flatnonzero(stamps.any(axis=0))
        powers = np.array([POWERS[elements[index].kind] for index in parts], int)
        layout = np.array(parts, int), powers, branch, direction, np.array(couplings, int), coils, incidence[:-1]
        return Equations(ports, nodes, *layout, carried, constant, places, stamps[:, places].astype(complex))

    def solve(self, values: Array, omega: Array) -> "Solution":
        s, size = 1j * omega[:, None], len(self.constant)
        own = values[self.parts]
        impedances = np.where(self.powers < 0, 1 / own, own) * np.hstack([1 / s, s**0, s])[:, self.powers + 1]
        total = impedances @ (self.branch[:, None] == np.arange(len(self.carried))).astype(complex)
        immittances = np.where(self.carried, total, 1 / total)
        mutual = s * np.sqrt(own[self.coils].prod(axis=1))
        matrix = np.empty((len(omega), size * size), complex)
        matrix[:] = self.constant.ravel()
        matrix[:, self.places] += np.hstack([immittances, mutual * values[self.couplings]]) @ self.stamps
        drives = np.eye(size, self.ports, dtype=complex)[None]
        try:
            unknowns = np.linalg.solve(matrix.reshape(-1, size, size), drives)
        except np.linalg.LinAlgError:
            unknowns = np.full((len(omega), size, self.ports), np.nan, complex)
        return Solution(self, values, impedances, immittances, mutual, unknowns)


@dataclass(frozen=True, eq=False)
class Solution:
    """`unknowns` are by frequency, equation and driven port."""

    equations: Equations
    values: Array
    impedances: Array
    immittances: Array
    mutual: Array  # the impedance that each coupling would have at K = 1
    unknowns: Array

    @property
    def scale(self) -> float:
        """From volts per ampere to the response."""
        return 2 / Z0 if self.equations.constant[0, 0] else 1.0

    @property
    def entries(self) -> Array:
        rows, columns = upper(self.equations.ports)
        return self.scale * self.unknowns[:, rows, columns] - (rows == columns) * (self.scale != 1)

    @property
    def currents(self) -> Array:
        """By frequency, part and driven port, from each part's first node to its second."""
        equations, nodes = self.equations, len(self.equations.nodes)
        flowing = equations.incidence.T.astype(complex) @ self.unknowns[:, :nodes] * self.immittances[:, :, None]
        flowing[:, equations.carried] = self.unknowns[:, nodes:]
        return flowing[:, equations.branch] * equations.direction[:, None]

    def products(self, first: Array, second: Array | None = None) -> Array:
        """The change in the entries for a unit impedance that these currents share."""
        rows, columns = upper(self.equations.ports)
        if second is None:
            return self.scale * first[..., rows] * first[..., columns]
        return self.scale * (first[..., rows] * second[..., columns] + second[..., rows] * first[..., columns])

    def slopes(self) -> Array:
        """The derivatives in ln R, ln L, ln C and artanh K, by frequency, element and entry."""
        equations, currents = self.equations, self.currents
        own = self.products(currents) * (self.impedances * np.where(equations.powers < 0, -1, 1))[:, :, None]
        slopes = np.empty((len(own), len(self.values), own.shape[2]), complex)
        if len(equations.couplings):
            first, second = equations.coils.T
            shared = self.products(currents[:, first], currents[:, second]) * self.mutual[:, :, None]
            k, halves = self.values[equations.couplings], np.zeros((own.shape[1], len(first)), complex)
            halves[first, range(len(k))] = halves[second, range(len(k))] = k / 2
            own += halves @ shared
            slopes[:, equations.couplings] = shared * (1 - k**2)[:, None]
        slopes[:, equations.parts] = own
        return slopes


def _chains(circuit: Circuit, parts: list[int], merged: bool) -> Iterator[Chain]:
    ends = [circuit.elements[index].nodes for index in parts]
    touching = defaultdict(list)
    for position, pair in enumerate(ends):
        for node in pair:
            touching[node].append(position)
    inner = {node for node, found in touching.items() if merged and len(found) == 2 and node not in circuit.pins}
    left = set(range(len(parts)))
    for start, position in ((node, each) for node, found in touching.items() if node not in inner for each in found):
        node, members = start, []
        while position in left:
            left.remove(position)
            forward = ends[position][0] == node
            members.append((position, 1 if forward else -1))
            node = ends[position][forward]
            position = sum(touching[node]) - position if node in inner else position
        if members:
            yield start, node, members


def _stamps(incidence: Array, carried: Array, coupled: Array, signs: Array) -> tuple[Array, Array]:
    """The part of the matrix that never changes, and the flattened stamp of each branch and coupling."""
    nodes, branches = incidence.shape
    size, row = nodes + int(carried.sum()), nodes + np.cumsum(carried) - 1
    constant, stamps = np.zeros((size, size)), np.zeros((branches + len(coupled), size, size), np.float32)
    constant[:nodes, nodes:], constant[nodes:, :nodes] = incidence[:, carried], incidence[:, carried].T
    stamps[:branches, :nodes, :nodes] = np.einsum("ib,jb->bij", incidence * ~carried, incidence)
    stamps[np.flatnonzero(carried), row[carried], row[carried]] = -1
    for first, second in (row[coupled].T, row[coupled].T[::-1]):
        stamps[branches + np.arange(len(coupled)), first, second] -= signs
    return constant, stamps.reshape(len(stamps), -1)
