"""`rational`: a pole-residue fit, realised in state space."""

from dataclasses import replace

import numpy as np

from spiceplug.core.circuit import Design
from spiceplug.core.metrics import goal_for, rms_error
from spiceplug.core.rational import RationalModel
from spiceplug.core.response import Response
from spiceplug.fitting.rational.fit import fit_rational
from spiceplug.fitting.rational.hamiltonian import is_passive
from spiceplug.measurement.glitches import glitch_warnings, without_glitches
from spiceplug.options.modelling import Options
from spiceplug.synthesizers.state_space import realise

_AS_CLOSE_AS_POSSIBLE = 1e-9


def synthesize(data: Response, options: Options) -> Design:
    """Glitches are not fitted, unless a tolerance that the user gave cannot be met in any other way."""
    goal = goal_for(data, options.metric, options.tol)
    if options.order is not None and options.tol is None:
        goal = replace(goal, aim=_AS_CLOSE_AS_POSSIBLE)
    smooth, passive = without_glitches(data) if data.two_terminal else data, not options.allow_active
    model, followed = fit_rational(smooth, goal, options.order, passive).model, False
    if smooth is not data and goal.strict:
        missed = rms_error(model.at(2 * np.pi * data.frequency), data, goal.metric) > goal.limit
        if missed and (whole := fit_rational(data, goal, options.order, passive)).error <= goal.limit:
            model, followed = whole.model, True
    return replace(design_of(model, data, options), warnings=glitch_warnings(data, smooth, followed))


def design_of(model: RationalModel, data: Response, options: Options) -> Design:
    # Enforcement ends only on a model that has passed the Hamiltonian test.
    passive = is_passive(model) if options.allow_active else True
    return Design(realise(model, data), "rational", model.order, model, passive)
