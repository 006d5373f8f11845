"""Pole relocation by relaxed vector fitting (Gustavsen, 2006)."""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.rational import StateSpace
from spiceplug.fitting.rational.basis import complex_coefficients, full_basis, order_of, stacked, triangle
from spiceplug.fitting.rational.samples import Samples

_RESPONSES = 8  # the leading ones place the poles well enough for the polish to finish


def relocate(samples: Samples, points: int, poles: Array, slope: bool, ridge: float) -> Array:
    """One step: fit `σ·H` and σ on the old poles; the zeros of σ are the new ones.

    The first `points` samples are data, the rest priors.
    """
    order = order_of(poles)
    basis = full_basis(samples.omega, poles, slope)
    sigma = basis[:, : order + 1]
    blocks = []
    for group, values in enumerate(samples.values):
        for column in values[:, :_RESPONSES].T:
            r = triangle(samples.system(group, basis, column[:, None] * sigma, ridge, points))
            blocks.append(r[-order - 1 :, -order - 1 :])
    size = np.linalg.norm(samples.values[:, :points] * samples.weight[:, :points, None])
    relaxation = size * stacked(sigma[:points])[:points].mean(axis=0)  # the mean of Re σ is held at 1
    system = np.vstack([*blocks, relaxation])
    norms = np.linalg.norm(system, axis=0) + 1e-300
    right = np.zeros(len(system))
    right[-1] = size
    r = triangle(np.column_stack([system / norms, right]))
    solution = np.linalg.solve(r[:-1, :-1] + 1e-15 * np.eye(order + 1), r[:-1, -1]) / norms
    constant = solution[-1] if abs(solution[-1]) > 1e-10 else 1e-10
    residues = complex_coefficients(poles, solution) * np.where(poles.imag == 0, 2, 1)
    a, b, c = StateSpace(poles, np.ones((len(poles), 1), complex), residues[:, None]).real_matrices()
    zeros = np.linalg.eigvals(a - b @ c / constant).astype(complex)
    zeros = zeros[zeros.imag >= 0]
    return -np.abs(zeros.real) + 1j * zeros.imag
