"""How good a sweep is, beyond its gain and noise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spiceplug.core.arrays import Array, largest_gain, rms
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


def ieee370(data: Response) -> dict[str, float | None]:
    """The standard's initial quality figures, in percent. Its causality is how much of each trace turns clockwise.

    scikit-rf has them too, but loops in Python and takes no one-port.
    """
    s, ports = data.s, data.ports
    steps = np.diff(s, axis=0)
    turns = (steps[:-1] * steps[1:].conj()).imag
    clockwise, total = np.maximum(turns, 0).sum(axis=0), np.abs(turns).sum(axis=0)
    moving = total > 1e-12 * (np.abs(steps) ** 2).sum(axis=0)
    apart = np.abs(s - s.mT).sum(axis=(1, 2)) / max(1, ports * (ports - 1))
    return {
        "causality": 100 * float((clockwise[moving] / total[moving]).min(initial=1)),
        "passivity": _score(largest_gain(s) - 1.00001),
        "reciprocity": _score(apart - 1e-6) if ports > 1 else None,
    }


def _score(excess: Array) -> float:
    return 100 * max(0.0, 1 - float(np.maximum(excess, 0).mean()) / 0.1)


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


def thinned(data: Response, most: int) -> Response:
    """At most so many points of an impedance. Half are spread along its curve, so that sharp resonances stay."""
    count = len(data.frequency)
    if count <= most:
        return data
    width = 1 + count // (4 * most)  # a mean of so many, since noise would count as length
    total = np.cumsum(np.log(np.where(data.z == 0, 1, data.z)))
    length = np.cumsum(np.abs(np.diff(total[width:] - total[:-width])))
    along = np.searchsorted(length, np.linspace(0, length[-1], most // 2)) + width // 2 + 1
    return data.select(np.union1d(np.minimum(along, count - 1), np.linspace(0, count - 1, most // 2).astype(int)))


def _typical(steps: Array) -> Array:
    """The median of each step's neighbourhood, which is large where the data is only noise."""
    return np.median(sliding_window_view(np.pad(steps, 7, mode="reflect"), 15), axis=1)
