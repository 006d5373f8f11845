"""The smallest passive delay model that meets a goal.

Each round halves the price of an element, offers new lines and poles, keeps the terms that pay, and moves the delays
and poles. A model that is close enough is made passive; if that costs too much, the rounds go on.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array, clip_gain, rms
from spiceplug.core.delay import DIRECT, TERM, DelayModel
from spiceplug.fitting.delay.enforcement import DC_GAIN, enforce, gain_beyond, holding_dc
from spiceplug.fitting.delay.linear import Basis, Solution, solve
from spiceplug.fitting.delay.proof import prove
from spiceplug.fitting.delay.relocation import relocate
from spiceplug.fitting.delay.samples import Samples, pose
from spiceplug.fitting.delay.selection import Usage, new_delays, reselect, sources
from spiceplug.fitting.delay.stock import new_poles
from spiceplug.runtime import progress

_ROUNDS = 60
_FIRST_PRICE = 1 / 300  # of the data's energy
_RIDGE = 0.3  # of the error, for a term of size 1
_LOW = 0.02  # bands: below this a point's squared weight grows as 1/f, because each decade counts in a step
_MARGIN = 0.1  # of the error: how far below 1 a peak of gain is put
_MISSES = 4  # models that were close enough until they were made passive
_BY_CHANCE = 20  # variances: what the best of many terms takes from white noise
_STALLED, _GROWN = 0.93, 1.5  # a model that is this much larger and leaves this share of the error is fitting noise
_NEAR = 1.5  # of the aim: with a larger rms error, there is no need to look at the rest of the goal


@dataclass(frozen=True, eq=False)
class Task:
    """S at angular frequencies, with the error that each value may have. `dc` is held, if it is known.

    `miss` rates a model's values there: at 1 or less it meets the goal, of which `aim` is the rms error.
    """

    omega: Array
    s: Array
    allowance: Array
    dc: Array | None
    aim: float
    miss: Callable[[Array], float]
    reciprocal: bool
    passive: bool
    most_elements: int
    most_poles: int | None = None


@dataclass(frozen=True, eq=False)
class Found:
    model: DelayModel
    proved: bool
    miss: float
    at_ceiling: bool = False


@dataclass(frozen=True, eq=False)
class _Round:
    model: DelayModel
    guard: Array
    error: float
    elements: float
    noisy: bool


def fit_delay(task: Task) -> Found:
    samples, tried = _posed(task), []
    rounds: list[_Round] = []
    for latest in _rounds(task, samples):
        if latest.elements > task.most_elements and rounds:
            break
        rounds.append(latest)
        if latest.error < _NEAR * task.aim and task.miss(latest.model.at(task.omega / task.omega[-1])) <= 1:
            tried.append(_finished(task, samples, latest))
            if (tried[-1].proved or not task.passive) and tried[-1].miss <= 1:
                return tried[-1]
            if len(tried) == _MISSES:
                break
        elif latest.noisy:
            same = [old for old in rounds if _STALLED * old.error < latest.error]
            if (latest.elements > _GROWN * same[0].elements and latest.error > _NEAR * task.aim) or len(same) > 8:
                rounds.append(same[0])
                break
    tried.append(_finished(task, samples, rounds[-1]))
    best = min(tried, key=lambda found: (task.passive and not found.proved, found.miss))
    return replace(best, at_ceiling=latest.elements > task.most_elements)


def _posed(task: Task) -> Samples:
    """The first point is the DC matrix; if that is not known, it has no weight."""
    swept = task.omega > 0
    omega = np.append(0, task.omega[swept] / task.omega[-1])
    dc = np.zeros(task.s.shape[1:]) if task.dc is None else task.dc
    dc = (dc + dc.T) / 2 if task.reciprocal else dc
    s = np.concatenate([dc[None], task.s[swept]])
    if task.passive:
        s = np.concatenate([clip_gain(s[:1], DC_GAIN), clip_gain(s[1:])])
    low = np.sqrt(1 + _LOW * np.minimum(np.gradient(omega) * len(omega), 1) / np.maximum(omega, 1 / len(omega)))
    weights = np.maximum(1 / task.allowance[swept], low[1:, None, None] / np.median(task.allowance, axis=0))
    weights = np.concatenate([weights[:1] * (1e-9 if task.dc is None else 2), weights])
    return pose(omega, s, weights, task.reciprocal, task.aim)


def _rounds(task: Task, samples: Samples) -> Iterator[_Round]:
    empty = np.zeros(0)
    model = DelayModel(samples.modes, task.reciprocal, np.zeros(1), empty + 0j, np.zeros(0, TERM), empty)
    error, damping = rms(task.s) + 1e-9, 0.1
    fit = solve(Basis(samples, model))
    guard = fit.basis.guard
    price, thinned_for = _FIRST_PRICE * fit.cost + 1e-30, np.inf
    for _ in range(_ROUNDS):
        if error < thinned_for / 2:
            thinned, thinned_for = samples.thinned(error), error
        if task.passive:
            guard = np.where(gain_beyond(fit.model) > 1, np.clip(4 * guard, 0.1, 1e3), guard)
        fit = _grown(solve(Basis(thinned, fit.model, (_RIDGE * error) ** 2, guard * error**2)), price, task.most_poles)
        fit, damping = relocate(fit, min(damping, 1.0))
        error = _error(fit) + 1e-12
        elements = Usage.of(fit.model).total(2) + sources(fit.model, fit.model.terms).sum()
        progress.report(f"fitting delays: rms error {error:.3g} from {elements:.0f} elements")
        yield _Round(
            fit.model, fit.basis.guard, error, elements, price < _BY_CHANCE * fit.cost / (2 * fit.residuals.size)
        )
        price /= 2 if error > _NEAR * task.aim and elements < 0.7 * task.most_elements else 1.4


def _grown(fit: Solution, price: float, most_poles: int | None) -> Solution:
    model, samples = fit.model, fit.basis.samples
    model = replace(model, delays=np.append(model.delays, new_delays(fit, price)))
    stocked = replace(model, poles=np.append(model.poles, new_poles(samples, model.poles)))
    grown = reselect(replace(fit.basis, model=stocked), fit.residuals, price)
    if most_poles is None or grown.model.order <= most_poles:
        return grown
    poles = model.poles if np.isinf(model.poles).any() else np.append(model.poles, DIRECT)
    return reselect(replace(fit.basis, model=replace(model, poles=poles)), fit.residuals, price)


def _error(fit: Solution) -> float:
    """About the rms error in S."""
    samples = fit.basis.samples
    twice = 1 + (samples.reciprocal & (samples.rows != samples.columns))
    power = np.abs(fit.residuals / samples.weights)[:, 1:] ** 2
    return float(np.sqrt(twice @ np.average(power, axis=1, weights=samples.counts[1:]) / samples.ports**2))


def _finished(task: Task, samples: Samples, latest: _Round) -> Found:
    """On all the points, with DC held, passive, and in rad/s."""
    model = latest.model if task.dc is None else _free_at_dc(latest.model, samples, task.most_poles)
    freedom = holding_dc(solve(Basis(samples, model, (_RIDGE * latest.error) ** 2, latest.guard)), task.dc is not None)
    if task.passive:
        lowest = max(samples.omega[1], 1 / (1 + model.delays.max()))
        model, proved = enforce(freedom, _MARGIN * min(latest.error, 0.01), lowest)
    else:
        model, proved = freedom.model, prove(freedom.model).holds
    poles = model.poles.real * task.omega[-1] + 1j * (model.poles.imag * task.omega[-1])
    model = replace(model, delays=model.delays / task.omega[-1], poles=poles)
    return Found(model, proved, task.miss(model.at(task.omega)))


def _free_at_dc(model: DelayModel, samples: Samples, most_poles: int | None) -> DelayModel:
    """With a slow term in each entry that needs one, so that its value at DC can be set by itself."""
    real = np.flatnonzero(model.poles.imag == 0)
    if not len(real) or (model.poles.real[real].max() < -_LOW and model.order != most_poles):
        pole = DIRECT if model.order == most_poles else -max(samples.omega[1], _LOW / 10)
        model, real = replace(model, poles=np.append(model.poles, pole)), np.append(real, len(model.poles))
    slowest, added = 2 * real[np.argmax(model.poles.real[real])], []
    for entry, some in enumerate(Basis(samples, model).members):
        if (len(some) or abs(samples.values[entry, 0]) > 1e-12) and slowest not in model.terms["filter"][some]:
            delay = model.terms["delay"][some[np.argmax(np.abs(model.gains[some]))]] if len(some) else 0
            added.append((samples.rows[entry], samples.columns[entry], delay, slowest))
    return replace(model, terms=np.append(model.terms, np.array(added, TERM)))
