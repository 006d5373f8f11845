"""`auto` where no circuit shape follows the data: the fitted model that meets the goal and simulates faster."""

from dataclasses import replace

import numpy as np

from spiceplug.core.circuit import Design
from spiceplug.core.metrics import rms_error
from spiceplug.core.response import Response
from spiceplug.core.units import format_quantity
from spiceplug.fitting.delay.usage import LINE_COST
from spiceplug.measurement.length import length_of
from spiceplug.measurement.views import views_for
from spiceplug.options.modelling import Options
from spiceplug.synthesizers import delay, rational

_SHORT = 12  # periods: up to here a rational fit takes seconds, and is worth a try if the delay model misses the aim
_IN_REACH = 60  # and up to here if the delay model fails
_AS_CLOSE = 1.25  # of two models that miss the aim, one that is within this factor of the other is as good


def synthesize(data: Response, options: Options) -> Design:
    length = length_of(data)
    if not length.long or delay.obstacle_to(data, options):
        return rational.synthesize(data, options)
    designs = [delay.synthesize(data, options)]
    over_aim, over_limit = _standing(designs[0], data, options)
    reach = _IN_REACH if over_limit > 1 else _SHORT if over_aim > 1 else 0
    if length.periods > reach and _cost(designs[0]) <= _rational_cost(designs[0], data):
        why = f"the part is {format_quantity(length.delay, 's', 3)} long, or {length.periods:.0f} periods"
        return replace(designs[0], notes=(f"chose delay: {why}", *designs[0].notes))
    designs.append(rational.synthesize(data, options))
    aims, limits = np.array([(over_aim, over_limit), _standing(designs[1], data, options)]).T
    good = aims <= (1 if aims.min() <= 1 else _AS_CLOSE * aims.min())
    best, other = sorted(range(2), key=lambda k: (limits[k] > 1, not good[k], _cost(designs[k])))
    why = "simulates more slowly" if good[other] and (limits[other] > 1) == (limits[best] > 1) else "is not as close"
    note = f"chose {designs[best].method}: the {designs[other].method} model {why}"
    return replace(designs[best], notes=(note, *designs[best].notes))


def _standing(design: Design, data: Response, options: Options) -> tuple[float, float]:
    """The worst error over its aim, and over its limit."""
    assert design.fitted is not None
    if not (design.proved_passive or options.allow_active):
        return np.inf, np.inf
    views, values = views_for(data, options), design.fitted.at(2 * np.pi * data.frequency)
    if views.binding:
        return views.standing(values)
    error = rms_error(values, data, views.goal.metric)
    return error / views.goal.aim, error / views.goal.limit


def _cost(design: Design) -> float:
    """Of a transient, in elements."""
    return sum(LINE_COST if element.kind == "T" else 1 for element in design.circuit.elements)


def _rational_cost(design: Design, data: Response) -> float:
    """A rational model needs two poles for each period of the latest echo, and a state for each pole and port."""
    latest = max((element.value for element in design.circuit.elements if element.kind == "T"), default=0.0)
    return 2 * latest * (data.band[1] - data.band[0]) * data.ports * (data.ports + 4)
