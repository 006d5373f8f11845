"""The poles and delays that a round of the fit may choose from."""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.delay import DIRECT
from spiceplug.fitting.delay.linear import Solution
from spiceplug.fitting.delay.samples import Samples
from spiceplug.fitting.delay.usage import LINE_COST, SHARERS

_REAL_RATIO = 2.2  # between real poles, which follow skin and dielectric loss
_WIDEST, _NARROWEST, _WIDTH_RATIO = 0.4, 0.008, 2.5  # the dampings of complex poles, in bands
_SPACING = 1.3  # dampings between the centres of neighbours
_ABOVE = np.array([-0.2 + 1.25j, -0.4 + 1.6j, -0.8 + 2.2j])  # these take gain away above the band
_ALONE = 5  # a point so far below the next one is followed by a resonance of its own
_ALIKE = 0.4  # dampings: a pole this near to one in use offers nothing new

SHORTEST = 4 * np.pi  # filters follow a shorter delay than two periods, and a short line would shorten time steps
_WINDOW = 15  # radians: a new line serves the echoes that follow it by about this much
_LEAD = 2  # radians: how far ahead of the rise of an echo its line is put
_APART = 8  # radians between lines; a shorter distance makes their terms nearly alike
_NEW_LINES = 2  # per entry and round
_SHARP = 0.7  # of an echo's energy: with so much in its peak, it may be a plain delay


def new_poles(samples: Samples, held: Array) -> Array:
    """Real poles from below the first point on, and rows of resonances across the band in several widths."""
    lowest = samples.omega[1] / 2
    rows: list[Array] = [-np.geomspace(lowest, 2, 1 + int(np.log(2 / lowest) / np.log(_REAL_RATIO))) + 0j]
    rows.append(_ABOVE)
    width = _WIDEST
    while width > max(samples.step, _NARROWEST):
        rows.append(-width + 1j * np.arange(width, 1 + width, _SPACING * width))
        width /= _WIDTH_RATIO
    # A logarithmic sweep has as much detail in each decade.
    centres = -rows[0].real[-rows[0].real < _NARROWEST * _WIDTH_RATIO]
    omega = samples.omega
    rows.append(omega[1:-1][omega[2:] > _ALONE * omega[1:-1]] * (1j - _WIDEST))
    poles = np.concatenate([*rows, centres[centres > 2 * samples.omega[1]] * (1j - _WIDEST)])
    alike = (np.abs(poles[:, None] - held[np.isfinite(held)]) < _ALIKE * -poles.real[:, None]).any(axis=1)
    return poles[~alike] if np.isinf(held).any() else np.append(poles[~alike], DIRECT)


def new_delays(fit: Solution, price: float) -> Array:
    """Just ahead of each entry's largest echoes that the model lacks, and right on those that are sharp."""
    samples = fit.basis.samples
    usual = np.sqrt(samples.usual / samples.counts.sum())[:, None]
    widths = np.minimum(np.gradient(samples.omega), 2 * samples.step)
    taper = np.sqrt(1 - samples.omega**2) * widths
    capped = np.minimum(samples.weights / np.sqrt(samples.counts), 2 * usual)
    delays, echoes = samples.echoes(fit.residuals / samples.weights * capped * taper)
    power = np.abs(echoes) ** 2 * samples.counts.sum() * delays[1] / (2 * np.pi)
    decay = np.exp(-delays[delays < 4 * _WINDOW] / _WINDOW)
    found: list[float] = []
    for entry in np.argsort(-power.max(axis=1)).tolist():
        if power[entry].sum() < price:
            continue
        score = np.correlate(power[entry], decay, "full")[len(decay) - 1 :] * (delays >= SHORTEST + _LEAD)
        for delay in np.unique(fit.model.delays[fit.model.terms["delay"][fit.basis.members[entry]]]).tolist():
            score[slice(*np.searchsorted(delays, delay + _LEAD + np.array([-_APART, _APART])))] = 0
        for _ in range(_NEW_LINES):
            best = int(np.argmax(score))
            if score[best] < price * LINE_COST / SHARERS:
                break
            echo = power[entry, best - 1 : best + len(decay)]
            if np.abs(np.append(fit.model.delays, found) - delays[best] + _LEAD).min() > _APART / 2:
                found.append(delays[best] - _LEAD)
                if echo.max() * 2 * np.pi / delays[1] > _SHARP * echo.sum():
                    found.append(delays[best - 1] + delays[1] * _summit(echo))
            score[np.abs(delays - delays[best]) < 2 * _WINDOW] = 0
    return np.array(found)


def _summit(heights: Array) -> float:
    """The place of the highest peak, from the parabola through its three points."""
    top = int(np.argmax(heights))
    if not 0 < top < len(heights) - 1:
        return top
    before, middle, after = np.sqrt(heights[top - 1 : top + 2])
    return top + float((after - before) / (4 * middle - 2 * before - 2 * after + 1e-30))
