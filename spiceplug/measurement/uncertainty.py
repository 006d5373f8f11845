"""How well a sweep knows its own values: from its scatter, its digits, its gain and its asymmetry."""

from collections.abc import Iterator

import numpy as np

from spiceplug.core.arrays import Array, rms
from spiceplug.core.metrics import nearest_passive
from spiceplug.core.response import Response
from spiceplug.measurement.echoes import noise_ceiling, stray_start
from spiceplug.measurement.glitches import without_glitches

_DIFFERENCE = 6  # a lower order takes a clean resonance for noise
_STRETCH = 20  # points that share a median: more than a resonance disturbs, and few enough to follow the noise
_MANY_VALUES = 500_000  # above this, only the cheapest of the smoothness tests is run
_LEAST = {"s": 1e-8, "z": 1e-7}  # in S, and of |Z|: finer than this, the margin of a passive model shows
_RECIPROCAL = 0.2  # of the transmissions: a device that is more one-sided than this was made so
_VARIED, _FEWEST_DIGITS, _MOST_DIGITS = 10, 3, 8  # fewer distinct values or digits are exact figures, not rounded ones
_GAIN_REACH = 10**0.25  # a calibration that shows gain at one frequency is as far off within this ratio of it


def uncertainty_of(data: Response, passive: bool = True) -> Array:
    """One standard deviation of each of `data.values`."""
    size = np.abs(data.values) if data.two_terminal else np.ones((1, 1, 1))
    random = np.minimum(scatter(data.frequency, data.values, data.two_terminal), noise_ceiling(data))
    random = np.maximum(random, _rounding(data))
    return np.sqrt(np.maximum(random, _LEAST[data.kind] * size) ** 2 + _bias(data, passive) ** 2)


def scatter(frequency: Array, values: Array, relative: bool) -> Array:
    """The noise in each column: what high differences leave of it, in whichever form it is smoothest.

    With `relative`, noise is expected to follow the size of the values.
    """
    swept = frequency > 0
    f, columns = frequency[swept], values[swept].reshape(np.count_nonzero(swept), -1)
    if len(f) < 2 * _DIFFERENCE:
        return np.zeros(values.shape)
    size = np.abs(columns) + 1e-150
    size = size if relative else np.sqrt(running_mean(size**2, 2))
    with np.errstate(all="ignore"):
        estimates = [_typical(np.abs(left) / per) * back for left, per, back in _leftovers(f, columns, size, relative)]
    least = np.nan_to_num(np.fmin.reduce(estimates))
    return np.concatenate([least[: len(frequency) - len(f)], least]).reshape(values.shape)


