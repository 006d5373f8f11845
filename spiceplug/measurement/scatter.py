"""The noise in a sweep, from how far its points stray from whichever smooth curve suits them best."""

from collections.abc import Iterator

import numpy as np

from spiceplug.core.arrays import Array, running_mean

_DIFFERENCE = 6  # a lower order takes a clean resonance for noise
_STRETCH = 20  # points that share a median: more than a resonance disturbs, and few enough to follow the noise
MANY_VALUES = 500_000  # above this, only the cheapest of the tests is run
_ABOVE_RATIONAL = 4.0  # local poles leave about 0.3 of white noise, and that varies, so this errs on the high side
_LOCAL_POINTS, _LOCAL_POLES, _MOST_STRETCHES = 16, 4, 120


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
    if len(f) >= _LOCAL_POINTS and columns.size <= MANY_VALUES:
        estimates.append(_ABOVE_RATIONAL * _off_rational(f, columns, size if relative else np.ones(size.shape)))
    least = np.nan_to_num(np.fmin.reduce(estimates))
    return np.concatenate([least[: len(frequency) - len(f)], least]).reshape(values.shape)


def _leftovers(f: Array, columns: Array, size: Array, relative: bool) -> Iterator[tuple[Array, Array, Array]]:
    """Differences, what makes them about equal along the sweep, and what turns that into noise in the values."""
    inner, one = slice(_DIFFERENCE // 2, -_DIFFERENCE // 2), np.ones(1)
    yield (_differences(f, columns), size[inner], size) if relative else (_differences(f, columns), one, one)
    if columns.size <= MANY_VALUES:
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
    medians = np.log(np.median(sizes[starts.astype(int)[:, None] + np.arange(length)], axis=1) + 1e-300)
    place = np.interp(np.arange(count + _DIFFERENCE), starts + (length + _DIFFERENCE - 1) / 2, np.arange(len(starts)))
    below, share = place.astype(int), (place % 1)[:, None]
    above = np.minimum(below + 1, len(starts) - 1)
    return np.exp((1 - share) * medians[below] + share * medians[above]) / np.sqrt(np.log(2))


def _off_rational(f: Array, columns: Array, size: Array) -> Array:
    """What a few poles leave of each short stretch. Polynomials take resonances a few points wide for noise."""
    count = min(2 * len(f) // _LOCAL_POINTS, _MOST_STRETCHES)
    near = np.unique(np.linspace(0, len(f) - _LOCAL_POINTS, count).astype(int))[:, None] + np.arange(_LOCAL_POINTS)
    x = 2 * (f[near] - f[near[:, :1]]) / np.ptp(f[near], axis=1, keepdims=True) - 1
    smooth = np.linalg.qr(x[..., None] ** np.arange(_LOCAL_POLES + 1))[0][:, None]
    scale, values = (part[near].mT[..., None] for part in (size, columns))
    numerators = np.linalg.qr(smooth / scale)[0]
    products = smooth * values / scale
    left = np.linalg.svd(products - numerators @ (numerators.mT @ products), compute_uv=False)[..., -1]
    return np.exp([np.interp(np.arange(len(f)), near.mean(axis=1), np.log(each + 1e-300)) for each in left.T]).T * size
