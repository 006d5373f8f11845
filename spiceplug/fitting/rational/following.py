"""The smallest rational model that follows every view.

Least squares under the views' weights place the poles. Which model is kept, the views' own score decides.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.metrics import Goal
from spiceplug.core.response import Response
from spiceplug.fitting.rational.basis import order_of
from spiceplug.fitting.rational.finishing import GUARDS_PAY, by_modes, finished, opened, suits_modes
from spiceplug.fitting.rational.gauge import Candidate
from spiceplug.fitting.rational.growth import exhausted, next_fit, spent, stalled
from spiceplug.fitting.rational.plan import MOST_POLES, Plan, plan_for
from spiceplug.fitting.rational.poles import guards
from spiceplug.fitting.rational.problem import Brief, asymmetry_of, pose
from spiceplug.fitting.rational.pruning import prunings
from spiceplug.fitting.rational.residues import LinearFit
from spiceplug.measurement.uncertainty import is_reciprocal
from spiceplug.measurement.views import Views

_RECIPROCAL = 0.25  # of the limit: asymmetry that is taken as an error of measurement
_TYPICAL = 0.4  # of the allowance: the rms error of a model whose worst view just meets its aim
_POLES_PER_HALVING = 20  # so many poles must halve the score
_OVERPRICED_STEPS = 5  # steps in a row that are not worth their poles
_MOST_MISSES, _FEW_PORTS = 3, 4  # pole sets that meet the aim until they are made passive; more ports make that slow
_FAR_OFF = 10  # times the limit: a search that is still so far off is given up sooner
_HIGH_ORDER = {True: 12, False: 36}  # from which doubling the order must pay, far off and near the limit
_NEARLY = 1.4  # times a limit: a low order that is so near goes on, as a few points in one half decade may decide
_CRAWLING = 0.8  # of the error: what a doubled order must come below
_CONTENDERS = 4  # fits that are made passive when none meets the aim
_WITHIN_REACH = 3  # a model within so many times a limit is fitted again, with more weight there
_ROOM = 1.5  # the worst view need not grow as fast as the weighted error does
_FEWER_STATES = 1.3  # what modes may add to the error of a full fit that stops short of its aim, as in noise
_COSTLY_PORTS = 100  # the typical error that modes aim at would be doubled at so many ports, to save time
_MODE_TRIES, _TIGHTER, _LOOSER = 3, 0.6, 2.0  # with many ports: that error, after a view fails or after none is found
_BENT = 1.02  # a hold that adds this to the weighted error may add far more to the view at the first points
_SLACK = 1.05  # what pruning may add to a score that is above the aim


@dataclass(frozen=True, eq=False)
class Scored:
    """`found` has the weighted error, and `score` is that of the views."""

    found: Candidate
    score: float


def fit_views(data: Response, views: Views, brief: Brief) -> Candidate:
    goal = views.goal
    reciprocal = is_reciprocal(data) and asymmetry_of(data, goal.metric) <= _RECIPROCAL * goal.limit
    weighted = Goal(goal.metric, _TYPICAL * goal.aim, np.inf)

    def search(weights: Views, start: Array | None, most: int | None) -> Scored:
        asked = replace(brief, views=weights, most=most)
        item = _smallest(plan_for(pose(data, weighted, reciprocal, asked), asked), views, start)
        return replace(item, found=replace(item.found, views=weights))

    if suits_modes(data, brief) and reciprocal and not views.long:
        shared = replace(brief, shared=True)
        if small := _in_modes(plan_for(pose(data, weighted, reciprocal, shared), shared), views):
            return replace(small.found, error=small.score, views=views)
    best = last = search(weights := views, None, brief.most)
    for reach in (_WITHIN_REACH, _NEARLY):
        if not _fails_within(views, last, reach):
            break
        values = last.found.model.at(2 * np.pi * data.frequency)
        most = min(order_of(last.found.poles) * 3 // 2 + 6, MOST_POLES if brief.most is None else brief.most)
        last = search(weights := weights.pressing(values), last.found.poles, most)
        best = min(best, last, key=lambda item: _price(views, item))
    return replace(best.found, error=best.score)


def _scored(views: Views, found: Candidate) -> Scored:
    return Scored(found, views.score(found.model.at(2 * np.pi * views.data.frequency)))


def _fails_within(views: Views, item: Scored, reach: float) -> bool:
    """Whether a model is above a limit, by less than that factor. Its score already says whether it is above."""
    if item.score <= views.goal.limit:
        return False
    return views.standing(item.found.model.at(2 * np.pi * views.data.frequency))[1] < reach


def _price(views: Views, item: Scored) -> tuple[bool, float]:
    """Lower is better. A model that passes comes first; after that, poles must pay for themselves."""
    size = 1 + order_of(item.found.poles) / _POLES_PER_HALVING
    return item.score > views.goal.limit, max(item.score, views.goal.aim) * size


def _free(plan: Plan, views: Views, poles: Array) -> Scored:
    """Before it is made passive; with one more pole, if holding an extrapolated DC point would bend it in the band."""

    def on(poles: Array) -> Scored:
        found, _ = finished(replace(plan, passive=False), poles, np.inf)
        assert found
        return _scored(views, found)

    item = on(poles := _unbridged(plan, poles))
    if not plan.problem.guess or item.score <= views.goal.aim or order_of(poles) >= plan.ceiling:
        return item
    if item.found.error <= _BENT * plan.estimate(plan.whole_fit(poles)):
        return item
    return min(item, on(np.append(poles, plan.problem.bridge)), key=lambda item: _price(views, item))


def _unbridged(plan: Plan, poles: Array) -> Array:
    return poles[poles != plan.problem.bridge]


def _passive(plan: Plan, views: Views, poles: Array, bound: float, enough: float) -> tuple[Scored | None, Plan]:
    found, plan = finished(plan, poles, bound, enough)
    return _scored(views, found) if found else None, plan


def _bound(item: Scored, score: float) -> float:
    """The weighted error at which a model like this one would reach that score."""
    return item.found.error * max(score / max(item.score, 1e-300), 1)


def _in_modes(plan: Plan, views: Views) -> Scored | None:
    """A model of low rank. With many ports it need only pass: one of full rank is many times as large and slow."""
    history: list[LinearFit] = []
    while not history or not (plan.estimate(history[-1]) <= plan.goal.aim or exhausted(plan, history)):
        fit, plan = next_fit(plan, history)
        history.append(fit)
    bound = max(plan.goal.aim * (1 + (views.data.ports / _COSTLY_PORTS) ** 2), _FEWER_STATES * plan.estimate(fit))
    enough = views.goal.limit if plan.many_ports else min(_ROOM * views.goal.aim, views.goal.limit)
    for _ in range(_MODE_TRIES if plan.many_ports else 1):
        found = by_modes(plan, fit.poles, bound)
        if found and (item := _scored(views, found)).score <= enough:
            return item
        bound *= _TIGHTER if found else _LOOSER
    return None


def _smallest(plan: Plan, views: Views, start: Array | None) -> Scored:
    aim, misses, most_misses = views.goal.aim, 0, _MOST_MISSES if views.data.ports <= _FEW_PORTS else 0
    history: list[LinearFit] = []
    free: list[Scored] = []
    passive: list[Scored] = []
    while not history or not (_exhausted(plan, views, history, free) or misses > most_misses):
        fit, plan = next_fit(plan, history, start)
        history.append(fit)
        free.append(last := _free(plan, views, fit.poles))
        if last.score > aim:
            continue
        if _price(views, last) > min(_price(views, item) for item in free) and not misses:
            break
        extra = [] if misses else guards(plan.problem, last.found.poles)
        for poles in (last.found.poles, *(np.append(last.found.poles, guard) for guard in extra)):
            if order_of(poles) <= plan.ceiling:
                item, plan = _passive(plan, views, poles, _ROOM * _bound(last, aim), _bound(last, aim) / _ROOM)
                if item and item.score <= aim:
                    return _pruned(plan, views, item)
                passive += [item] if item else []
        misses += 1
        plan = plan.more_cautious()
    best, plan = _best_passive(plan, views, free, passive)
    best, plan = _guarded(plan, views, best)
    return _pruned(plan, views, best)


def _exhausted(plan: Plan, views: Views, history: Sequence[LinearFit], free: Sequence[Scored]) -> bool:
    if order_of(history[-1].poles) >= plan.most:
        return True
    prices = [_price(views, item) for item in free]
    closest = free[prices.index(min(prices))]
    if order_of(history[-1].poles) < _HIGH_ORDER[False] and _fails_within(views, closest, _NEARLY):
        return False
    overpriced = not min(prices)[0] and min(prices[-_OVERPRICED_STEPS:]) > min(prices)
    return (
        overpriced
        or stalled(plan, history)
        or spent(history, [item.score <= views.goal.limit for item in free])
        or _crawling(history, min(item.score for item in free) > _FAR_OFF * views.goal.limit)
    )


def _crawling(history: Sequence[LinearFit], far_off: bool) -> bool:
    """Whether doubling a high order has gained so little that no order within reach will pass."""
    order = order_of(history[-1].poles)
    earlier = [fit.error for fit in history if _HIGH_ORDER[far_off] <= order_of(fit.poles) <= order / 2]
    return bool(earlier) and history[-1].error > _CRAWLING * min(earlier)


def _best_passive(plan: Plan, views: Views, free: Sequence[Scored], passive: Sequence[Scored]) -> tuple[Scored, Plan]:
    """The best of the fits once they are passive, which they are made in the order of their price before that."""
    best = min(passive, key=lambda item: _price(views, item), default=None)
    for tried, item in enumerate(sorted(free, key=lambda item: _price(views, item))):
        if best and (_price(views, item) >= _price(views, best) or tried >= _CONTENDERS):
            break
        bound = _ROOM * max(best.found.error, item.found.error) if best else np.inf
        found, plan = _passive(plan.heading_for(0.5 * item.found.error), views, item.found.poles, bound, 0.0)
        if found and item.score <= views.goal.limit < found.score:
            found, plan = _guarded(plan, views, found)
        if found and (best is None or _price(views, found) < _price(views, best)):
            best = found
    if best is None:
        raise input_error(views.data.origin.name, "no passive model was found; is the data passive and causal?")
    return best, plan.heading_for(0.5 * best.found.error)


def _guarded(plan: Plan, views: Views, best: Scored) -> tuple[Scored, Plan]:
    """Where passivity costs far more than the fit, poles beyond the band give it room to act out of sight."""
    if best.found.error > GUARDS_PAY * _free(plan, views, best.found.poles).found.error:
        for guard in guards(plan.problem, best.found.poles):
            poles = np.append(best.found.poles, guard)
            if best.score > views.goal.aim and order_of(poles) <= plan.ceiling:
                found, plan = _passive(plan, views, poles, best.found.error, 0.0)
                best = found if found and _price(views, found) < _price(views, best) else best
    return best, plan


def _pruned(plan: Plan, views: Views, best: Scored) -> Scored:
    """The smallest set among those that pruning offers whose score is still about as good."""
    goal = views.goal
    allowed = goal.aim if best.score <= goal.aim else _SLACK * best.score
    allowed = min(allowed, goal.limit) if best.score <= goal.limit else allowed
    bound = _ROOM * _bound(best, allowed)
    smaller = []
    for poles in prunings(plan.search, _unbridged(plan, best.found.poles), max(bound**2 - plan.floor, 0)):
        if (free := _free(plan, views, poles)).score > _ROOM * allowed:
            break
        smaller += [free.found.poles] if free.score <= allowed else []
    low, high = -1, len(smaller)  # smaller[low] passes and smaller[high] does not
    while high - low > 1:
        middle = high - 1 if high == len(smaller) else (low + high) // 2
        item, plan = _passive(plan, views, smaller[middle], bound, 0.0)
        best, low, high = (item, middle, high) if item and item.score <= allowed else (best, low, middle)
    item = _scored(views, opened(plan, best.found, bound))
    return item if item.score <= allowed else best
