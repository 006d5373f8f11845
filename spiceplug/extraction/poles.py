"""S with shared poles in the low-pass plane, each port's delay, and how many resonators the data shows.

This is vector fitting with complex coefficients. A delay that is off by δ multiplies S by about 1 − jδ·offset,
which is linear too, so each round moves the two delays along with the poles.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array, rms
from spiceplug.extraction.options import MOST_RESONATORS
from spiceplug.extraction.sweep import ENTRIES, Sweep

_ROUNDS = 30
_SETTLED = 1e-3  # a round that changes the error by less than this share is the last
_FOLLOWS = 0.05  # rms in S: a fit that is worse has left out a resonator, or the data is no filter's
_BROADEST = 2.0  # a pole further than this from the axis shapes the background, and is no resonance of the band
_STANDS_OUT = 10.0  # times the error of the fit: the least height of a resonance that counts
# Drift, dispersion and a solver's interpolation leave up to this rms error, which further poles nibble at. Above it, a
# pole that divides the error by GAIN has found a resonator; below it, only one that divides it by _KNEE has.
_IMPERFECT, GAIN, _KNEE = 2e-3, 1.25, 6.0
_AHEAD = 4  # orders to try beyond the last find: a symmetric filter gains little from every second pole
_SCAN_STEP = 0.4  # radians over the whole sweep, one way: delays that are closer lead to the same fit
_EXACT = 1e-7  # rms in S: below this, only rounding is left to fit


@dataclass(frozen=True, eq=False)
class PoleFit:
    """S without the delays is `constant + Σ residues/(jΩ − poles)`, in the entries of a `Sweep`."""

    poles: Array
    residues: Array
    constant: Array
    slopes: Array
    error: float

    def resonances(self, sweep: Sweep) -> int:
        """The poles that are sharp, within the sweep, and well above the noise."""
        width = np.maximum(np.abs(self.poles.real), np.median(np.diff(sweep.omega)))
        height = np.abs(self.residues).max(axis=1) / width
        inside = (self.poles.imag > sweep.omega[0]) & (self.poles.imag < sweep.omega[-1])
        return int(np.sum(inside & (width < _BROADEST) & (height > _STANDS_OUT * max(self.error, 1e2 * _EXACT))))


def first_slopes(sweep: Sweep) -> Array:
    """From the phase of each reflection at the two ends, where the filter's own share goes as 1/Ω and 1/Ω²."""
    omega, slopes = sweep.omega, []
    edges = 0.5 * omega[[0, -1]] + 0.5 * omega[[0, -1]].clip(-1.3, 1.3)
    ends = omega <= max(edges[0], omega[2]), omega >= min(edges[1], omega[-3])
    for reflection in sweep.values[:, [0, 2]].T:
        rows, turns = [], []
        for end in ends:
            inverse = omega[end] / (omega[end] ** 2 + 1e-2)
            terms = np.column_stack([sweep.offset[end], inverse, inverse**2])
            phase = np.unwrap(np.angle(reflection[end]))
            rows.append(terms - terms.mean(axis=0))
            turns.append(phase - phase.mean())
        slopes.append(-np.linalg.lstsq(np.vstack(rows), np.concatenate(turns), rcond=1e-4)[0][0] / 2)
    return np.array(slopes)


def fit_poles(sweep: Sweep, poles: Array, slopes: Array) -> PoleFit:
    """The best of its rounds, from these first poles and delays."""
    s, fits = 1j * sweep.omega[:, None], list[PoleFit]()
    values = sweep.without(np.zeros(2), slopes).values
    for turn in range(_ROUNDS):
        poles, change = _relocated(s, sweep.offset, values, poles)
        slopes = slopes + change.clip(-0.2, 0.2) * (turn > 0)
        values = sweep.without(np.zeros(2), slopes).values
        basis = np.column_stack([1 / (s - poles), np.ones(len(s))])
        scale = np.linalg.norm(basis, axis=0)
        terms = np.linalg.lstsq(basis / scale, values, rcond=1e-13)[0] / scale[:, None]
        fits.append(PoleFit(poles, terms[:-1], terms[-1], slopes, rms(basis @ terms - values)))
        errors = [fit.error for fit in fits]
        if turn > 2 and min(errors[-2:]) > (1 - _SETTLED) * min(errors[:-2]) - 1e-3 * _EXACT:
            break
    return min(fits, key=lambda fit: fit.error)


