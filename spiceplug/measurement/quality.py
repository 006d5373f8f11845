"""How good a sweep is, beyond its gain and noise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spiceplug.core.arrays import Array, rms
from spiceplug.core.metrics import is_lossless
from spiceplug.core.response import Response

Band = tuple[float, float]


def reciprocity(data: Response) -> tuple[float, float, float] | None:
    """The rms and the largest |Sij − Sji|, and the frequency of the largest. None for one port."""
    if data.ports == 1:
        return None
    rows, columns = np.triu_indices(data.ports, 1)
    apart = np.abs(data.values[:, rows, columns] - data.values[:, columns, rows])
    return rms(apart), float(apart.max()), float(data.frequency[np.argmax(apart.max(axis=1))])


def under_sampled(data: Response) -> list[Band]:
    """The gaps between points that a resonance falls into, so that its peak and its Q are not in the data."""
    data = data.select(data.frequency > 0) if data.frequency[0] == 0 < data.frequency[-1] else data
    if len(data.frequency) < 3 or is_lossless(data):  # with no loss, no sweep is fine enough
        return []
    if data.two_terminal:
        # The phase turns by 90° across the bandwidth, so a larger step can miss both half-power points.
        steps = np.abs(np.angle(data.z[1:] * data.z[:-1].conj()))
        coarse = (steps > np.pi / 2) & (steps > 3 * _typical(steps))
    else:
        # A resonance draws a circle, and a step far longer than its neighbours cuts across one.
        steps = np.abs(np.diff(data.values, axis=0)).max(axis=(1, 2)) / max(1, np.abs(data.values).max())
        gaps = np.diff(data.frequency)
        coarse = (steps > 0.7) | ((steps > 0.1) & (steps > 6 * _typical(steps)) & (gaps < 2 * _typical(gaps)))
    edges = np.flatnonzero(np.diff(coarse, prepend=False, append=False)).reshape(-1, 2)
    return [(float(data.frequency[first]), float(data.frequency[last])) for first, last in edges]


def _typical(steps: Array) -> Array:
    """The median of each step's neighbourhood, which is large where the data is only noise."""
    return np.median(sliding_window_view(np.pad(steps, 7, mode="reflect"), 15), axis=1)
