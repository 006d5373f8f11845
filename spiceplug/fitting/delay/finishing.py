"""From a round of the fit to a model that holds DC and is passive."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.delay import DIRECT, TERM, DelayModel, filters_at
from spiceplug.fitting.delay.enforcement import enforce, holding_dc
from spiceplug.fitting.delay.growth import Round
from spiceplug.fitting.delay.linear import Basis, solve
from spiceplug.fitting.delay.proof import prove
from spiceplug.fitting.delay.samples import Samples
from spiceplug.fitting.delay.stock import new_poles

_MARGIN, _WIDEST_MARGIN = 0.1, 1e-3  # how far below 1 a peak of gain is put: this share of the error, up to a limit
_SLOW = 0.02  # bands: a term behind a slower pole changes DC and little else
_SPARE_POLES = 6
_ALIKE = 0.5  # a spare filter takes over the cuts at which it has this share of its best effect


def finished(
    samples: Samples, latest: Round, held: bool, passive: bool, most_poles: int | None
) -> Iterator[tuple[DelayModel, bool]]:
    """Models, and whether each is proved passive.

    The second has spare terms, in case passivity cost the first much. If neither is proved, a third lets go of DC.
    """
    model = _free_at_dc(latest.model, samples, most_poles) if held else latest.model
    basis = Basis(samples, model, latest.ridge, latest.guard)
    fit = solve(basis)
    freedom = holding_dc(fit, held)
    if not passive:
        yield freedom.model, prove(freedom.model).holds
        return
    margin = min(_MARGIN * latest.error, _WIDEST_MARGIN)
    lowest = max(samples.omega[1], 1 / (1 + model.delays.max())) * held
    made = [enforce(freedom, margin, lowest)]
    yield made[0].model, made[0].proved
    spared = _with_terms_on(freedom.model, samples, _spare_poles(basis, made[0].omega, made[0].pull))
    if len(made[0].omega) and (most_poles is None or spared.order <= most_poles):
        made.append(enforce(holding_dc(solve(replace(basis, model=spared)), held), margin, lowest))
        yield made[1].model, made[1].proved
    if not any(each.proved for each in made):
        loose = enforce(holding_dc(fit, False), _WIDEST_MARGIN, 0.0)
        yield loose.model, loose.proved


def _free_at_dc(model: DelayModel, samples: Samples, most_poles: int | None) -> DelayModel:
    """With a slow term in each entry, so that its value at DC can be set by itself."""
    real, full = model.poles[model.poles.imag == 0].real, most_poles is not None and model.order >= most_poles
    if len(real) and (full or real.max() > -_SLOW):
        return _with_terms_on(model, samples, np.array([real.max()]))
    return _with_terms_on(model, samples, np.array([DIRECT if full else -max(samples.omega[1], _SLOW / 10)]))


def _spare_poles(basis: Basis, omega: Array, pull: Array) -> Array:
    """Those whose filters are large where the cuts pull hardest, and small on the data."""
    poles = new_poles(basis.samples, np.zeros(0))
    size = np.abs(filters_at(omega, poles)[:, ::2])
    offered = replace(basis, model=replace(basis.model, poles=poles))
    cost = np.sqrt((offered.energies + offered.penalties).sum(axis=0)[::2])
    effect = size / cost
    chosen: list[int] = []
    while len(chosen) < _SPARE_POLES and (pull @ effect).any():
        chosen.append(int(np.argmax(pull @ effect)))
        pull = pull * np.where(effect[:, chosen[-1]] > _ALIKE * effect.max(axis=1), 0.3, 1)
        effect[:, chosen[-1]] = 0
    return poles[chosen]


def _with_terms_on(model: DelayModel, samples: Samples, poles: Array) -> DelayModel:
    """Each entry that is not zero gets every pole, behind the delay that carries most at the pole's frequency."""
    every = np.append(model.poles, poles[~np.isin(poles, model.poles)])
    entries, delays, _ = model.paths
    size = np.abs(model.by_path(filters_at(np.minimum(np.abs(poles), 1e3), model.poles), model.gains))
    added = []
    for row, column, at_dc in zip(samples.rows, samples.columns, samples.values[:, 0], strict=True):
        own = entries == row * model.ports + column
        for pole, carried in zip(poles, size[own].T, strict=True) if own.any() or abs(at_dc) > 1e-12 else ():
            delay, first = delays[own][np.argmax(carried)] if own.any() else 0, 2 * np.argmax(every == pole)
            added += [(row, column, delay, first + part) for part in range(1 + bool(pole.imag))]
    fresh = np.setdiff1d(np.array(added, TERM), model.terms)
    gains = np.append(model.gains, np.zeros(len(fresh)))
    return replace(model, poles=every, terms=np.append(model.terms, fresh), gains=gains)
