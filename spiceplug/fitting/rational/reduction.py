"""The modes of a reciprocal model on shared poles, by balanced truncation with the weights of its fit.

With φₖ = 1/(s − pₖ) at the weighted samples, `E = Σ φₖφₖᵀ ⊗ Rₖ` is the model's Hankel matrix. Its leading eigenvectors
span the states that matter, and on them the model is `Bᵀ(sE − A)⁻¹B` with `A = Σ pₖ·φₖφₖᵀ ⊗ Rₖ` and `B = Σ φₖ ⊗ Rₖ`.
E and A are symmetric, so each eigenvalue of that pencil has a residue `u·uᵀ`.
"""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.rational import RationalModel
from spiceplug.fitting.rational.modes import Modes
from spiceplug.fitting.rational.problem import Problem

_MOST_STATES = 400  # twice what 64 ports and 64 modes have


@dataclass(frozen=True, eq=False)
class Balanced:
    """The states, the weightiest first. `sizes` is the diagonal of E: about the weighted peak that each one adds."""

    sizes: Array
    dynamics: Array
    inputs: Array

    def modes(self, least: float, farthest: float) -> Modes:
        """Of the states above `least`, without the poles beyond `farthest`. Unstable ones are mirrored."""
        count = int(np.count_nonzero(np.abs(self.sizes) > least))
        root, signs = np.sqrt(np.abs(self.sizes[:count])), np.sign(self.sizes[:count])
        poles, vectors = np.linalg.eig(signs[:, None] * self.dynamics[:count, :count] / np.outer(root, root))
        shapes = vectors.T @ (self.inputs[:count] / root[:, None]) / np.sqrt(signs @ vectors**2 + 0j)[:, None]
        shapes[poles.imag == 0] /= np.sqrt(2)  # a real mode is its own conjugate
        kept = (poles.imag >= 0) & (np.abs(poles) < farthest)
        return Modes((-np.abs(poles.real) + 1j * poles.imag)[kept], shapes[kept]).bounded()


def balanced(problem: Problem, model: RationalModel) -> Balanced:
    omega, poles = problem.samples.omega, model.poles / problem.omega_unit
    weight = problem.samples.weight[0] * np.sqrt(problem.data.values.size) * np.gradient(omega) / np.pi
    up, down = (np.sqrt(weight)[:, None] / (sign * 1j * omega[:, None] - poles) for sign in (1, -1))
    functions = np.vstack([(up + down) / 2, (up - down) / 2j])
    spanned = np.linalg.qr(np.hstack([functions.real, functions.imag[:, poles.imag != 0]]))[0].T @ functions
    residues = model.residues / problem.omega_unit * np.where(poles.imag == 0, 1, 2)[:, None, None]
    size = len(spanned) * model.ports

    def hankel(factor: Array) -> Array:
        pairs, matrices = spanned[:, None] * spanned * factor, residues.reshape(len(poles), -1)
        blocks = (pairs.real @ matrices.real - pairs.imag @ matrices.imag).reshape(*pairs.shape[:2], model.ports, -1)
        return blocks.transpose(0, 2, 1, 3).reshape(size, size)

    sizes, states = _leading(hankel(np.ones(1)))
    inputs = np.einsum("ak,kij->aij", spanned, residues).real.reshape(size, -1)
    return Balanced(sizes, states.T @ hankel(poles) @ states, states.T @ inputs)


def _leading(matrix: Array) -> tuple[Array, Array]:
    """The largest eigenvalues of a symmetric matrix and their vectors, by subspace iteration from a seeded start."""
    span = np.random.default_rng(0).normal(size=(len(matrix), min(len(matrix), _MOST_STATES)))
    for _ in range(3):
        span = np.linalg.qr(matrix @ span)[0]
    values, vectors = np.linalg.eigh(span.T @ matrix @ span)
    ranked = np.argsort(-np.abs(values))
    return values[ranked], span @ vectors[:, ranked]
