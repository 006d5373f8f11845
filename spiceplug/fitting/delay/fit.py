"""The smallest passive delay model that meets a goal."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array, clip_gain
from spiceplug.core.delay import DelayModel
from spiceplug.fitting.delay.enforcement import DC_GAIN
from spiceplug.fitting.delay.finishing import finished
from spiceplug.fitting.delay.growth import Round, grow
from spiceplug.fitting.delay.samples import Samples, across_band, pose

_LOW = 0.02  # bands: below this a point's squared weight grows as 1/f, because each decade counts in a step
_NEAR = 1.5  # of the aim: with a larger rms error, there is no need to look at the rest of the goal
_FAR_INSIDE = 0.1  # of the aim: if a model this close still misses, more terms are not what it lacks
_MISSES = 5  # models that were close enough until they were made passive
_HOPEFUL = 0.7  # and each must leave less than this share of the miss before it
_BETTER = 0.9  # a larger model that leaves more than this share of a miss is not worth its size
_STALLED, _GROWN, _PATIENCE = 0.9, 1.5, 8  # so many times the elements, or so many rounds, that leave this share


@dataclass(frozen=True, eq=False)
class Task:
    """S at angular frequencies, with the error that each value may have. `dc` is held, if it is known.

    `standing` rates a model's values: its worst error over the aim, and over the limit. `aim` is the rms error in S.
    """

    omega: Array
    s: Array
    allowance: Array
    dc: Array | None
    aim: float
    standing: Callable[[Array], tuple[float, float]]
    reciprocal: bool
    passive: bool
    most_elements: int
    most_poles: int | None = None


@dataclass(frozen=True, eq=False)
class Found:
    """A model is `sound` if it is proved passive, or need not be."""

    model: DelayModel
    proved: bool
    sound: bool
    over_aim: float
    over_limit: float

    @property
    def meets_aim(self) -> bool:
        return self.sound and self.over_aim <= 1

    @property
    def passes(self) -> bool:
        return self.sound and self.over_limit <= 1

    def beats(self, smaller: "Found | None") -> bool:
        if smaller is None:
            return True
        mine, theirs = ((found.sound, found.passes, found.meets_aim) for found in (self, smaller))
        return mine > theirs or (mine == theirs and self.over_aim < _BETTER * smaller.over_aim)


def fit_delay(task: Task) -> Found:
    samples, omega = _posed(task), task.omega / task.omega[-1]
    rounds: list[Round] = []
    best, misses, tried = None, 0, None
    for latest in grow(samples, task.aim, task.passive, task.most_elements, task.most_poles):
        if rounds and latest.size > task.most_elements:
            break
        rounds.append(latest)
        fresh = tried is None or latest.cost < _BETTER * tried.cost
        if fresh and latest.error < _NEAR * task.aim and task.standing(latest.model.at(omega))[0] <= 1:
            found, tried, misses = _finished(task, samples, latest), latest, misses + 1
            if found.meets_aim:
                return found
            # What passivity costs is the data's doing if it does not shrink with the error.
            hopeless = best is not None and best.passes and found.over_aim > max(_NEAR, _HOPEFUL * best.over_aim)
            best = found if found.beats(best) else best
            if hopeless or misses == _MISSES:
                break
        elif (as_good := _stalled(task, rounds)) is not None:
            rounds.append(as_good)
            break
    if best is None or rounds[-1] is not tried:
        found = _finished(task, samples, rounds[-1])
        return found if best is None or found.beats(best) else best
    return best


def _stalled(task: Task, rounds: list[Round]) -> Round | None:
    """The smallest model that is about as good as the latest, once further rounds buy nothing."""
    latest = rounds[-1]
    if (
        latest.error < _FAR_INSIDE * task.aim
        and len(inside := [r for r in rounds if r.error < _FAR_INSIDE * task.aim]) > _PATIENCE
    ):
        return inside[0]
    same = [old for old in rounds if _STALLED * old.cost <= latest.cost and _STALLED * old.error <= latest.error]
    grown = latest.size > _GROWN * same[0].size and latest.error > 1.1 * task.aim
    return same[0] if latest.noisy and (grown or sum(old.noisy for old in same) > _PATIENCE) else None


def _posed(task: Task) -> Samples:
    """The first point is the DC matrix; if that is not known, it has no weight."""
    swept = task.omega > 0
    omega, allowance = np.append(0, task.omega[swept] / task.omega[-1]), task.allowance[swept]
    dc = np.zeros(task.s.shape[1:]) if task.dc is None else task.dc
    s = np.concatenate([[(dc + dc.T) / 2 if task.reciprocal else dc], task.s[swept]])
    if task.passive:
        s = np.concatenate([clip_gain(s[:1], DC_GAIN), clip_gain(s[1:])])
    count = len(omega)
    low = np.sqrt(1 + _LOW * np.minimum(np.gradient(omega) * count, 1) / np.maximum(omega, 1 / count))[1:, None, None]
    usual = np.median(allowance[across_band(omega[1:])], axis=0)
    weights = np.where(allowance > usual, low / allowance, np.maximum(1 / allowance, low / usual))
    weights = np.concatenate([weights[:1] * (1e-9 if task.dc is None else 2), weights])
    return pose(omega, s, weights, task.reciprocal, task.aim)


def _finished(task: Task, samples: Samples, latest: Round) -> Found:
    """In rad/s."""
    best, unit = None, task.omega[-1]
    for model, proved in finished(samples, latest, task.dc is not None, task.passive, task.most_poles):
        model = replace(model, delays=model.delays / unit, poles=model.poles.real * unit + 1j * model.poles.imag * unit)
        found = Found(model, proved, proved or not task.passive, *task.standing(model.at(task.omega)))
        if found.meets_aim:
            return found
        best = found if found.beats(best) else best
    assert best is not None
    return best
