"""From a fit of poles to the refined matrix in the form that was asked for."""

from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.extraction.forms import arrow, folded, mirrored, pattern_of, realised, signs_towards
from spiceplug.extraction.patterns import free_ways, solutions
from spiceplug.extraction.poles import PoleFit
from spiceplug.extraction.refine import Fit, Network, network_from, pruned, refined, weights_for
from spiceplug.extraction.sweep import Sweep
from spiceplug.fitting.descent import residual_variance

_CLEARLY = 0.8  # a rival must bring the error down to this share, or it has only fitted imperfections
_ROUNDING = 1e-7
_MOST_REFINED = 6  # of a pattern's solutions
_LOSSY_LINE = 1e-3  # a port's conductance that is worth trying: 0.02 dB of reflection


@dataclass(frozen=True, eq=False)
class Solution:
    """`general` is the fit with every coupling of the folded form, which holds any filter of this order.

    `dropped` marks the couplings that the data did not support, and `rivals` counts the other matrices of the same
    pattern and response: infinity for a continuum.
    """

    fit: Fit
    general: Fit
    dropped: Array
    rivals: float = 0


def general_fit(poles: PoleFit, sweep: Sweep) -> tuple[Fit, Array]:
    """The best folded matrix, and the weights that suit the data."""
    full, phases = realised(poles)
    start = folded(full)
    plain = refined(network_from(start, phases, poles.slopes, pattern_of("folded", len(full) - 2, len(full))), sweep)
    ends = -np.diag(start).imag[[0, -1]]
    if ends.max() > _LOSSY_LINE:  # cables or adapters, whose loss would else be laid on the resonators
        loss = np.r_[max(ends[0], 0), plain.network.loss[1:-1], max(ends[1], 0)]
        lossy = refined(replace(plain.network, loss=loss, lossy=np.ones(len(loss), bool)), sweep)
        plain = lossy if lossy.cost < _CLEARLY * plain.cost else plain
    weights = weights_for(sweep, plain)
    return refined(plain.network, sweep, weights), weights


def _moved(general: Network, matrix: Array, pattern: Array) -> Network:
    """A start in another form. Losses do not rotate with the couplings, so each resonator gets the mean."""
    loss, lossy = general.loss.copy(), general.lossy.copy()
    loss[1:-1], lossy[1:-1] = loss[1:-1].mean(), True
    moved = replace(general, matrix=matrix, pattern=pattern, loss=loss, lossy=lossy)
    return moved.spread_out(moved.unknowns)


def canonical(general: Fit, form: str, zeros: int, wanted: Array | None, sweep: Sweep, weights: Array) -> Solution:
    """The folded form's diagonal couplings can lean either way. They lean as in `wanted`, or as suits the data."""
    network, order = general.network, len(general.network.loss) - 2
    line, pattern = pattern_of(form, order, 0), pattern_of(form, order, zeros)
    if form == "arrow":
        starts = [_moved(network, arrow(network.matrix), pattern)]
    else:
        other = _moved(network, mirrored(folded(mirrored(network.matrix))), mirrored(pattern))
        starts = [replace(network, pattern=pattern), other][: 1 + (pattern != mirrored(pattern)).any()]
    if wanted is not None:
        outside = [np.abs(wanted[np.triu(~start.pattern, 1)]).sum() for start in starts]
        starts = [start for start, amount in zip(starts, outside, strict=True) if amount <= min(outside) + 1e-3]
    best, *others = [(pruned(refined(start, sweep, weights), line, sweep, weights), start) for start in starts]
    for other_fit, start in others:
        fewer = other_fit.network.pattern.sum() < best[0].network.pattern.sum()
        margin = _decisive(best[0]) * best[0].cost + _ROUNDING
        if other_fit.cost < best[0].cost + (margin if fewer else -margin):
            best = other_fit, start
    fit, start = best
    return Solution(
        _signed(fit, line * 1.0 if wanted is None else wanted), general, start.pattern & ~fit.network.pattern
    )


def _decisive(fit: Fit) -> float:
    """The share of the cost that chance does not explain: that of four standard deviations in one unknown."""
    residual = fit.residual.T.ravel()
    return 8 * residual_variance(residual, 2 * len(residual), 0) / float(np.vdot(residual, residual).real + 1e-30)


def in_pattern(general: Fit, pattern: Array, wanted: Array, sweep: Sweep, weights: Array) -> Solution:
    """Of the solutions that fit as well as any, the nearest to `wanted`."""
    network = general.network
    slack = float(np.linalg.norm(general.spread.matrix)) + general.error
    found = solutions(network.matrix, pattern, wanted, min(slack, 0.05))
    starts = [replace(_moved(network, m, pattern), held=free_ways(m, pattern)) for m in found[:_MOST_REFINED]]
    fits = [refined(start, sweep, weights) for start in starts]
    good = [fit for fit in fits if fit.cost * _CLEARLY**2 <= min(other.cost for other in fits) + _ROUNDING]
    rivals = np.inf if good[0].network.held else _distinct([fit.network.matrix for fit in good]) - 1
    return Solution(_signed(good[0], wanted), general, np.zeros_like(pattern), rivals + len(found[_MOST_REFINED:]))


def _distinct(matrices: list[Array]) -> int:
    sizes = [np.abs(matrix) for matrix in matrices]
    return sum(all(np.abs(size - other).max() > 0.01 for other in sizes[:index]) for index, size in enumerate(sizes))


def _signed(fit: Fit, wanted: Array) -> Fit:
    """A node that `wanted` does not reach takes a positive main line."""
    line = np.eye(len(wanted), k=1) + np.eye(len(wanted), k=-1)
    return replace(fit, network=fit.network.signed(signs_towards(fit.network.matrix, wanted + 1e-9 * line)))
