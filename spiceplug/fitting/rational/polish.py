"""Poles moved to the least-squares optimum, which vector fitting misses on noisy data.

This is Levenberg–Marquardt on the poles alone, with the residues projected out (Kaufman's variable projection).
"""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.fitting.rational.basis import complex_coefficients, fractions, order_of, powers, solve_upper, triangle
from spiceplug.fitting.rational.samples import Samples

OPEN = 1e-9  # a real pole at this fraction of the lowest frequency stands for a series capacitor
FARTHEST = 1e4
_CONVERGED = 2e-3  # of the cost: a step that promises less is not taken


@dataclass(frozen=True, eq=False)
class Landscape:
    """The cost as a function of the poles. The first `points` samples are data, the rest priors."""

    samples: Samples
    points: int
    slope: bool
    ridge: float
    lowest: float

    def bounded(self, poles: Array, least_damping: Array | float = 0.0) -> Array:
        """Stable poles, no nearer to the axis or farther from the band than the arithmetic can bear."""
        floor = np.maximum(np.maximum(OPEN * self.lowest, 1e-10 * np.abs(poles.imag)), least_damping)
        bounded = -np.maximum(-poles.real, floor) + 1j * np.abs(poles.imag)
        return bounded * np.minimum(1, FARTHEST / np.abs(bounded))

    def linearise(self, poles: Array) -> tuple[float, Array, Array]:
        """The cost, and a Jacobian and residual for steps in units of each pole's damping."""
        order, pairs = order_of(poles), poles.imag != 0
        both = fractions(self.samples.omega, poles, derivatives=True)
        basis = np.hstack([both[:, :order], powers(self.samples.omega, self.slope)])
        size = basis.shape[1]
        cost, jacobians, residuals = 0.0, [], []
        for group, values in enumerate(self.samples.values):
            others = np.hstack([both[:, order:], values])
            r = triangle(self.samples.system(group, basis, others, self.ridge, self.points))
            residues = complex_coefficients(poles, solve_upper(r[:size, :size], r[:size, size + order :]))
            turned = complex_coefficients(poles, r[size : size + order, size : size + order].T).conj()
            change = (turned[:, :, None] * (residues * poles.real[:, None])[:, None, :]).reshape(len(poles), -1)
            jacobians.append(np.concatenate([change.real, -change.imag[pairs]]).T)
            residuals.append(r[size : size + order, size + order :].ravel())
            cost += float(np.sum(r[size:, size + order :] ** 2))
        return cost, np.concatenate(jacobians), np.concatenate(residuals)


def polish(
    landscape: Landscape, poles: Array, steps: int, enough: float = 0.0, least_damping: Array | float = 0.0
) -> tuple[Array, float]:
    """The better poles and their cost. It stops early once the cost is `enough` or no longer falls."""
    cost, jacobian, residual = landscape.linearise(poles)
    caution = 1e-3
    for _ in range(steps):
        if cost <= enough:
            break
        curvature, gradient = jacobian.T @ jacobian, jacobian.T @ residual
        # The second term keeps a pole that hardly matters from flying off.
        damping = np.diag(caution * (0.01 * np.diag(curvature) + cost) + 1e-14 * np.diag(curvature) + 1e-300)
        step = np.linalg.solve(curvature + damping, gradient)
        if step @ gradient < _CONVERGED * cost:
            break
        trial = landscape.bounded(_moved(poles, step, landscape.lowest), least_damping)
        outcome = landscape.linearise(trial)
        if outcome[0] < cost:
            poles, (cost, jacobian, residual), caution = trial, outcome, caution / 5
        else:
            caution *= 10
    return poles, cost


def _moved(poles: Array, step: Array, lowest: float) -> Array:
    moved = poles.real * np.exp(np.clip(step[: len(poles)], -2, 2)) + 1j * poles.imag
    pairs = poles.imag != 0
    moved[pairs] += 1j * poles.real[pairs] * step[len(poles) :]
    return np.where(np.abs(poles) <= 2 * OPEN * lowest, poles, moved)
