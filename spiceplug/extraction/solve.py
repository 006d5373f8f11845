"""From a fit of poles to the refined matrix in the form that was asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.extraction.design import Request
from spiceplug.extraction.forms import arrow, chebyshev, folded, mirrored, pattern_of, realised, signs_towards
from spiceplug.extraction.patterns import free_ways, solutions
from spiceplug.extraction.poles import PoleFit
from spiceplug.extraction.refine import SUPPORTED, Fit, Network, network_from, pruned, refined, weights_for
from spiceplug.extraction.sweep import Sweep
from spiceplug.fitting.descent import residual_variance
from spiceplug.runtime import progress

_CLEARLY = 0.8  # a rival must bring the error down to this share, or it has only fitted imperfections
_ROUNDING = 1e-7
_MOST_REFINED = 8  # of a pattern's solutions
_LOSSY_LINE = 1e-3  # a port's conductance that is worth trying: 0.02 dB of reflection
_LOST, _IMPERFECT = (
    2.0,
    0.015,
)  # a matrix that leaves this many times the poles' error, and this rms, may have gone astray
_ROUGH_POINTS = 150
DIFFERENT = 0.01  # two matrices are different solutions if an entry differs by more


@dataclass(frozen=True, eq=False)
class General:
    """The fit with every coupling of the folded form, which holds any filter of its order."""

    fit: Fit
    sweep: Sweep
    weights: Array

    @property
    def order(self) -> int:
        return len(self.fit.network.loss) - 2

    def refined(self, start: Network) -> Fit:
        return refined(start, self.sweep, self.weights)


@dataclass(frozen=True, eq=False)
class Solution:
    """`dropped` marks the couplings that the data did not support. `rivals` are other matrices that fit as well."""

    fit: Fit
    dropped: Array
    rivals: tuple[Array, ...]


def general_fit(poles: PoleFit, sweep: Sweep) -> General:
    full, phases = realised(poles)
    start, order = folded(full), len(full) - 2
    plain = refined(network_from(start, phases, poles.slopes, pattern_of("folded", order, order)), sweep)
    if plain.error > _LOST * poles.error + _ROUNDING and plain.error > _IMPERFECT:
        plain = min(plain, *_from_a_tuned_filter(order, phases, poles.slopes, sweep), key=lambda fit: fit.error)
    ends = -np.diag(start).imag[[0, -1]]
    if ends.max() > _LOSSY_LINE:  # cables or adapters, whose loss would else be laid on the resonators
        loss = np.r_[max(ends[0], 0), plain.network.loss[1:-1], max(ends[1], 0)]
        lossy = refined(replace(plain.network, loss=loss, lossy=np.ones(len(loss), bool)), sweep)
        plain = lossy if lossy.cost < _CLEARLY * plain.cost else plain
    weights = weights_for(sweep, plain)
    return General(refined(plain.network, sweep, weights), sweep, weights)


def _from_a_tuned_filter(order: int, phases: Array, slopes: Array, sweep: Sweep) -> Iterator[Fit]:
    """Where imperfect data spoils the rotations. Cross couplings are let in only once the main line is near."""
    for sign in (0, np.pi):
        network = network_from(
            chebyshev(order) - 0.02j * np.eye(order + 2),
            phases + np.array([0, sign]),
            slopes,
            pattern_of("folded", order, 0),
        )
        for zeros in sorted({0, min(2, order), max(order - 2, 0), order}):
            freed = replace(network, pattern=pattern_of("folded", order, zeros), lossy=np.pad(np.ones(order, bool), 1))
            network = refined(freed, sweep.thinned(_ROUGH_POINTS)).network
        yield refined(network, sweep)


def solved(general: General, request: Request) -> Solution:
    progress.report("rotating the matrix")
    design = request.design.matrix if request.design else None
    if request.topology:
        return _in_pattern(general, request.topology.pattern, request.topology.matrix if design is None else design)
    return _canonical(general, request.form, general.order if request.zeros is None else request.zeros, design)


def _moved(general: Network, matrix: Array, pattern: Array) -> Network:
    """A start in another form. Losses do not rotate with the couplings, so each resonator gets the mean."""
    loss, lossy = general.loss.copy(), general.lossy.copy()
    loss[1:-1], lossy[1:-1] = loss[1:-1].mean(), True
    moved = replace(general, matrix=matrix, pattern=pattern, loss=loss, lossy=lossy)
    return moved.spread_out(moved.unknowns)


def _canonical(general: General, form: str, zeros: int, design: Array | None) -> Solution:
    """The folded form's diagonal couplings can lean either way. They lean as in the design, or as suits the data."""
    network = general.fit.network
    line, pattern = pattern_of(form, general.order, 0), pattern_of(form, general.order, zeros)
    if form == "arrow":
        starts = [_moved(network, arrow(network.matrix), pattern)]
    else:
        other = _moved(network, mirrored(folded(mirrored(network.matrix))), mirrored(pattern))
        starts = [replace(network, pattern=pattern), other][: 1 + (pattern != mirrored(pattern)).any()]
    if design is not None:
        outside = [np.abs(design[np.triu(~start.pattern, 1)]).sum() for start in starts]
        starts = [start for start, amount in zip(starts, outside, strict=True) if amount <= min(outside) + 1e-3]
    wanted = line * 1.0 if design is None else design
    fits = [_signed(pruned(general.refined(start), line, general.sweep, general.weights), wanted) for start in starts]
    least = min(fits, key=lambda fit: fit.cost)
    tied = [fit for fit in fits if fit.cost <= least.cost * (1 + _decisive(least)) + _ROUNDING]
    if design is None:
        tied.sort(key=_clear_couplings)
    else:
        tied.sort(key=lambda fit: round(float(np.linalg.norm(fit.network.matrix - design)), 3))
    dropped = starts[fits.index(tied[0])].pattern & ~tied[0].network.pattern
    return Solution(tied[0], dropped, tuple(_distinct(tied)[1:]))


