"""The last fit, on every point: to the most likely values if only noise is left, else to the verdict's worst figure."""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.circuit import Circuit
from spiceplug.measurement.uncertainty import running_mean
from spiceplug.synthesizers.nodal.equations import upper
from spiceplug.synthesizers.nodal.sweep import Sweep
from spiceplug.synthesizers.nodal.targets import Linear, by_noise, judged
from spiceplug.synthesizers.nodal.values import Unknowns

_GUESSED = 5.0  # e-folds: how well a first guess is taken to be known, which keeps an idle value from running off
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Finished:
    unknowns: Unknowns
    point: Array
    target: Linear
    values: Array  # the response

    @property
    def circuit(self) -> Circuit:
        return self.unknowns.circuit(self.point)


def finished(sweep: Sweep, unknowns: Unknowns, point: Array) -> Finished:
    fit = _settled(sweep, unknowns, point, judged(sweep.smooth, sweep.views, sweep.most, sweep.say))
    if sweep.only_noise(fit.values):
        rows, columns = upper(sweep.data.ports)
        left = (fit.values - (sweep.smooth.values + sweep.smooth.values.mT) / 2)[sweep.most.points][:, rows, columns]
        likely = _settled(sweep, unknowns, fit.point, by_noise(sweep.smooth, sweep.most, left))
        if sweep.miss(likely.values) <= max(1, 1.02 * sweep.miss(fit.values)):
            fit = likely
    return fit if sweep.miss(fit.values) <= 1 else _levelled(sweep, fit)


def _settled(sweep: Sweep, unknowns: Unknowns, point: Array, target: Linear, rounds: int = 2) -> Finished:
    for _ in range(rounds):
        noise = np.sqrt(unknowns.cost(target, point) / target.offset.size)
        point = unknowns.fitted(target, point, 40, 0.02 / target.offset.size if rounds > 1 else 1e-3, noise / _GUESSED)
    return Finished(unknowns, point, target, sweep.response(unknowns.circuit(point)))


def _levelled(sweep: Sweep, fit: Finished) -> Finished:
    """Lawson's iteration: more weight wherever an aim is missed most, so that the worst figure falls."""
    views, samples, best = sweep.views, sweep.samples(300), fit
    if not views.binding:
        for say in (sweep.say / 5, 0.0) if sweep.goal.strict else ():
            closer = _settled(sweep, fit.unknowns, best.point, judged(sweep.smooth, views, sweep.most, say))
            if sweep.miss(best.values) > max(1, sweep.miss(closer.values)):
                best = closer
        return best
    stress = [np.ones((1, 1))] * (1 + len(views.gauges))
    reach = max(1, int(0.25 * len(samples.points) / max(np.log10(samples.omega[-1] / samples.omega[1]), 0.5)))
    for _ in range(_ROUNDS):
        shares = [np.full((1, 1), sweep.error(fit.values) / views.rms_aim)]
        for gauge in views.gauges:
            misfit = (gauge.misfit(gauge.reading.read(fit.values)) / gauge.allowed)[samples.points]
            shares.append(np.sqrt(running_mean(np.nan_to_num(misfit) ** 2, reach)))
        worst = max(float(share.max()) for share in shares)
        stress = [old * np.sqrt(share / worst + 0.05) for old, share in zip(stress, shares, strict=True)]
        fit = _settled(sweep, fit.unknowns, fit.point, judged(sweep.smooth, views, samples, 1.0, stress), 1)
        if _rank(sweep, fit) < _rank(sweep, best):
            best = Finished(fit.unknowns, fit.point, best.target, fit.values)
        if sweep.miss(best.values) <= 1:
            break
    return best


def _rank(sweep: Sweep, fit: Finished) -> tuple[float, float]:
    """Passing comes before nearness to the aims."""
    aims, limits = sweep.views.standing(fit.values)
    return max(limits, 1.0), aims
