"""A filter's coupling matrix."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from spiceplug.core.arrays import Array, frozen
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class CouplingMatrix:
    """The low-pass network `y = j·matrix + s·diag(capacitors)`. A loss is a negative imaginary diagonal entry.

    `ports` are node numbers from 0. A node with no capacitor that is no port is non-resonating.
    `center` and `bandwidth`, in hertz, are the band that it is normalised to, where it states one.
    """

    matrix: Array
    capacitors: Array
    ports: tuple[int, ...]
    origin: Origin = field(default_factory=Origin)
    center: float | None = None
    bandwidth: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", frozen(self.matrix, complex))
        object.__setattr__(self, "capacitors", frozen(self.capacitors, float))
        object.__setattr__(self, "ports", tuple(int(port) for port in self.ports))
        if fault := self._shape_fault() or self._value_fault():
            raise input_error(self.origin.name, fault)
        object.__setattr__(self, "matrix", frozen((self.matrix + self.matrix.T) / 2, complex))

    @property
    def nodes(self) -> int:
        return len(self.matrix)

    @property
    def order(self) -> int:
        return int(np.count_nonzero(self.capacitors))

    @property
    def node_names(self) -> list[str]:
        """`p1`, `p2` … for the ports, and 1, 2 … for the other nodes in their order."""
        inner = iter(range(1, self.nodes + 1))
        return [f"p{self.ports.index(k) + 1}" if k in self.ports else str(next(inner)) for k in range(self.nodes)]

    def _shape_fault(self) -> str | None:
        shape = self.matrix.shape
        if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
            return f"a coupling matrix must be square, and this one is {'×'.join(map(str, shape)) or 'one number'}"
        if self.capacitors.shape != (self.nodes,):
            return f"there are {self.capacitors.size} capacitors for {self.nodes} nodes; give one each"
        if not self.ports or len(set(self.ports)) < len(self.ports):
            return "there must be at least one port, and no node can be a port twice"
        if outside := [port for port in self.ports if not 0 <= port < self.nodes]:
            return f"port node {outside[0] + 1} is not among the nodes 1 to {self.nodes}"
        return None

    def _value_fault(self) -> str | None:
        m = self.matrix
        if len(bad := np.argwhere(~(np.abs(m) < 1e12))):
            return f"{self._entry(*bad[0])}, which is not a finite number below 1e12"
        if len(odd := np.flatnonzero(~((self.capacitors >= 0) & (self.capacitors < 1e12)))):
            return f"capacitor {odd[0] + 1} is {self.capacitors[odd[0]]:g}; it must be finite, and 0 or more"
        slack = _ROUNDING * np.abs(m).max()
        row, column = np.unravel_index(np.argmax(np.abs(m - m.T)), m.shape)
        if abs(m[row, column] - m[column, row]) > slack:
            return f"the matrix is not symmetric: {self._entry(row, column)} but {self._entry(column, row)}"
        gains, modes = np.linalg.eigh((m + m.T).imag / 2)
        if gains[-1] > 1e-3 * slack:
            row, column = np.unravel_index(np.argmax(m.imag * np.outer(modes[:, -1], modes[:, -1])), m.shape)
            return f"the matrix is not passive: {self._entry(row, column)}; a loss is a negative imaginary diagonal"
        return None

    def _entry(self, row: int | np.intp, column: int | np.intp) -> str:
        value = self.matrix[row, column]
        return f"entry ({row + 1},{column + 1}) is {value if value.imag else value.real:.10g}"

    def with_loss(self, dissipation: float) -> "CouplingMatrix":
        """Every resonator with the further loss 1/(fractional bandwidth · Q)."""
        loss = dissipation * self.capacitors
        loss[list(self.ports)] = 0
        return replace(self, matrix=self.matrix - 1j * np.diag(loss))

    def without_idle_nodes(self) -> "CouplingMatrix":
        """Without the non-resonating nodes that repeat others or join nothing: they would make y singular."""
        kept: list[int] = []
        candidates = [node for node in range(self.nodes) if not self.capacitors[node] and node not in self.ports]
        for node in candidates:
            if np.linalg.matrix_rank(self.matrix[:, [*kept, node]]) > len(kept):
                kept.append(node)
        nodes = [node for node in range(self.nodes) if node in kept or node not in candidates]
        ports = tuple(nodes.index(port) for port in self.ports)
        return replace(self, matrix=self.matrix[np.ix_(nodes, nodes)], capacitors=self.capacitors[nodes], ports=ports)

    def scattering(self, omega: Array) -> Array:
        """S at the low-pass frequencies Ω, by direct inversion."""
        live = self.without_idle_nodes()
        return terminated(omega, lambda at: 1j * (live.matrix + at * np.diag(live.capacitors)), live.ports)


def terminated(points: Array, admittance: Callable[[Array], Array], ports: tuple[int, ...]) -> Array:
    """`S = 2(y + G)⁻¹ − I` at the ports, for the normalised nodal matrix y at each point."""
    blocks = []
    for chunk in np.array_split(points, 1 + len(points) // 64):
        y = admittance(chunk[:, None, None])
        drive = np.eye(y.shape[-1])[:, list(ports)]
        # The trace of loss keeps a resonator that is coupled to nothing from dividing by zero.
        loaded = y + drive @ drive.T + 1e-100 * np.eye(y.shape[-1])
        blocks.append(2 * drive.T @ np.linalg.solve(loaded, drive) - np.eye(len(ports)))
    return np.concatenate(blocks)
