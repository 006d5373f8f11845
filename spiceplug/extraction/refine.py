"""Least squares on the complex S: couplings, each resonator's frequency and loss, and each port's phase and delay."""

from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array, rms
from spiceplug.extraction.sweep import ENTRIES, Sweep
from spiceplug.fitting.descent import Linearisation, descend, residual_variance

_STEPS = 60
SUPPORTED = 3.0  # standard deviations: a coupling that is nearer to zero is dropped
_MOST_WEIGHT = 30.0  # on the stop band's transmission, where the zeros are
_ROUNDING = 1e-9  # no entry is taken to be known better than this
_TWICE = np.array([1, np.sqrt(2), 1])  # the transmission stands for S21 and S12
# A fit absorbs much of a smooth error, so its residual understates it. Behind simulated mismatches, entries were off by
# about this many times what the residual implies.
_ABSORBED = 2.0
_POOR = 0.05  # rms in S: a fit that is worse has the wrong order or pattern, and is not worth polishing
_HELD = 1e3  # the weight that keeps a direction where it is


@dataclass(frozen=True, eq=False)
class Network:
    """The real `matrix`, with a conductance `loss` at each node, behind a line at each port.

    `pattern` marks the couplings that may differ from zero, and `lossy` the nodes that may have a loss.
    `held` are changes of the matrix that the data cannot see, which must not be made.
    """

    matrix: Array
    loss: Array
    phases: Array
    slopes: Array
    pattern: Array
    lossy: Array
    held: tuple[Array, ...] = ()

    @property
    def entries(self) -> tuple[Array, ...]:
        return np.nonzero(np.triu(self.pattern | np.diag(np.r_[False, [True] * (len(self.loss) - 2), False])))

    @property
    def unknowns(self) -> Array:
        return np.r_[self.matrix[self.entries], self.loss[self.lossy], self.phases, self.slopes]

    def spread_out(self, unknowns: Array) -> "Network":
        rows, columns = self.entries
        matrix, loss = np.zeros_like(self.matrix), np.zeros_like(self.loss)
        matrix[rows, columns] = matrix[columns, rows] = unknowns[: len(rows)]
        loss[self.lossy] = unknowns[len(rows) : -4]
        return replace(self, matrix=matrix, loss=loss, phases=unknowns[-4:-2], slopes=unknowns[-2:])

    def signed(self, signs: Array) -> "Network":
        """The load's sign is half a turn of its port."""
        phases, flips = self.phases + np.pi * (signs[[0, -1]] < 0), np.outer(signs, signs)
        return replace(
            self, matrix=self.matrix * flips + 0.0, phases=phases, held=tuple(way * flips for way in self.held)
        )

    def voltages(self, omega: Array) -> Array:
        """At every node, for a unit current into each port."""
        drive = np.eye(len(self.loss))[:, [0, -1]]
        ports = drive.sum(axis=1)
        y = 1j * self.matrix + np.diag(self.loss + ports + 1e-30) + 1j * omega[:, None, None] * np.diag(1 - ports)
        return np.linalg.solve(y, drive)


@dataclass(frozen=True, eq=False)
class Fit:
    """`spread` holds one standard deviation of each value. `error` is the rms in S, and `cost` its weighted form."""

    network: Network
    spread: Network
    covariance: Array
    residual: Array
    error: float
    cost: float


def network_from(matrix: Array, phases: Array, slopes: Array, pattern: Array) -> Network:
    lossy = np.r_[False, [True] * (len(matrix) - 2), False]
    network = Network(matrix.real, np.maximum(-np.diag(matrix).imag, 0), phases, slopes, pattern, lossy)
    return network.spread_out(network.unknowns)


def weights_for(sweep: Sweep, fit: Fit) -> Array:
    """What the model misses of the transmission is in proportion to it, down to the noise of the stop band."""
    size = np.abs(sweep.values[:, 1])
    quiet = size[1:-1] <= np.quantile(size[1:-1], 0.3)
    noise = rms(np.diff(fit.residual[:, 1], 2)[quiet]) / np.sqrt(3)
    floor = np.clip(noise / (fit.error + 1e-300), 1 / _MOST_WEIGHT, 1) ** 2
    return np.column_stack([np.ones(len(size)), (floor + (1 - floor) * size**2) ** -0.5, np.ones(len(size))])


def refined(start: Network, sweep: Sweep, weights: Array | float = 1.0) -> Fit:
    """No loss may be negative: the node that wants most gain loses its loss, and the rest is fitted again."""
    while True:
        fit = _descended(start, sweep, weights * _TWICE)
        network, spread = fit.network, fit.spread.loss + _ROUNDING
        if network.loss.min() >= 0:
            return fit
        need = network.loss / spread
        lossy = network.lossy & (need > need.min()) & ((need >= 0) | (need < -SUPPORTED) & (need > need.min() / 2))
        lossy &= (need >= 0) | (fit.error < _POOR)
        start = replace(network, lossy=lossy, loss=network.loss * lossy)


