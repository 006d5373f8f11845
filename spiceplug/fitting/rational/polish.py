"""Poles moved to the least-squares optimum, which vector fitting misses on noisy data.

This is Levenberg–Marquardt on the poles alone, with the residues projected out (Kaufman's variable projection).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.fitting.rational.basis import basis_rows
from spiceplug.fitting.rational.projection import project
from spiceplug.fitting.rational.samples import Samples

OPEN = 1e-9  # a real pole at this fraction of the lowest frequency stands for a series capacitor
FARTHEST = 1e4
_CONVERGED = 2e-3  # of the cost: a step that promises less is not taken
_ROUGHLY, _REACH = 0.05, 6  # the same, where so many such steps would not reach the cost that is wanted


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

    def linearise(self, poles: Array) -> "Slope":
        """For steps in units of each pole's damping: of the real parts, and then of the pairs' imaginary parts."""
        pairs, count = poles.imag.nonzero()[0], len(poles)
        order, functions = count + len(pairs), basis_rows(self.samples.omega, poles, self.slope, derivatives=True)
        owner = np.concatenate([np.arange(count), pairs])
        partner = owner.copy()
        partner[pairs] = np.arange(count, order)
        # A step moves the response along its own derivative by the residue's real part, and along that of its
        # partner by the imaginary part.
        real, second = poles.real[owner], partner[owner]
        turn = np.concatenate([real[:count] * (poles.imag != 0), -real[count:]])[:, None]
        cost, curvature, gradient = 0.0, np.zeros((order, order)), np.zeros(order)
        for group in range(len(self.samples.values)):
            _, found, rest = project(self.samples, group, functions, len(functions) - order, self.ridge, self.points)
            own, other = found[owner, order:] * real[:, None], found[second, order:] * turn
            products, pull = rest[:order, :order], rest[:order, order:]
            crossed = products[:, partner]
            mixed = crossed * (own @ other.T)
            curvature += products * (own @ own.T) + mixed + mixed.T + crossed[partner] * (other @ other.T)
            gradient += (pull * own + pull[partner] * other).sum(axis=1)
            cost += float(rest.diagonal()[order:].sum())
        return Slope(poles, cost, curvature, gradient)


class Slope(NamedTuple):
    """The cost at some poles, with JᵀJ and Jᵀr for its Jacobian J and residual r."""

    poles: Array
    cost: float
    curvature: Array
    gradient: Array


def polish(
    landscape: Landscape, at: Slope, steps: int, enough: float, wanted: float, least_damping: Array | float = 0.0
) -> Array:
    """Better poles. It stops once the cost is `enough` or no longer falls, and sooner if `wanted` is out of reach."""
    caution = 1e-3
    for _ in range(steps):
        if at.cost <= enough:
            break
        # The second term keeps a pole that hardly matters from flying off.
        own = np.abs(at.curvature.diagonal())
        damping = np.diag(caution * (0.01 * own + at.cost) + 1e-14 * own + 1e-300)
        step = np.linalg.solve(at.curvature + damping, at.gradient)
        promised = step @ at.gradient
        if promised < (_CONVERGED if at.cost - _REACH * promised < wanted else _ROUGHLY) * at.cost:
            break
        trial = landscape.linearise(landscape.bounded(_moved(at.poles, step, landscape.lowest), least_damping))
        at, caution = (trial, caution / 5) if trial.cost < at.cost else (at, caution * 10)
    return at.poles


def _moved(poles: Array, step: Array, lowest: float) -> Array:
    moved = poles.real * np.exp(step[: len(poles)].clip(-2, 2)) + 1j * poles.imag
    pairs = poles.imag != 0
    moved[pairs] += 1j * poles.real[pairs] * step[len(poles) :]
    return np.where(np.abs(poles) <= 2 * OPEN * lowest, poles, moved)
