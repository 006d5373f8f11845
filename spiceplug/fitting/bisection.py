"""From samples of a gain to a proof that it stays below 1 between them.

Between two frequencies h apart, S leaves the straight line through its ends by at most h²/8·max‖S″‖, and the norm on
that line is largest at an end. So intervals are split until each is shown to be below 1, or fails at an end.
"""

from collections.abc import Callable

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.runtime import progress

LIMIT = 1 - 1e-12  # rounding stays far below this margin
_PIECES = 8  # the most that an interval is split into at once


def bisect(
    gain: Callable[[Array], Array],
    curvature: Callable[[Array], Array],
    intervals: Array,
    most: float,
    finest: float = np.inf,
) -> tuple[Array, Array, Array]:
    """The intervals on which `gain` was not shown to be below 1 by about `most` samples, and those samples.

    `curvature` bounds ‖S″‖ on each interval. One that fails at an end is still split down to `finest`, so that the
    samples show where the peaks are.
    """
    omega, place = np.unique(intervals, return_inverse=True)
    sampled, values = [omega], [gain(omega)]
    ends, failed = values[0][place].reshape(-1, 2), []
    while len(intervals):
        width, room = intervals[:, 1] - intervals[:, 0], LIMIT - ends.max(axis=1)
        bulge = width**2 / 8 * curvature(intervals)
        pieces = np.ceil(np.where(room > 0, np.sqrt(bulge / np.maximum(room, 1e-300)), width / finest))
        pieces = np.clip(np.nan_to_num(pieces), 1, _PIECES).astype(int)
        most -= pieces.sum()
        split = (pieces > 1) & (most > 0)
        failed.append(intervals[~split & ~(bulge < room)])
        owner = np.repeat(np.flatnonzero(split), pieces[split])
        index = np.arange(len(owner)) - np.searchsorted(owner, owner)
        low, at_low = intervals[owner, 0] + width[owner] * index / pieces[owner], ends[owner, 0]
        if len(owner):
            progress.report(f"proving passivity: {sum(map(len, sampled))} frequencies")
            sampled.append(low[index > 0])
            values.append(gain(sampled[-1]))
            at_low[index > 0] = values[-1]
        last = index == pieces[owner] - 1
        intervals = np.column_stack([low, np.where(last, intervals[owner, 1], np.roll(low, -1))])
        ends = np.column_stack([at_low, np.where(last, ends[owner, 1], np.roll(at_low, -1))])
    omega, first = np.unique(np.concatenate(sampled), return_index=True)
    return np.concatenate(failed), omega, np.concatenate(values)[first]
