"""`rational`: a pole-residue fit, realised in state space."""

from dataclasses import replace

import numpy as np

from spiceplug.core.arrays import largest_gain
from spiceplug.core.circuit import Design
from spiceplug.core.metrics import goal_for, rms_error
from spiceplug.core.rational import RationalModel
from spiceplug.core.response import Response
from spiceplug.fitting.rational.bounds import bounded_violations
from spiceplug.fitting.rational.fit import fit_rational
from spiceplug.fitting.rational.hamiltonian import is_passive
from spiceplug.fitting.rational.problem import Brief
from spiceplug.measurement.dc import dc_point
from spiceplug.measurement.glitches import glitch_warnings, without_glitches
from spiceplug.measurement.views import is_plain, views_for
from spiceplug.options.modelling import Options
from spiceplug.synthesizers.state_space import realise

_AS_CLOSE_AS_POSSIBLE = 1e-9
_HEADROOM = 1.3  # times its largest gain in the data, which an active model may have anywhere: 2.3 dB more


def synthesize(data: Response, options: Options) -> Design:
    """Glitches are not fitted, unless a tolerance that the user gave cannot be met in any other way."""
    goal = goal_for(data, options.metric, options.tol)
    if options.order is not None and options.tol is None:
        goal = replace(goal, aim=_AS_CLOSE_AS_POSSIBLE)
    brief = brief_for(data, options)
    data = brief.views.data if brief.views else data
    smooth = without_glitches(data) if data.two_terminal else data
    found, followed = fit_rational(smooth, goal, brief), False
    inferred = brief.most_gain or (brief.dc and brief.dc.source == "extrapolated")
    if found.error > goal.limit and not brief.views and inferred:
        # A tolerance that was given comes before what is only inferred about the part outside its band.
        free = fit_rational(smooth, goal, replace(brief, dc=None, most_gain=None))
        found = free if free.error <= goal.limit else found
    model = found.model
    if smooth is not data and goal.strict:
        missed = rms_error(model.at(2 * np.pi * data.frequency), data, goal.metric) > goal.limit
        if missed and (whole := fit_rational(data, goal, brief)).error <= goal.limit:
            model, followed = whole.model, True
    return replace(design_of(model, data, options), warnings=glitch_warnings(data, smooth, followed))


def brief_for(data: Response, options: Options) -> Brief:
    passive, viewed = not options.allow_active, is_plain(options) or options.view_tol is not None
    brief = Brief(passive, options.order, views=views_for(data, options) if viewed else None)
    if data.two_terminal:
        return replace(brief, dc=dc_point(data, passive)) if viewed else brief
    most_gain = None if passive else _HEADROOM * max(float(largest_gain(data.values).max()), 1.0)
    return replace(brief, dc=dc_point(data, passive), most_gain=most_gain)


def design_of(model: RationalModel, data: Response, options: Options) -> Design:
    # Enforcement ends only on a model that is proved passive.
    passive = is_passive(model) if options.allow_active else True
    circuit, by_bounds = realise(model, data, options.noise), bounded_violations(model) is not None
    return Design(circuit, "rational", model.order, model, passive, by_bounds=by_bounds, noiseless=not options.noise)
