"""A proof that a delay model has no gain at any frequency. Its poles are stable, so it is then passive.

The poles, gains and delays bound ‖S″‖, which is what bisection needs.

The envelope, Σ|Qₘ| entry by entry, is at least as large as S and does not ripple with the delays. It is tried first,
on long intervals, and far above all poles a sum of the gains' sizes bounds it in turn.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spiceplug.core.arrays import Array, largest_gain
from spiceplug.core.delay import DelayModel, filters_at
from spiceplug.fitting.bisection import LIMIT, bisect

_MOST_VALUES = 4e8  # paths × frequencies: the work after which a proof is given up
_FIRST_INTERVALS = 400


@dataclass(frozen=True, eq=False)
class Proof:
    """`omega` and `gain` are all the samples of S that were taken, in order."""

    holds: bool
    omega: Array
    gain: Array


def gain_at(model: DelayModel, omega: Array) -> Array:
    return np.concatenate([largest_gain(model.between_modes(omega[chunk])) for chunk in model.chunks(len(omega))])


def envelope_at(model: DelayModel, omega: Array) -> Array:
    parts = (model.by_path(filters_at(omega[chunk], model.poles), model.gains) for chunk in model.chunks(len(omega)))
    return np.concatenate([largest_gain(model.summed(np.abs(part))) for part in parts])


def prove(model: DelayModel, rippling_below: float = np.inf) -> Proof:
    """It gives up at once if the envelope does not settle everything above `rippling_below`."""
    finite = model.poles[np.isfinite(model.poles)]
    size = _moments(model, np.zeros(len(model.terms)))
    steady = size[0, np.isinf(model.poles)].sum()
    if steady >= LIMIT or (finite.real >= 0).any():
        return Proof(False, np.zeros(0), np.zeros(0))
    if not len(finite):
        return Proof(True, np.zeros(0), np.zeros(0))
    highest = float(np.abs(finite).max())
    far = highest + size[0, np.isfinite(model.poles)] @ -finite.real / (LIMIT - steady)
    edges = np.union1d(np.linspace(0, highest, _FIRST_INTERVALS), np.geomspace(highest, far, _FIRST_INTERVALS))
    most = _MOST_VALUES / max(len(model.paths[0]) + 2 * len(model.poles), 8 * model.ports**2)
    intervals = np.column_stack([edges[:-1], edges[1:]])
    left = bisect(partial(envelope_at, model), partial(_curvature, model, size), intervals, most / 20)[0]
    if not len(left) or left.max() > rippling_below:
        return Proof(not len(left), np.zeros(0), np.zeros(0))
    # A delay that is common to all terms does not change the gain.
    delays = model.delays[model.terms["delay"]]
    size = _moments(model, np.abs(delays - np.average(delays, weights=np.abs(model.gains))))
    finest = 1 / (1e-300 + delays.max())
    left, omega, gain = bisect(partial(gain_at, model), partial(_curvature, model, size), left, most, finest)
    return Proof(not len(left), omega, gain)


def _moments(model: DelayModel, delays: Array) -> Array:
    """For each pole, the norms of the matrices Σ|gain|·delayⁿ, for n = 0, 1 and 2."""
    terms, sums = model.terms, np.zeros((3, len(model.poles), model.ports, model.ports))
    for power, total in enumerate(sums):
        np.add.at(total, (terms["filter"] // 2, terms["row"], terms["column"]), np.abs(model.gains) * delays**power)
    if model.reciprocal:
        sums += np.tril(sums, -1).mT
    return np.linalg.norm(sums, 2, axis=(2, 3))


def _curvature(model: DelayModel, size: Array, intervals: Array) -> Array:
    """A bound of ‖S″‖. At a distance d from its pole, a filter and its derivatives are within σ/d, σ/d² and 2σ/d³."""
    finite = np.isfinite(model.poles)
    poles, bounds = model.poles[finite], []
    for chunk in model.chunks(len(intervals)):
        low, high = intervals[chunk, :1], intervals[chunk, 1:]
        near = 1 / np.sqrt(poles.real**2 + (np.clip(poles.imag, low, high) - poles.imag) ** 2)
        bounds.append((near * (size[2, finite] + 2 * near * (size[1, finite] + near * size[0, finite]))) @ -poles.real)
    return np.concatenate(bounds) + size[2, ~finite].sum()