def _relocated(s: Array, offset: Array, values: Array, poles: Array) -> tuple[Array, Array]:
    """The zeros of σ, where σ·S is as nearly a sum over the old poles as it can be; and the change of the delays."""
    sigma = np.column_stack([1 / (s - poles), np.ones(len(s))])
    scale, count = np.linalg.norm(sigma, axis=0), sigma.shape[1]
    own, _ = np.linalg.qr(sigma)
    ports = np.eye(2)[list(ENTRIES[0])] + np.eye(2)[list(ENTRIES[1])]
    delays = 1j * offset[:, None] * ports[:, None, :] / np.linalg.norm(offset)
    products = values.T[:, :, None] * np.concatenate([np.broadcast_to(sigma / scale, (3, *sigma.shape)), delays], 2)
    left = np.linalg.qr((products - own @ (own.conj().T @ products)).reshape(-1, count + 2), mode="r")
    rows = np.vstack([left, np.r_[sigma.mean(axis=0) / scale, 0, 0]])
    rows = np.hstack([rows, 1j * rows[:, :count]])  # in real unknowns, since the delays are real
    solved = np.linalg.lstsq(np.vstack([rows.real, rows.imag]), np.eye(2 * len(rows))[len(rows) - 1], rcond=1e-13)[0]
    weights = (solved[:count] + 1j * solved[count + 2 :]) / scale
    if abs(weights[-1]) < 1e-10:
        return poles, np.zeros(2)
    zeros = np.linalg.eigvals(np.diag(poles) - weights[:-1] / weights[-1])
    return -np.maximum(np.abs(zeros.real), 1e-7) + 1j * zeros.imag, solved[count : count + 2] / np.linalg.norm(offset)


def _delay_scan(sweep: Sweep) -> Callable[[Array], Array]:
    """For given poles, the delay at each port that leaves least of its reflection unexplained, out of all that the
    sweep resolves. Rounds of fitting only find a delay that they start near."""
    step, longest = _SCAN_STEP / np.ptp(sweep.offset), np.pi / 4 / np.median(np.diff(sweep.offset))
    slopes = step * np.arange(-round(longest / step / 4), round(longest / step) + 1)
    turned = np.exp(2j * np.outer(slopes, sweep.offset)) * sweep.values.T[[0, 2], None, :]

    def best(poles: Array) -> Array:
        basis, _ = np.linalg.qr(np.column_stack([1 / (1j * sweep.omega[:, None] - poles), np.ones(len(sweep.omega))]))
        return slopes[np.linalg.norm(turned @ basis.conj(), axis=2).argmax(axis=1)]

    return best


def _fits(sweep: Sweep) -> Iterator[PoleFit]:
    """Each order starts from a Chebyshev filter's poles, more or less, and from each guess at the delays."""
    first, scan, before = first_slopes(sweep), _delay_scan(sweep), list[Array]()
    for order in range(1, min(MOST_RESONATORS + 2, len(sweep.omega) // 2) + 1):
        angles = np.pi * (np.arange(order) + 0.5) / order
        poles = -np.sin(angles) * min(1, 2 / order) + 1j * np.cos(angles)
        fits, tried = [], list[Array]()
        for slopes in (*before, scan(poles), first, np.zeros(2)):
            if all(np.abs(slopes - other).max() * np.ptp(sweep.offset) > _SCAN_STEP for other in tried):
                fits.append(fit_poles(sweep, poles, slopes))
                tried.append(slopes)
        best = min(fits, key=lambda fit: fit.error)
        before = [best.slopes, scan(best.poles)]
        yield best


def rising_fits(sweep: Sweep, at_least: int) -> tuple[list[PoleFit], int | None]:
    """Orders 1, 2 and on, and the last of them that found a resonator: None if no order follows the data."""
    fits, found, before = list[PoleFit](), None, 1.0
    for order, fit in enumerate(_fits(sweep), 1):
        fits.append(fit)
        gain = before / fit.error if fit.error else np.inf
        needed = GAIN if before > _IMPERFECT else _KNEE
        if fit.error < _FOLLOWS and (found is None or (gain > needed and fit.resonances(sweep) >= order)):
            found = order
        before = min(before, fit.error)
        if found and order >= max(at_least, found + (_AHEAD if before > _IMPERFECT else _AHEAD // 2)):
            break
    return fits, found
