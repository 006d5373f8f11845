"""Ever larger models. Each round lowers the price of an element, offers new lines and poles, keeps the terms that pay,
and moves the delays and poles.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.delay import DIRECT, TERM, DelayModel
from spiceplug.fitting.delay.enforcement import gain_beyond
from spiceplug.fitting.delay.linear import Basis, Solution, solve
from spiceplug.fitting.delay.relocation import relocate
from spiceplug.fitting.delay.samples import Samples, across_band
from spiceplug.fitting.delay.selection import reselect
from spiceplug.fitting.delay.stock import new_delays, new_poles
from spiceplug.fitting.delay.usage import Usage
from spiceplug.runtime import progress

_ROUNDS = 70
_FIRST_PRICE = 1 / 300  # of the data's energy
_FAST, _SLOW = 2.0, 1.4  # the price falls by these factors: far from the goal and the ceiling, and near either
_NEAR = 1.5  # of the rms error that is aimed at
_CAUTION, _MOST_CAUTION = 0.7, 3.0  # a term of size 1 costs as much as so many times the error
_LARGEST_RIDGE = 0.03  # more would shrink the terms that the data asks for
_GUARD, _MOST_GUARD = 0.1, 10.0  # the same, squared, for a path's size at a frequency where the model has gain
_BY_CHANCE = 20  # variances: what the best of many terms takes from white noise
_MOVES, _WORTH_MOVING = 6, 0.85  # steps of relocation in a round, for as long as each leaves less than this share


@dataclass(frozen=True, eq=False)
class Round:
    """`error` is the rms error in S, and `cost` the weighted one. In a `noisy` round, chance alone can buy a term."""

    model: DelayModel
    ridge: float
    guard: Array
    error: float
    cost: float
    size: int
    noisy: bool


def grow(samples: Samples, aim: float, passive: bool, most_elements: int, most_poles: int | None) -> Iterator[Round]:
    empty = np.zeros(0)
    model = DelayModel(samples.modes, samples.reciprocal, np.zeros(1), empty + 0j, np.zeros(0, TERM), empty)
    fit = solve(Basis(samples, model))
    price, error, guard, caution, damping = _FIRST_PRICE * fit.cost + 1e-30, _error(fit), fit.basis.guard, _CAUTION, 0.1
    whole = error
    for _ in range(_ROUNDS):
        if passive:
            over = gain_beyond(fit.model) > 1
            guard = np.where(over, np.clip(4 * guard, _GUARD, _MOST_GUARD), 0.7 * guard)
            caution = min(1.3 * caution, _MOST_CAUTION) if over.any() else caution
        thinned = samples.thinned(error, max(map(len, fit.basis.members)))
        basis = Basis(thinned, fit.model, min(caution * error, _LARGEST_RIDGE) ** 2, guard * error**2)
        residuals = fit.residuals if len(thinned.omega) == fit.residuals.shape[1] else solve(basis).residuals
        fit = _with_more_terms(replace(fit, basis=basis, residuals=residuals), price, most_poles)
        for _ in range(_MOVES):
            before = fit.cost
            fit, damping = relocate(fit, min(damping, 1.0))
            if fit.cost >= _WORTH_MOVING * before:
                break
        error, usage = _error(fit), Usage.of(fit.model)
        progress.report(f"fitting delays: rms error {error:.3g} from {usage.elements} elements")
        power = float(np.mean(np.abs(fit.residuals[:, across_band(thinned.omega)[1:]]) ** 2))
        cost = float(np.linalg.norm(fit.residuals))
        noisy = price < _BY_CHANCE * power / 2 and error < whole / 2
        yield Round(fit.model, basis.ridge, basis.guard, error, cost, usage.size, noisy)
        price /= _FAST if error > _NEAR * aim and usage.size < 0.7 * most_elements else _SLOW


def _with_more_terms(fit: Solution, price: float, most_poles: int | None) -> Solution:
    model = replace(fit.model, delays=np.append(fit.model.delays, new_delays(fit, price)))

    def among(poles: Array) -> Solution:
        return reselect(replace(fit.basis, model=replace(model, poles=poles)), fit.residuals, price)

    grown = among(np.append(model.poles, new_poles(fit.basis.samples, model.poles)))
    if most_poles is None or grown.model.order <= most_poles:
        return grown
    # Of the new poles, those that carry most, for as long as they fit in.
    new = grown.model.poles
    carried = np.bincount(grown.model.terms["filter"] // 2, grown.model.gains**2) * np.minimum(-new.real, 1)
    new = new[np.argsort(-carried)]
    new = new[np.isfinite(new) & ~np.isin(new, model.poles)]
    new = new[np.cumsum(1 + (new.imag != 0)) <= most_poles - model.order]
    return among(np.concatenate([model.poles, new, [DIRECT][int(np.isinf(model.poles).any()) :]]))


def _error(fit: Solution) -> float:
    samples = fit.basis.samples
    twice = 1 + (samples.reciprocal & (samples.rows != samples.columns))
    power = np.average(np.abs(fit.residuals / samples.weights)[:, 1:] ** 2, axis=1, weights=samples.counts[1:])
    return float(np.sqrt(twice @ power)) / samples.ports + 1e-12
