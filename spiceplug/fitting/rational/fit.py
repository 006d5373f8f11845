"""The smallest passive rational model that meets a goal."""

from spiceplug.core.metrics import Goal, noise_level
from spiceplug.core.response import Response
from spiceplug.fitting.rational.basis import order_of
from spiceplug.fitting.rational.finishing import best_passive, by_modes, finished, guarded, pruned
from spiceplug.fitting.rational.following import fit_views
from spiceplug.fitting.rational.gauge import Candidate
from spiceplug.fitting.rational.growth import exhausted, next_fit
from spiceplug.fitting.rational.plan import Plan, plan_for
from spiceplug.fitting.rational.problem import Brief, asymmetry_of, pose
from spiceplug.fitting.rational.residues import LinearFit

_RECIPROCAL = 0.75  # of the aim: asymmetry that still leaves room for the fit's own error
_ASYMMETRY_MATTERS = 0.3  # of a failing error: enough to try again without reciprocity
_HEADROOM = 0.5  # of the aim: with many ports, a fit must be this close before enforcement is worth trying
_FEW_PORTS, _MOST_MISSES = 4, 8  # with more ports, enforcement is slow, and gets two tries
_SLACK, _STRICT_SLACK = 1.03, 1.01  # what pruning may add to an error that is above the aim
_MOST_BY_CHANCE = 0.2  # and as much more as poles that only fit noise have bought, up to this


def fit_rational(data: Response, goal: Goal, brief: Brief = Brief()) -> Candidate:  # noqa: B008 - it is frozen
    """With views in the brief, the error is their score."""
    if brief.views:
        return fit_views(data, brief.views, brief)
    asymmetry = asymmetry_of(data, goal.metric)
    in_noise = not goal.strict and asymmetry <= noise_level(data, goal.metric)
    reciprocal = asymmetry <= _RECIPROCAL * goal.aim or in_noise
    best = _smallest(plan_for(pose(data, goal, reciprocal, brief), brief))
    if best.error > goal.limit and reciprocal and asymmetry > _ASYMMETRY_MATTERS * best.error:
        other = _smallest(plan_for(pose(data, goal, False, brief), brief))
        return other if other.error <= goal.limit else best
    return best


def _smallest(plan: Plan) -> Candidate:
    """Add poles until the goal is met or the error stops falling, then take away those that are not needed."""
    aim, misses = plan.goal.aim, 0
    history: list[LinearFit] = []
    while not exhausted(plan, history) and misses <= (_MOST_MISSES if plan.problem.data.ports <= _FEW_PORTS else 1):
        fit, plan = next_fit(plan, history)
        history.append(fit)
        if plan.estimate(fit) > aim or (plan.many_ports and fit.error > _HEADROOM * aim):
            continue
        if not misses and (found := by_modes(plan, fit.poles, aim)):
            return found
        hopeful = plan.search.hurried and (not misses or plan.estimate(fit) < _HEADROOM * aim)
        found, plan = (None, plan) if hopeful else finished(plan, fit.poles, aim, aim)
        found, plan = pruned(plan, fit.poles, aim, found) if found or hopeful else (None, plan)
        if found:
            return found
        misses += 1
        plan = plan.more_cautious()
    best, plan = best_passive(plan, history)
    best, plan = guarded(plan, best)
    bound = _pruning_bound(plan, best)
    return (None if misses else by_modes(plan, best.poles, bound)) or pruned(plan, best.poles, bound, best)[0] or best


def _pruning_bound(plan: Plan, best: Candidate) -> float:
    """A little above the best error, but never across the aim or the limit."""
    goal, by_chance = plan.goal, min(_MOST_BY_CHANCE, order_of(best.poles) / len(plan.problem.samples.omega))
    bound = best.error * (_STRICT_SLACK if goal.strict else _SLACK + by_chance)
    return goal.aim if best.error <= goal.aim else min(bound, goal.limit) if best.error <= goal.limit else bound