def _leftovers(f: Array, columns: Array, size: Array, relative: bool) -> Iterator[tuple[Array, Array, Array]]:
    """Differences, what makes them about equal along the sweep, and what turns that into noise in the values."""
    inner, one = slice(_DIFFERENCE // 2, -_DIFFERENCE // 2), np.ones(1)
    yield (_differences(f, columns), size[inner], size) if relative else (_differences(f, columns), one, one)
    if columns.size <= _MANY_VALUES:
        logs = np.log(np.abs(columns)) + 1j * np.unwrap(np.angle(columns), axis=0)
        yield _differences(f, 1 / columns), 1 / size[inner], size
        yield _differences(f, logs), one, size
        yield _differences(np.log(f), logs), one, size


def _differences(x: Array, columns: Array) -> Array:
    """Divided differences, scaled so that white noise keeps its size."""
    count = len(x) - _DIFFERENCE
    near = x[np.arange(count)[:, None] + np.arange(_DIFFERENCE + 1)]
    near = (near - near[:, :1]) / (near[:, -1:] - near[:, :1])
    weights = 1 / np.prod(near[:, :, None] - near[:, None, :] + np.eye(_DIFFERENCE + 1), axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return sum((weights[:, k, None] * columns[k : k + count] for k in range(1, _DIFFERENCE + 1)),
               weights[:, :1] * columns[:count])  # fmt: skip


def _typical(sizes: Array) -> Array:
    """The rms of complex Gaussian noise with the median of these differences, at every point of the sweep."""
    count = len(sizes)
    length = min(count, max(_STRETCH, count // 60))
    starts = np.unique(np.linspace(0, count - length, 1 + 2 * (count - length) // length + (count > length)).round())
    medians = np.log([np.median(sizes[start : start + length], axis=0) + 1e-300 for start in starts.astype(int)])
    place = np.interp(np.arange(count + _DIFFERENCE), starts + (length + _DIFFERENCE - 1) / 2, np.arange(len(starts)))
    below, share = place.astype(int), (place % 1)[:, None]
    above = np.minimum(below + 1, len(starts) - 1)
    return np.exp((1 - share) * medians[below] + share * medians[above]) / np.sqrt(np.log(2))


def running_mean(values: Array, reach: int) -> Array:
    """Over `reach` points on each side, or as many as both sides have. Sums of neighbours keep small values exact."""
    total, count = values.copy(), np.ones(len(values))
    for step in range(1, min(reach, (len(values) - 1) // 2) + 1):
        total[step:-step] += values[: -2 * step] + values[2 * step :]
        count[step:-step] += 2
    return total / count.reshape(-1, *(1,) * (values.ndim - 1))


def _rounding(data: Response) -> Array:
    """What the file's digits leave open. A slowly changing value hides that from its scatter, as a staircase."""
    values = data.values
    if values.size > _MANY_VALUES:
        return np.zeros(1)
    size = np.abs(values) + 1e-300
    steps = [
        _last_digit(values.real),
        _last_digit(values.imag),
        _last_digit(size),
        _last_digit(20 * np.log10(np.where(values == 0, 1, size))) * size * np.log(10) / 20,
        _last_digit(np.angle(values, deg=True)) * size * np.pi / 180,
    ]
    return np.maximum.reduce(np.broadcast_arrays(*steps)) / np.sqrt(12)


def _last_digit(numbers: Array) -> Array:
    """The unit of the last digit, if all these numbers end after so many significant digits or decimals."""
    real = np.abs(numbers) > 1e-13
    if len(np.unique(numbers[real].astype(np.float32))) < _VARIED:
        return np.zeros(1)
    lead = 10 ** np.floor(np.log10(np.where(real, np.abs(numbers), np.abs(numbers[real]).min())) + 1e-12)
    found = np.zeros(numbers.shape)
    for first in (lead, np.full(numbers.shape, lead[real].max())):
        for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
            unit = first * 10.0 ** (1 - digits)
            counts = numbers[real] / unit[real]
            if np.abs(counts - counts.round()).max() < 1e-4:
                found = np.maximum(found, unit)
                break
    return found


def _bias(data: Response, passive: bool) -> Array:
    """What no model of a passive, reciprocal part can follow."""
    values = data.values
    bias = np.zeros(values.shape)
    if passive and (gain := np.abs(values - nearest_passive(data))).any():
        size = np.abs(values) + 1e-300
        bias = _largest_near(data.frequency, gain / size) * size if data.two_terminal else _spread(gain)
    if data.two_terminal:
        return np.hypot(bias, np.abs(values - without_glitches(data).values))
    bias[0] += stray_start(data) * np.abs(values[0])
    return np.hypot(bias, _spread(np.abs(values - values.mT) / 2)) if is_reciprocal(data) else bias


def _spread(sizes: Array) -> Array:
    """A known error and the rms of its neighbours', because one of them may happen to be small."""
    return np.maximum(sizes, np.sqrt(running_mean(sizes**2, 3)))


def _largest_near(frequency: Array, sizes: Array) -> Array:
    places = np.log(np.maximum(frequency, frequency[min(1, len(frequency) - 1)] / 2 + 1e-300)) / np.log(_GAIN_REACH)
    bins = (2 * (places - places[0])).astype(int)
    largest = np.zeros(bins[-1] + 3)
    np.maximum.at(largest, bins + 1, sizes.ravel())
    return np.maximum.reduce([largest[bins], largest[bins + 1], largest[bins + 2]]).reshape(sizes.shape)


def is_reciprocal(data: Response) -> bool:
    """Whether what Sij and Sji differ by is an error of measurement, and not the device's doing."""
    across = data.values * (1 - np.eye(data.ports))
    return rms(across - across.mT) <= _RECIPROCAL * rms(across + across.mT)
