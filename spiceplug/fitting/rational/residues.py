"""Least-squares residues for given poles."""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.fitting.rational.basis import full_basis, owners, solve_upper, stacked, triangle
from spiceplug.fitting.rational.samples import Samples
from spiceplug.measurement.views import stressed


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The optimum, and for each group the triangle R: other coefficients `x + d` cost `|R·d|²` more."""

    poles: Array
    triangles: Array  # (groups, basis, basis)
    coefficients: Array  # (groups, basis, columns)
    misfit: Array  # (groups, points, columns), weighted, on the data alone

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.misfit))

    @property
    def entries(self) -> Array:
        """One row per basis function, one column per matrix entry."""
        return self.coefficients.transpose(1, 0, 2).reshape(self.coefficients.shape[1], -1)


def fit_residues(samples: Samples, prior: Samples, poles: Array, slope: bool, ridge: float) -> LinearFit:
    both, points = samples.plus(prior), len(samples.omega)
    basis = full_basis(both.omega, poles, slope)
    size = basis.shape[1]
    triangles, coefficients = [], []
    for group, values in enumerate(both.values):
        if values.shape[1] <= size:
            r = triangle(both.system(group, basis, values, ridge, points))
            r, projected = r[:size, :size], r[:size, size:]
        else:
            q, r = np.linalg.qr(both.system(group, basis, values[:, :0], ridge, points))
            projected = q[:-size].T @ stacked(both.weighted(group, values))
        triangles.append(r)
        coefficients.append(solve_upper(r, projected))
    solution = np.array(coefficients)
    misfit = (basis[:points] @ solution - samples.values) * samples.weight[..., None]
    misfit = stressed(misfit, None if samples.stress is None else samples.stress[..., None])
    return LinearFit(poles, np.array(triangles), solution, misfit)


def removal_costs(fit: LinearFit) -> Array:
    """How much the squared error rises when each pole is left out and the other residues are refitted."""
    inverse = np.linalg.inv(fit.triangles)
    owner = owners(fit.poles)
    costs = np.empty(len(fit.poles))
    for pole in range(len(fit.poles)):
        own = np.flatnonzero(owner == pole)
        spread = np.asarray(np.linalg.qr(inverse[:, own].mT, mode="r"))
        costs[pole] = np.sum(np.linalg.solve(spread.mT, fit.coefficients[:, own]) ** 2)
    return costs
