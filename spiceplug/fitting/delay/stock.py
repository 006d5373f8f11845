"""The poles that a round of the fit may choose from."""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.delay import DIRECT
from spiceplug.fitting.delay.samples import Samples

_REAL_RATIO = 2.2  # between real poles, which follow skin and dielectric loss
_WIDEST, _NARROWEST, _WIDTH_RATIO = 0.4, 0.008, 2.5  # the dampings of complex poles, in bands
_SPACING = 1.3  # dampings between the centres of neighbours
_ABOVE = np.array([-0.2 + 1.25j, -0.4 + 1.6j, -0.8 + 2.2j])  # these take gain away above the band
_ALIKE = 0.4  # dampings: a pole this near to one in use offers nothing new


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
    poles = np.concatenate([*rows, centres[centres > 2 * samples.omega[1]] * (1j - _WIDEST)])
    alike = (np.abs(poles[:, None] - held[np.isfinite(held)]) < _ALIKE * -poles.real[:, None]).any(axis=1)
    return poles[~alike] if np.isinf(held).any() else np.append(poles[~alike], DIRECT)
