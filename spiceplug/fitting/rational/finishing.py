"""From pole sets to one finished model: which are made passive, and which poles are then added or taken away."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.response import Response
from spiceplug.fitting.rational.basis import order_of
from spiceplug.fitting.rational.enforcement import enforce
from spiceplug.fitting.rational.gauge import Candidate, candidate
from spiceplug.fitting.rational.low_rank import low_rank
from spiceplug.fitting.rational.plan import Plan
from spiceplug.fitting.rational.poles import bridged, guards, settle
from spiceplug.fitting.rational.polish import OPEN
from spiceplug.fitting.rational.problem import Brief, is_capacitive
from spiceplug.fitting.rational.pruning import prunings
from spiceplug.fitting.rational.residues import LinearFit

_FEW_PORTS, _FEW_STATES = 4, 150  # up to either, a search for modes would save too little
_CONTENDER = 1.5  # fits priced within this factor of the best are made passive first
_ENFORCEMENT_COST = {False: 1.01, True: 1.5}  # the least that it is expected to add, with few ports and with many
_IMPROVED = 0.97  # a smaller gain than this is no reason to go on
_MOST_IN_VAIN, _QUICK_ORDER = 2, 24  # after so many tries without that gain, only low orders are tried
GUARDS_PAY = 1.2  # where passivity costs more than this factor, poles beyond the band may win it back
_PRUNING_SHARE = {False: 1, True: 0.4}  # of the squared error allowed; with many ports, clipping needs the rest


def finished(plan: Plan, poles: Array, give_up_above: float, enough: float = 0.0) -> tuple[Candidate | None, Plan]:
    """Fit the real data on these poles and make the model passive."""
    problem, fit = plan.held_fit(poles)
    if plan.passive:
        more = bridged(problem, fit)
        spare = order_of(poles) < order_of(more) <= plan.ceiling
        bound = min(give_up_above, max(GUARDS_PAY * plan.estimate(fit), plan.goal.aim)) if spare else give_up_above
        found, cuts = enforce(problem, fit, plan.cuts, bound, enough)
        if spare and (found is None or found.error > bound):
            found, cuts = enforce(*replace(plan, across_gaps=True).held_fit(more), plan.cuts, give_up_above, enough)
    else:
        found, cuts = candidate(problem, poles, problem.model(poles, fit.entries)), plan.cuts
    return found if found and found.error <= give_up_above else None, replace(plan, cuts=cuts)


def suits_modes(data: Response, brief: Brief) -> bool:
    return brief.passive and data.ports > _FEW_PORTS


def by_modes(plan: Plan, poles: Array, bound: float) -> Candidate | None:
    """Modes have a pole each, so there may be more of them than `--order` allows."""
    ports = plan.problem.data.ports
    if not plan.passive or plan.problem.value_unit != 1 or ports <= _FEW_PORTS or ports * order_of(poles) < _FEW_STATES:
        return None
    found = low_rank(plan.held_fit(poles)[0] if plan.problem.viewed else plan.problem, plan.whole_fit(poles), bound)
    return found if found and found.model.order <= plan.ceiling else None


def best_passive(plan: Plan, history: Sequence[LinearFit]) -> tuple[Candidate, Plan]:
    """The best passive model among the fits tried. Low orders go first: their errors rule later ones out."""
    best: Candidate | None = None
    steps, in_vain, limit = [(plan.estimate(fit), fit.poles) for fit in history], 0, plan.goal.limit
    least = min(plan.price(*step) for step in steps)[1]
    steps.sort(key=lambda step: (plan.price(*step)[1] > _CONTENDER * least, order_of(step[1])))
    for error, poles in steps:
        to_beat = plan.price(best.error, best.poles) if best else (True, np.inf)
        beaten = plan.price(_ENFORCEMENT_COST[plan.many_ports] * error, poles) >= to_beat
        if beaten or (in_vain > _MOST_IN_VAIN and order_of(poles) > _QUICK_ORDER):
            continue
        worthwhile = to_beat[1] / plan.size(poles)
        bound = max(worthwhile, limit) if to_beat[0] else min(worthwhile, limit)
        found, plan = finished(plan.heading_for(0.5 * error), poles, bound)
        in_vain = 0 if found and found.error < _IMPROVED * worthwhile else in_vain + 1
        best = found if found and plan.price(found.error, poles) < to_beat else best
    if best is None:
        best, plan = finished(plan, np.zeros(0, complex), np.inf)
    if best is None:
        raise input_error(plan.problem.data.origin.name, "no passive model was found; is the data passive and causal?")
    return best, plan.heading_for(0.5 * best.error)


def guarded(plan: Plan, best: Candidate) -> tuple[Candidate, Plan]:
    """Where passivity costs far more than the fit, poles beyond the band give it room to act out of sight."""
    aim, free = plan.goal.aim, plan.estimate(plan.search.fit(best.poles))
    for _ in range(2 if best.error > GUARDS_PAY * free else 0):
        trials = [np.append(best.poles, guard) for guard in guards(plan.problem, best.poles)]
        for poles in trials:
            if best.error > aim and order_of(poles) <= plan.ceiling:
                found, plan = finished(plan, poles, _IMPROVED * best.error, aim)
                if found and plan.price(found.error, poles) < plan.price(best.error, best.poles):
                    best = found
        if len(best.poles) < min(map(len, trials), default=0):
            break
    return best, plan


def pruned(plan: Plan, poles: Array, bound: float, found: Candidate | None = None) -> tuple[Candidate | None, Plan]:
    """The smallest set among those that pruning offers that stays within `bound` once it is passive.

    `found` is the passive model on all the poles. That is not needed if the smallest set passes, as it usually does.
    """
    smaller = list(prunings(plan.search, poles, max(bound**2 - plan.floor, 0) * _PRUNING_SHARE[plan.many_ports]))
    low, high = -1, len(smaller)  # smaller[low] passes and smaller[high] does not
    while high - low > 1 or found is None:
        if found is None and (high < len(smaller) or not smaller):
            found, plan = finished(plan, poles, bound, bound)
            if found is None:
                return None, plan
            continue
        middle = high - 1 if high == len(smaller) else (low + high) // 2
        passed, plan = finished(plan, smaller[middle], bound, bound)
        found, low, high = (passed, middle, high) if passed else (found, low, middle)
    return opened(plan, found, bound), plan


def opened(plan: Plan, found: Candidate, bound: float) -> Candidate:
    """Move a pole far below a capacitive band to DC if the data allows: a series capacitor stays open."""
    problem = plan.problem
    if not problem.impedance or problem.dc is not None or not is_capacitive(problem.data.z):
        return found
    below = np.flatnonzero(np.abs(found.poles) < problem.lowest)
    if len(below) == 0:
        return found
    poles = found.poles.copy()
    poles[below[np.argmin(np.abs(poles[below]))]] = -OPEN * problem.lowest
    return finished(plan, settle(plan.search, poles, None, 0, 6, 0.0).poles, bound)[0] or found
