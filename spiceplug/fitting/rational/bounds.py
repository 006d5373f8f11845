"""The passivity proof for many states, whose work grows with their square where the Hamiltonian test's has the cube.

It bisects the frequency axis. ‖S″‖ on an interval is bounded by its Taylor series about the middle: two exact terms,
so that residues which cancel cost little, and a remainder from each pole's residue and distance. Far above all poles,
the residues' sizes alone keep the gain below 1.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from spiceplug.core.arrays import Array, largest_gain
from spiceplug.core.rational import RationalModel
from spiceplug.fitting.bisection import LIMIT, bisect

_PER_POLE = 25  # samples that a proof usually takes; where the Hamiltonian test costs fewer, it is the faster one
_CHUNK = 200_000  # values held at once
_ROUNDING = 4 * np.finfo(float).eps  # of the sum of the terms' sizes, which is added to each gain
_RATIO = 1.2  # between the first samples outside the poles' range


@lru_cache(maxsize=1)  # enforcement asks, and then the design, which says how it was proved
def bounded_violations(model: RationalModel) -> Array | None:
    """The peaks of gain, in rad/s; none at all is a proof. None where the Hamiltonian test is cheaper, or is needed."""
    if model.kind != "s" or not len(model.poles):
        return None
    states = int(np.linalg.matrix_rank(model.residues) @ (1 + (model.poles.imag != 0)))
    most = states**3 / (25 * model.order + model.ports**3 + 600)  # samples that take as long as that test
    return violations_within(model, most) if most > _PER_POLE * model.order else None


def violations_within(model: RationalModel, most: float) -> Array | None:
    """None if `most` samples show no gain, and yet do not prove that there is none."""
    unit, pairs = float(np.abs(model.poles).max()), model.poles.imag != 0
    poles = np.append(model.poles, model.poles[pairs].conj()) / unit
    residues = np.concatenate([model.residues, model.residues[pairs].conj()]).reshape(len(poles), -1) / unit
    sizes, room = np.linalg.norm(residues, axis=1), LIMIT - np.linalg.norm(model.constant, 2)
    if room <= 0:
        return None

    def gain(omega: Array) -> Array:
        near = 1 / (1j * omega[:, None] - poles)
        values = (near @ residues).reshape(-1, model.ports, model.ports) + model.constant
        return largest_gain(values) + _ROUNDING * (np.abs(near) @ sizes)

    def curvature(intervals: Array) -> Array:
        low, high = intervals[:, :1], intervals[:, 1:]
        near, half = 1 / (0.5j * (low + high) - poles), (high - low)[:, 0] / 2
        cubed = near * near * near
        second, third = (np.linalg.norm(terms @ residues, axis=1) for terms in (cubed, cubed * near))
        nearest = 1 / (poles.real**2 + (np.clip(poles.imag, low, high) - poles.imag) ** 2)
        return 2 * second + 6 * half * third + 12 * half**2 * ((nearest * nearest * np.sqrt(nearest)) @ sizes)

    def in_chunks(work: Callable[[Array], Array]) -> Callable[[Array], Array]:
        rows = 1 + _CHUNK // max(residues.shape)
        return lambda x: np.concatenate([work(x[start : start + rows]) for start in range(0, len(x), rows)])

    low, far = np.abs(poles).min() / 10, 2 + sizes.sum() / room
    spread = np.geomspace(low, far, 2 + int(np.log(far / low) / np.log(_RATIO)))
    edges = np.unique(np.abs(np.concatenate([[0], spread, *(poles.imag + k * poles.real for k in (-1, 0, 1))])))
    left, omega, found = bisect(in_chunks(gain), in_chunks(curvature), np.column_stack([edges[:-1], edges[1:]]), most)
    around = np.pad(found, 1)
    peaks = unit * omega[(found > 1) & (found >= around[:-2]) & (found > around[2:])]
    peaks = peaks[largest_gain(model.at(peaks)) > 1]  # and not by the allowance for rounding
    return peaks if len(peaks) or not len(left) else None
