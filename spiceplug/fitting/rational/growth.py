"""Fits of rising order, and when more poles would be of no use."""

from collections.abc import Sequence

from spiceplug.core.arrays import Array
from spiceplug.core.metrics import noise_share
from spiceplug.core.units import format_error
from spiceplug.fitting.rational.basis import order_of
from spiceplug.fitting.rational.plan import Plan
from spiceplug.fitting.rational.poles import first_poles, more_poles, points_for, settle
from spiceplug.fitting.rational.residues import LinearFit
from spiceplug.runtime import progress

_FIRST_LEVEL = 0.02  # the error that the priors are set for before anything is known
_NEXT_LEVEL = 0.3  # and then, of the last error
_STRIDE, _SHORT_STRIDE = 0.15, 0.08  # new pairs per pole so far; fewer within twice the aim, so as not to overshoot
_FAR, _VERY_FAR = 3, 10  # times the aim: the next step will move the poles again, so they need less settling
_LEAP = 4  # the fewest new poles when very far off, once two real ones have had their turn; pruning takes some back
_WHITE = 0.85  # a residual with this share of white noise has little left to fit
_STALLED = 0.96  # several more orders that leave over this share of the error are fitting noise
_MOST_BY_CHANCE = 0.3  # the most that fitting noise is taken to gain
_ROOM = 1.1  # enforcement usually costs less than this, so a fit that passes by this factor will do
_FURTHER_WORK = 1e8  # points × order², which a step costs: some five seconds in all
_OVERPRICED_STEPS = 4  # steps in a row that are not worth their poles


def next_fit(plan: Plan, history: Sequence[LinearFit], start: Array | None = None) -> tuple[LinearFit, Plan]:
    if start is not None and not history:
        plan = plan.heading_for(0.0)
        fit = settle(plan.search, start, None, 0, 5, 0.0)
    elif not history:
        plan = plan.heading_for(_FIRST_LEVEL)
        fit = settle(plan.search, first_poles(plan.problem, plan.goal.aim, plan.most), None, 3, 5, 0.0)
    else:
        last = history[-1]
        error, order = plan.estimate(last), order_of(last.poles)
        plan = plan.heading_for(min(plan.search.level, _NEXT_LEVEL * error))
        count = 1 if order < 2 else 2 * max(1, round(order * (_STRIDE if error > 2 * plan.goal.aim else _SHORT_STRIDE)))
        far, very_far = (plan.search.hurried and error > times * plan.goal.aim for times in (_FAR, _VERY_FAR))
        poles = more_poles(
            plan.problem.samples.omega, last, min(max(count, _LEAP * (very_far and order >= 2)), plan.most - order)
        )
        if plan.search.hurried and order_of(poles) < plan.most:
            fit = settle(plan.search, poles, last, 1 if far else 2, 2 if very_far else 5, 0.0, plan.goal.aim**2)
        else:
            fit = settle(plan.search, poles, last, 2, 5, 0.0)
    error = plan.estimate(fit)
    progress.report(f"fitting: order {order_of(fit.poles)}, rms error {format_error(error, plan.goal.metric)}")
    return fit, plan


def exhausted(plan: Plan, history: Sequence[LinearFit]) -> bool:
    if not history:
        return False
    return order_of(history[-1].poles) >= plan.most or stalled(plan, history) or _overpriced(plan, history)


def stalled(plan: Plan, history: Sequence[LinearFit]) -> bool:
    """Whether the last several steps together bought next to nothing."""
    errors, last = [plan.estimate(fit) for fit in history], history[-1]
    white = noise_share(last.misfit.transpose(1, 0, 2)) > _WHITE
    span = 2 if white and not plan.goal.strict else 3 if white else 5
    if len(errors) <= span + 2:
        return False
    added = order_of(last.poles) - order_of(history[-span - 1].poles)
    by_chance = added / len(plan.problem.samples.omega) if white else 0.0  # what fitting pure noise would gain
    return min(errors[-span:]) > min(errors[:-span]) * (_STALLED - min(by_chance, _MOST_BY_CHANCE))


def _overpriced(plan: Plan, history: Sequence[LinearFit]) -> bool:
    """Whether a fit passes with room to spare, and the last several have not been worth their poles."""
    if not plan.priced:
        return False
    prices = [plan.price(_ROOM * plan.estimate(fit), fit.poles) for fit in history]
    in_vain = not min(prices)[0] and min(prices[-_OVERPRICED_STEPS:]) > min(prices)
    return in_vain or spent(history, [not fails for fails, _ in prices])


def spent(history: Sequence[LinearFit], passing: Sequence[bool]) -> bool:
    """Whether the steps since the first fit that passes have used up the work that a closer one is worth."""
    later = history[passing.index(True) + 1 :] if any(passing) else ()
    return sum(points_for(fit.poles, fit.misfit.shape[1]) * order_of(fit.poles) ** 2 for fit in later) > _FURTHER_WORK