def _clear_couplings(fit: Fit) -> int:
    """Those that noise cannot have made."""
    return int(np.count_nonzero(np.abs(np.triu(fit.network.matrix, 1)) > 2 * SUPPORTED * fit.spread.matrix))


def _decisive(fit: Fit) -> float:
    """The share of the cost that chance does not explain: that of four standard deviations in one unknown."""
    residual = fit.residual.T.ravel()
    return 8 * residual_variance(residual, 2 * len(residual), 0) / float(np.vdot(residual, residual).real + 1e-30)


def _in_pattern(general: General, pattern: Array, wanted: Array) -> Solution:
    """Of the solutions that fit as well as any, the nearest to `wanted`."""
    network = general.fit.network
    slack = float(np.linalg.norm(general.fit.spread.matrix)) + general.fit.error
    found = solutions(network.matrix, pattern, wanted, min(slack, 0.05))
    starts = [replace(_moved(network, m, pattern), held=free_ways(m, pattern)) for m in found[:_MOST_REFINED]]
    fits = [_signed(general.refined(start), wanted) for start in starts]
    good = [fit for fit in fits if fit.cost * _CLEARLY**2 <= min(other.cost for other in fits) + _ROUNDING]
    good.sort(key=lambda fit: float(np.linalg.norm(fit.network.matrix - wanted)))
    return Solution(good[0], np.zeros_like(pattern), tuple(_distinct(good)[1:]))


def _distinct(fits: list[Fit]) -> list[Array]:
    kept: list[Array] = []
    for matrix in (fit.network.matrix for fit in fits):
        if all(np.abs(matrix - other).max() > DIFFERENT for other in kept):
            kept.append(matrix)
    return kept


def _signed(fit: Fit, wanted: Array) -> Fit:
    """A node that `wanted` does not reach takes a positive main line."""
    line = np.eye(len(wanted), k=1) + np.eye(len(wanted), k=-1)
    return replace(fit, network=fit.network.signed(signs_towards(fit.network.matrix, wanted + 1e-9 * line)))
