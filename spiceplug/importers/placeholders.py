"""Rows that an instrument wrote where it had measured nothing."""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.response import Kind

_CONTINUOUS = 0.2  # share of the way to zero that the slope of the first two points must cover by 0 Hz


def placeholders(frequency: Array, values: Array, kind: Kind) -> Array:
    """Which points are all zero and cannot be meant so.

    A potentiostat logs its DC steps as rows at 0 Hz, and a sweep that was stopped is filled up with zeros. But an
    ideal inductor truly is 0 Ω at 0 Hz, and a lossless circuit may be sampled on a zero.
    """
    zero = ~values.any(axis=(1, 2))
    if not zero.any() or zero.all():
        return np.zeros(len(frequency), bool)
    at_dc, swept = zero & (frequency == 0), zero & (frequency > 0)
    if at_dc.sum() == 1 and _heads_for_zero(frequency[~zero], values[~zero], kind):
        at_dc[:] = False
    if kind == "s":  # a matched load, written with few digits, is zero too
        swept &= np.abs(values[~zero]).max(axis=(1, 2)).min() > 1e-2
    return at_dc | (swept & (np.append(swept[1:], False) | np.append(False, swept[:-1])))


def _heads_for_zero(frequency: Array, values: Array, kind: Kind) -> bool:
    distinct, points = np.unique(frequency, return_index=True)
    if len(points) < 2 or distinct[0] == 0:
        return bool(distinct[0] > 0)
    first, second = values[points[:2]]
    with np.errstate(all="ignore"):
        change = (second - first) * distinct[0] / (distinct[1] - distinct[0])
    if kind == "s":
        return bool(np.abs(change).max() >= _CONTINUOUS * np.abs(first).max() or np.abs(first).max() < 0.1)
    z, slope = first.item(), change.item()
    return bool(z.imag >= 0 and (slope.real >= _CONTINUOUS * z.real or abs(z.real) <= 1e-9 * abs(z)))
