"""A pole-residue model."""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.response import Kind


@dataclass(frozen=True, eq=False)
class RationalModel:
    """`H(s) = constant + s·slope + Σ R/(s − p)`, with s in rad/s.

    `poles` holds each real pole and the upper one of each complex pair; the lower one, with the conjugate
    residue, is implied. Only an impedance has a slope.
    """

    kind: Kind
    poles: Array
    residues: Array
    constant: Array
    slope: float = 0.0

    @property
    def ports(self) -> int:
        return len(self.constant)

    @property
    def order(self) -> int:
        """The number of finite poles, counting both of a pair."""
        return len(self.poles) + int(np.count_nonzero(self.poles.imag))

    @property
    def reciprocal(self) -> bool:
        return bool(np.array_equal(self.residues, self.residues.mT) and np.array_equal(self.constant, self.constant.T))

    def at(self, omega: Array) -> Array:
        """One matrix per angular frequency."""
        s, pairs = 1j * omega[:, None], self.poles.imag != 0
        flat = self.residues.reshape(len(self.poles), self.ports**2)
        values = (1 / (s - self.poles)) @ flat + (1 / (s - self.poles[pairs].conj())) @ flat[pairs].conj()
        return (values + s * self.slope).reshape(-1, self.ports, self.ports) + self.constant

    def state_space(self) -> "StateSpace":
        """A real realisation with as many states per pole as its residue has rank."""
        sizes = np.linalg.svd(self.residues, compute_uv=False)
        ranks = np.count_nonzero(sizes > 1e-14 * sizes[:, :1], axis=1)
        blocks = [(pole, *_factors(*rest)) for pole, *rest in zip(self.poles, self.residues, ranks, strict=True)]
        empty = np.zeros((0, self.ports), complex)
        return StateSpace(
            poles=np.array([pole for pole, _, inputs in blocks for _ in inputs], complex),
            inputs=np.vstack([empty, *(inputs for _, _, inputs in blocks)]),
            outputs=np.vstack([empty, *(outputs.T for _, outputs, _ in blocks)]),
        )


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Uncoupled modes: `x' = pole·x + inputs·u`. A mode adds `outputs·x`, and its conjugate if it is complex."""

    poles: Array
    inputs: Array
    outputs: Array

    def real_matrices(self) -> tuple[Array, Array, Array]:
        """A, B and C. The real parts of all modes come first, then the imaginary parts of the complex ones."""
        pairs = np.flatnonzero(self.poles.imag)
        second = len(self.poles) + np.arange(len(pairs))
        a = np.diag(np.concatenate([self.poles.real, self.poles.real[pairs]]))
        a[pairs, second], a[second, pairs] = -self.poles.imag[pairs], self.poles.imag[pairs]
        b = np.vstack([self.inputs.real, self.inputs.imag[pairs]])
        both = np.where(self.poles.imag != 0, 2.0, 1.0)[:, None] * self.outputs
        return a, b, np.vstack([both.real, -both.imag[pairs]]).T


def _factors(residue: Array, rank: int) -> tuple[Array, Array]:
    """`outputs @ inputs == residue`. At full rank each input drives one mode, which keeps a netlist sparse."""
    if 2 * rank > len(residue):
        return residue, np.eye(len(residue))
    u, size, vh = np.linalg.svd(residue if residue.imag.any() else residue.real)
    return u[:, :rank] * size[:rank], vh[:rank]
