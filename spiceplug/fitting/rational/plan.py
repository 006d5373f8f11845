"""What one search for poles works with. Each step takes a plan, and returns it with what the step has learnt."""

from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.metrics import Goal
from spiceplug.fitting.rational.basis import order_of
from spiceplug.fitting.rational.cuts import Cuts
from spiceplug.fitting.rational.poles import RIDGE, Search
from spiceplug.fitting.rational.problem import Brief, Problem, compressed, gap_priors, passive_target, priors
from spiceplug.fitting.rational.residues import LinearFit, fit_residues, quick_fit

MOST_POLES = 600
_MOST_CAUTION = 8  # how far the priors are strengthened, doubling each time that enforcement misses
_NEGLIGIBLE = 0.05  # of the aim: what the responses that the pole search leaves out may add up to
_FINAL_PRIOR = 0.03  # of the error: once the poles are placed, the priors need only keep the residues finite
_GAP_PRIOR = 0.1  # and in a gap, where the cuts settle sooner for it
_POLES_PER_HALVING = 40  # with no tolerance given, this many poles must halve the error
_FEW_ENTRIES = 64  # normal equations hold the products of all entries, so they do not suit more
_MANY_PORTS = 8  # above this, enforcement costs too much to try on many pole sets


@dataclass(frozen=True, eq=False)
class Plan:
    """`cuts` carry over from one pole set to the next."""

    problem: Problem
    ceiling: int  # on the order
    passive: bool
    priced: bool  # whether poles have a price, because neither a tolerance nor an order was given
    search: Search
    floor: float  # the squared error that gain and asymmetry in the data leave
    cuts: Cuts
    across_gaps: bool = False  # whether the priors reach into the gaps of the sweep

    @property
    def goal(self) -> Goal:
        return self.problem.goal

    @property
    def most(self) -> int:
        """At most half as many unknowns as numbers in the data, unless there are very few."""
        points, entries = len(self.problem.samples.omega), len(self.problem.rows)
        return min(self.ceiling, max(1, points * entries // (entries + 1) - 1, min(points - 2, 4)))

    @property
    def many_ports(self) -> bool:
        return self.passive and self.problem.data.ports > _MANY_PORTS

    def heading_for(self, level: float) -> "Plan":
        """With the priors set for an error of this size, or for the aim if that is larger."""
        return replace(self, search=replace(self.search, level=max(self.goal.aim, level)))

    def more_cautious(self) -> "Plan":
        """With priors twice as strong, for the next fit after one that enforcement could not finish."""
        return replace(self, search=replace(self.search, caution=min(2 * self.search.caution, _MOST_CAUTION)))

    def estimate(self, fit: LinearFit) -> float:
        """No passive model on these poles does better."""
        return float(np.sqrt(fit.error**2 + self.floor))

    def whole_fit(self, poles: Array, quick: bool = False) -> LinearFit:
        problem, level = self.problem, self.search.level
        prior = priors(problem, _FINAL_PRIOR * level)
        if self.across_gaps:
            prior = prior.plus(gap_priors(problem, _GAP_PRIOR * level))
        return (quick_fit if quick else fit_residues)(problem.samples, prior, poles, problem.impedance, RIDGE * level)

    def held_fit(self, poles: Array) -> tuple[Problem, LinearFit]:
        """The fit that enforcement starts from, and the problem with the DC point that it holds."""
        if (problem := self.problem).guess is None:
            return problem, self.whole_fit(poles)
        fit = self.whole_fit(poles, quick=len(problem.rows) <= _FEW_ENTRIES)
        problem = problem.held(problem.model(poles, fit.entries), passive=problem.value_unit == 1)
        return problem, replace(self, problem=problem).whole_fit(poles)

    def price(self, error: float, poles: Array) -> tuple[bool, float]:
        """Lower is better. A model that passes comes first; after that, poles must pay for themselves."""
        return error > self.goal.limit, max(error, self.goal.aim) * self.size(poles)

    def size(self, poles: Array) -> float:
        return 1 + order_of(poles) / _POLES_PER_HALVING if self.priced else 1.0


def plan_for(problem: Problem, brief: Brief) -> Plan:
    goal, most, passive = problem.goal, brief.most, brief.bounded
    target, gain = passive_target(problem) if passive else (problem, 0.0)
    points = len(problem.samples.omega)
    prior = priors(problem, 1.0)
    unweighted = replace(prior, weight=np.zeros_like(prior.weight))
    both = compressed(target.samples.plus(unweighted), _NEGLIGIBLE * goal.aim)
    search = Search(problem, both.take(np.arange(points), np.ones(1)), both.values[:, points:], 1.0)
    ceiling, priced = MOST_POLES if most is None else most, not goal.strict and most is None
    return Plan(problem, ceiling, passive, priced, search, gain + problem.asymmetry, Cuts.none(problem))
