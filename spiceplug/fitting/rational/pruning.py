"""Taking away the poles that a fit can do without."""

from collections.abc import Iterator

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.fitting.rational.basis import order_of
from spiceplug.fitting.rational.poles import Search, settle
from spiceplug.fitting.rational.residues import LinearFit, removal_costs
from spiceplug.runtime import progress

_SMALL = 24  # up to this many poles and pairs, they go one at a time
_FIRST_BATCH, _LAST_BATCH = 12, 40  # one pole in so many goes at once
_SETTLED = 0.8  # of the squared error allowed: polishing further would not change the decision
_DAMPED, _FEW = 0.3, 12  # a pair so damped may be one real pole, which is worth a try in a model so small
_NEIGHBOURS = 3  # on each side, that can stand in for a pole


def prunings(search: Search, poles: Array, allowed: float) -> Iterator[Array]:
    """Ever smaller pole sets whose squared error stays within `allowed`."""
    fit, batch = search.fit(poles), len(poles) // _FIRST_BATCH
    while len(fit.poles):
        progress.report(f"pruning: order {order_of(fit.poles)}")
        batch = max(1, batch) if len(fit.poles) > _SMALL else 1
        offered, wanted = _fewer(fit, allowed, batch), allowed if search.hurried else np.inf
        trials = (settle(search, fewer, fit, 0, 6, _SETTLED * allowed, wanted) for fewer in offered)
        if reduced := next((trial for trial in trials if trial.error**2 <= allowed), None):
            yield (fit := reduced).poles
        elif batch <= max(1, len(fit.poles) // _LAST_BATCH):  # smaller steps would cost more time than they save poles
            return
        else:
            batch //= 2


def _fewer(fit: LinearFit, allowed: float, batch: int) -> Iterator[Array]:
    """Smaller pole sets worth a try: without the poles that matter least, or with a pair made one real pole."""
    poles, costs = fit.poles, removal_costs(fit)
    ranked = np.argsort(costs / np.where(poles.imag != 0, 2, 1))
    spare = int(np.count_nonzero(np.cumsum(costs[ranked]) < 0.5 * (allowed - fit.error**2)))
    if batch == 1 and spare > 1 and len(poles) <= _SMALL:
        yield np.delete(poles, ranked[:spare])
    yield np.delete(poles, _apart(poles, ranked, batch))
    damped = [k for k in ranked if poles[k].imag and -poles[k].real > _DAMPED * abs(poles[k])]
    if damped and len(poles) < _FEW:
        yield np.append(np.delete(poles, damped[0]), -abs(poles[damped[0]]))


def _apart(poles: Array, ranked: Array, count: int) -> list[int]:
    """The first `count` of `ranked` that are not neighbours: each is cheap only while those stand in for it."""
    place = np.argsort(np.argsort(poles.imag))
    chosen: list[int] = []
    for pole in ranked.tolist():
        if len(chosen) < count and all(abs(place[pole] - place[other]) > _NEIGHBOURS for other in chosen):
            chosen.append(pole)
    return chosen