def _descended(start: Network, sweep: Sweep, weights: Array) -> Fit:
    (rows, columns), first, (a, b) = start.entries, start.unknowns, map(list, ENTRIES)
    held = np.zeros((len(first), len(start.held)))
    for index, way in enumerate(start.held):
        held[: len(rows), index] = _HELD * way[rows, columns]

    def model(unknowns: Array) -> Linearisation:
        network = start.spread_out(unknowns)
        v, lines = network.voltages(sweep.omega), sweep.lines(network.phases, network.slopes) * weights
        s = (2 * v[:, [0, -1]][:, a, b] - [1, 0, 1]) * lines

        def jacobian() -> Array:
            left, right = (np.moveaxis(v[:, :, side], 1, 0) for side in (a, b))
            left = left * (-2 * lines)
            couplings = 1j * (left[rows] * right[columns] + left[columns] * right[rows])
            couplings[rows == columns] /= 2
            turns = -1j * s * (np.eye(2)[:, a] + np.eye(2)[:, b])[:, None, :]
            parts = [couplings, (left * right)[start.lossy], turns, turns * sweep.offset[:, None]]
            flat = np.ascontiguousarray(np.concatenate(parts).reshape(len(first), -1)).view(float)
            return np.hstack([flat, held]) if start.held else flat

        return np.r_[(s - sweep.values * weights).ravel().view(float), (unknowns - first) @ held], jacobian

    size = 6 * len(sweep.omega)
    found = descend(model, first, _STEPS, lambda cost: cost * (0.01 if cost > _POOR**2 * size else 0.05 / size) + 1e-24)
    flat, jacobian = model(found)
    weighted, slopes = flat[:size].view(complex).reshape(-1, 3), jacobian()
    variance = residual_variance(weighted.T.ravel(), size, len(found)) * _understated(weighted)
    # Before any data is seen each unknown is good to about 1, which keeps one that the data cannot see finite.
    strength, ways = np.linalg.eigh(slopes @ slopes.T)
    covariance = ways / (np.maximum(strength, 0) / variance + 1) @ ways.T
    spread, residual = start.spread_out(np.sqrt(np.diag(covariance)) + _ROUNDING), weighted / weights
    for port in (0, -1):  # a line's loss, which stays in the matrix, raises the port's couplings by cosh α
        raised = np.abs(start.matrix[port]) * start.spread_out(found).loss[port] ** 2 / 2
        spread.matrix[port] = spread.matrix[:, port] = spread.matrix[port] + raised
    error, cost = (rms(values) * np.sqrt(3 / 4) for values in (residual * _TWICE, weighted))
    return Fit(start.spread_out(found), spread, covariance, residual, error, cost)


def _understated(residual: Array) -> float:
    """A factor on the variance, from 1 for white noise to `_ABSORBED²` for a smooth misfit."""
    smooth = 1 - rms(np.diff(residual, axis=0)) ** 2 / (2 * rms(residual) ** 2 + 1e-300)
    return 1 + (_ABSORBED**2 - 1) * max(smooth, 0)


def pruned(fit: Fit, kept: Array, sweep: Sweep, weights: Array) -> Fit:
    """Without the couplings that the data does not support, save those in `kept`. The weakest goes first.

    The spread stays that of the whole pattern, since a dropped coupling is only known to be small.
    """
    network, covariance = fit.network, fit.covariance
    (rows, columns), unknowns, pattern = network.entries, network.unknowns, network.pattern.copy()
    open_ = [k for k in range(len(rows)) if rows[k] != columns[k] and not kept[rows[k], columns[k]]]
    while open_ and not network.held:
        scores = np.abs(unknowns[open_]) / (np.sqrt(np.abs(np.diag(covariance)[open_])) + _ROUNDING)
        if scores.min() >= SUPPORTED:
            break
        k = open_.pop(int(np.argmin(scores)))
        pull = covariance[k] / (covariance[k, k] + 1e-300)
        unknowns, covariance = unknowns - pull * unknowns[k], covariance - np.outer(pull, covariance[k])
        pattern[rows[k], columns[k]] = pattern[columns[k], rows[k]] = False
    if (pattern == network.pattern).all():
        return fit
    fewer = refined(replace(network.spread_out(unknowns), pattern=pattern), sweep, weights)
    return replace(fewer, spread=fit.spread) if fewer.cost < 1.5 * fit.cost + _ROUNDING else fit
