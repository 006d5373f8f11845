"""How many resonators the data shows.

Free poles also follow what is no resonator, such as drift and dispersion. So their count is only the first guess,
and its neighbours are tried as coupling matrices.
"""

from dataclasses import dataclass
from functools import cache

from spiceplug.core.errors import input_error
from spiceplug.extraction.options import MOST_RESONATORS
from spiceplug.extraction.poles import GAIN, rising_fits
from spiceplug.extraction.solve import General, general_fit
from spiceplug.extraction.sweep import Sweep
from spiceplug.runtime import progress

_POINTS = 400  # are enough to place poles
_NEEDED = 1.5  # the least factor by which a resonator that is there lowers the error
_CLEARLY_NEEDED = 2.5  # the same, to overrule the user or the count of poles
_FOLLOWS = 0.1  # rms in S: a matrix that is further off says nothing about the order
_DETERMINED = 0.05  # one standard deviation of an entry
_ROUNDING = 1e-6  # rms in S: a file's digits leave less


@dataclass(frozen=True, eq=False)
class Orders:
    """`general` has the order that was asked for, and `best` that which the data shows."""

    general: General
    best: General

    @property
    def shown(self) -> int | None:
        return self.best.order if self.best.fit.error <= _FOLLOWS else None


def orders_of(sweep: Sweep, given: int | None, name: str) -> Orders:
    if given and len(sweep.omega) < 2 * given + 2:
        raise input_error(name, f"has {len(sweep.omega)} points near the band, which is too few for order {given}")
    fits, shown = rising_fits(sweep.thinned(_POINTS), given or 0)
    if shown is None:
        cause = f"no filter of up to {min(len(fits), MOST_RESONATORS)} resonators follows the sweep"
        raise input_error(name, f"{cause}, so it is no band-pass filter of coupled resonators, or is mostly noise")

    @cache
    def general(order: int) -> General:
        progress.report(f"fitting a matrix of order {order}")
        return general_fit(fits[order - 1], sweep)

    def gains(higher: int, lower: int, factor: float) -> bool:
        """Poles must gain as well: a further resonator also mimics unequal Qs that the folded form cannot hold."""
        if fits[lower - 1].error <= GAIN * fits[higher - 1].error:
            return False
        bar = factor * general(higher).fit.error + _ROUNDING
        return fits[lower - 1].error > bar or general(lower).fit.error > bar  # no matrix does better than free poles

    def resonates(order: int) -> bool:
        return order <= min(len(fits), MOST_RESONATORS) and fits[order - 1].resonances(sweep) >= order

    while resonates(shown + 1) and gains(shown + 1, shown, _CLEARLY_NEEDED):
        shown += 1
    most = shown
    while shown > 1 and shown != given and not gains(most, shown - 1, _NEEDED):
        shown -= 1
    # A resonator too many has nothing to do, which leaves its entries undetermined.
    if (
        given
        and given > shown
        and gains(given, shown, _NEEDED)
        and general(given).fit.spread.matrix.max() < _DETERMINED
    ):
        shown = given
    if given and given < shown and not gains(shown, given, _NEEDED):
        shown = given
    return Orders(general(given or shown), general(shown))
