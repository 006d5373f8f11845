"""A filter's sweep in the low-pass plane, and whether it is a band-pass filter's at all."""

from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array, largest_gain
from spiceplug.core.errors import input_error
from spiceplug.core.response import Response
from spiceplug.core.units import format_band, format_quantity

ENTRIES = (0, 1, 1), (0, 0, 1)  # the rows and columns of S11, S21 and S22
_FEWEST_POINTS = 12
_LEAST_TRANSMISSION = 1e-4  # even a filter that was never tuned passes more than this somewhere
_MOST_GAIN = 1.2
_REJECTED = 0.7  # of the peak of |S21|: the most that an end of the sweep may pass, to count as outside the band
_REFLECTED = 0.5  # the least |S11| there, through lossy cables too
_WIDEST = 1.0  # fractional bandwidth; above it, couplings are no longer constants


@dataclass(frozen=True, eq=False)
class Sweep:
    """`values` has S11, the mean of S21 and S12, and S22. `offset` is the distance from the centre, in bandwidths."""

    omega: Array
    offset: Array
    values: Array

    def thinned(self, most: int) -> "Sweep":
        step = -(-len(self.omega) // most)
        return Sweep(self.omega[::step], self.offset[::step], self.values[::step])

    def without(self, phases: Array, slopes: Array) -> "Sweep":
        return replace(self, values=self.values / self.lines(phases, slopes))

    def lines(self, phases: Array, slopes: Array) -> Array:
        """The factor on each entry from a line at each port, with this one-way phase lag and its slope."""
        lag = phases + np.outer(self.offset, slopes)
        return np.exp(-1j * (lag[:, ENTRIES[0]] + lag[:, ENTRIES[1]]))


def omega_of(frequency: Array, center: float, bandwidth: float) -> Array:
    return (frequency / center - center / frequency) * center / bandwidth


def low_pass(data: Response, center: float, bandwidth: float) -> Sweep:
    values = ((data.s + data.s.mT) / 2)[:, *ENTRIES]
    return Sweep(omega_of(data.frequency, center, bandwidth), (data.frequency - center) / bandwidth, values)


def pass_band(data: Response) -> tuple[float, float]:
    """Roughly where the resonators are: where they pass power, or take it from either port."""
    name, s, f = data.origin.name, np.abs(data.s), data.frequency
    if len(f) < _FEWEST_POINTS:
        raise input_error(name, f"has {len(f)} points, and a filter needs at least {_FEWEST_POINTS}")
    through, back = (s[:, 1, 0] + s[:, 0, 1]) / 2, np.minimum(s[:, 0, 0], s[:, 1, 1])
    if np.mean(largest_gain(data.s) > _MOST_GAIN) > 0.02:
        raise input_error(name, f"is no passive band-pass filter: it has a gain of {largest_gain(data.s).max():.3g}")
    if through.max() < _LEAST_TRANSMISSION:
        cause = f"|S21| stays below {20 * np.log10(_LEAST_TRANSMISSION):.0f} dB from {format_band(*data.band)}"
        raise input_error(name, f"{cause}, so this is no band-pass filter, or the sweep does not cover its pass band")
    lower, upper = (through[end] > _REJECTED * through.max() for end in (0, -1))
    if lower or upper:
        where = "both ends" if lower and upper else f"the end at {format_quantity(f[0 if lower else -1], 'Hz')}"
        kind = "a line or a band-stop" if lower and upper else "a low-pass" if lower else "a high-pass"
        cause = f"transmission does not fall at {where} of the sweep"
        raise input_error(name, f"{cause}: it does not cover the pass band, or this is {kind} and no band-pass filter")
    if (least := min(back[0], back[-1])) < _REFLECTED:
        cause = f"a port reflects only {least:.2g} at an end of the sweep, where a band-pass filter reflects nearly all"
        raise input_error(name, f"{cause}; the sweep must cover the pass band and more, with S11 and S22 measured")
    taken = np.interp(f, f[[0, -1]], back[[0, -1]] ** 2) - back**2
    inside = f[(through >= 0.5 * through.max()) | ((taken >= 0.5 * taken.max()) & (taken > 0.05))]
    if len(inside) < 3:
        raise input_error(name, f"has only {len(inside)} point(s) in its pass band; sweep more finely around it")
    if inside[-1] - inside[0] > _WIDEST * np.sqrt(inside[0] * inside[-1]):
        raise input_error(name, f"passes {format_band(inside[0], inside[-1])}: too wide for a coupled band-pass filter")
    return float(inside[0]), float(inside[-1])
