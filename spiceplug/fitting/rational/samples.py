"""Weighted samples, and the real least-squares systems that they make."""

from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.measurement.views import stressed


@dataclass(frozen=True, eq=False)
class Samples:
    """Values at scaled angular frequencies. The columns of a group share their weights, and so one QR."""

    omega: Array  # (points,)
    weight: Array  # (groups, points)
    values: Array  # (groups, points, columns)
    stress: Array | None = None  # (groups, points): a direction of the values that weighs more
    heft: Array | None = None  # (groups,): how many times the usual weight a term of ordinary size has

    def plus(self, other: "Samples") -> "Samples":
        """`other` has no stress."""
        return Samples(
            np.concatenate([self.omega, other.omega]),
            np.concatenate([self.weight, other.weight], axis=1),
            np.concatenate([self.values, other.values], axis=1),
            None if self.stress is None else np.pad(self.stress, ((0, 0), (0, len(other.omega)))),
            self.heft,
        )

    def take(self, points: Array, factor: Array) -> "Samples":
        stress = None if self.stress is None else self.stress[:, points]
        return Samples(self.omega[points], self.weight[:, points] * factor, self.values[:, points], stress, self.heft)

    def of_groups(self, chosen: Array) -> "Samples":
        """Weighted up, so that they stand for all."""
        stress, heft = (None if part is None else part[chosen] for part in (self.stress, self.heft))
        weight = self.weight[chosen] * np.sqrt(len(self.weight) / len(chosen))
        return replace(self, weight=weight, values=self.values[chosen], stress=stress, heft=heft)

    def weighted(self, group: int, columns: Array) -> Array:
        stress = None if self.stress is None else self.stress[group, :, None]
        return stressed(columns * self.weight[group, :, None], stress)

    def system(self, group: int, basis: Array, others: Array, ridge: float, points: int) -> Array:
        """Real rows of `[basis others]`, weighted, then rows that charge for terms far larger than their sum.

        The first `points` rows are data; they set the size of each term.
        """
        (rows, size), basis, others = basis.shape, self.weighted(group, basis), self.weighted(group, others)
        system = np.zeros((2 * rows + size, size + others.shape[1]), order="F")
        system[:rows, :size], system[rows : 2 * rows, :size] = basis.real, basis.imag
        system[:rows, size:], system[rows : 2 * rows, size:] = others.real, others.imag
        charge = ridge if self.heft is None else ridge / self.heft[group]
        system[2 * rows + np.arange(size), np.arange(size)] = charge * np.linalg.norm(basis[:points], axis=0) + 1e-150
        return system
