"""The rotations of a matrix that bring it into a pattern of the user's own.

No sequence of rotations is known for a general pattern. So the entries outside it are driven to zero by least squares
over the orthogonal matrices, from many seeded starts, and the distinct results are kept.
"""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.extraction.forms import signs_towards

_STARTS, _STEPS = 40, 60
_SAME = 0.02  # two solutions whose entries all differ by less are one
_AS_GOOD = 2.0  # times the least that any start leaves outside the pattern
_BLIND = 1e-5  # a rotation that puts less than this outside the pattern, per radian, stays within it


def _changes(matrix: Array) -> Array:
    """What a small rotation of each pair of resonators does to the matrix."""
    first, second = (index + 1 for index in np.triu_indices(len(matrix) - 2, 1))
    half = np.zeros((len(first), *matrix.shape))
    half[np.arange(len(first)), first], half[np.arange(len(first)), second] = matrix[second], -matrix[first]
    return half + half.mT


def _outside(pattern: Array) -> Array:
    return np.triu(~pattern, 1)


def _turned(matrix: Array, angles: Array) -> Array:
    """By the Cayley transform of the angles, which is orthogonal however large they are."""
    half, one = np.zeros_like(matrix), np.eye(len(matrix))
    half[1:-1, 1:-1][np.triu_indices(len(matrix) - 2, 1)] = angles / 2
    turn = np.linalg.solve(one - half + half.T, one + half - half.T)
    return turn @ matrix @ turn.T


def _settled(matrix: Array, outside: Array, wanted: Array, pull: float) -> Array:
    """Levenberg–Marquardt, with a `pull` of every entry towards `wanted`."""

    def miss(trial: Array) -> Array:
        return np.r_[trial[outside], pull * (trial - wanted)[inside]]

    damping, inside = 0.1, np.triu(~outside) & (pull > 0)
    for _ in range(_STEPS):
        changes, now = _changes(matrix), miss(matrix)
        rows = np.hstack([changes[:, outside], pull * changes[:, inside]])
        while damping < 1e4:
            trial = _turned(matrix, np.linalg.solve(rows @ rows.T + damping * np.eye(len(rows)), -rows @ now))
            if np.linalg.norm(miss(trial)) < np.linalg.norm(now):
                break
            damping *= 5
        else:
            break
        matrix, damping = trial, max(damping / 5, 1e-12)
        if np.linalg.norm(miss(matrix)) > (1 - 1e-4) * np.linalg.norm(now) - 1e-12:
            break
    return matrix


def _signed(matrix: Array, wanted: Array) -> Array:
    signs = signs_towards(matrix, wanted)
    return matrix * np.outer(signs, signs)


def free_ways(matrix: Array, pattern: Array) -> tuple[Array, ...]:
    """Unit changes of the matrix that keep both its pattern and its response."""
    changes = _changes(matrix * (pattern | np.eye(len(matrix), dtype=bool)))
    if not len(changes):
        return ()
    mixes, strength, _ = np.linalg.svd(changes[:, _outside(pattern)])
    ways = np.tensordot(mixes.T[np.count_nonzero(strength > _BLIND) :], changes, 1)
    return tuple(way / np.linalg.norm(way) for way in ways if np.linalg.norm(way) > _BLIND)


def solutions(matrix: Array, pattern: Array, wanted: Array, slack: float) -> list[Array]:
    """The real `matrix` in `pattern`, with the load's sign as it was, in each way found: the nearest to `wanted` first.

    One that leaves only `slack` more outside the pattern than the best does is a solution too.
    """
    order, outside, random = len(matrix) - 2, _outside(pattern), np.random.default_rng(0)
    if order < 2:
        return [matrix]
    found = []
    for start in range(_STARTS):
        angles = random.normal(size=order * (order - 1) // 2) * (0 if start == 0 else 0.3 if start < 5 else 2)
        trial = _turned(matrix, angles)
        if start % 2 == 0:  # these head for the wanted solution, and the others for any
            trial = _settled(trial, outside, _signed(wanted, trial), 0.5)
        found.append(_settled(trial, outside, wanted, 0))
    least = min(np.linalg.norm(trial[outside]) for trial in found)
    found = [trial for trial in found if np.linalg.norm(trial[outside]) <= _AS_GOOD * least + slack]
    found.sort(key=lambda trial: float(np.linalg.norm(_signed(trial, wanted) - wanted)))
    if free_ways(found[0], pattern):
        nearest = _settled(found[0], outside, _signed(wanted, found[0]), 1e-2)
        return [_settled(nearest, outside, wanted, 0)]
    distinct: list[Array] = []
    for trial in found:
        if all(np.abs(_signed(trial, other) - other).max() > _SAME for other in distinct):
            distinct.append(trial)
    return distinct
