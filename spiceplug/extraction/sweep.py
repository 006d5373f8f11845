"""A filter's sweep in the low-pass plane."""

from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.response import Response

ENTRIES = (0, 1, 1), (0, 0, 1)  # the rows and columns of S11, S21 and S22


@dataclass(frozen=True)
class Band:
    """The map `Ω = (f/f0 − f0/f)·f0/bandwidth`."""

    center: float
    bandwidth: float

    @property
    def fraction(self) -> float:
        return self.bandwidth / self.center

    def omega(self, frequency: Array) -> Array:
        return (frequency / self.center - self.center / frequency) / self.fraction

    def hertz(self, omega: Array | float) -> Array:
        return self.center * np.exp(np.arcsinh(np.asarray(omega) * self.fraction / 2))


def between(low: float, high: float) -> Band:
    return Band(float(np.sqrt(low * high)), float(high - low))


@dataclass(frozen=True, eq=False)
class Sweep:
    """`values` has S11, the mean of S21 and S12, and S22. `offset` is the distance from the centre, in bandwidths."""

    omega: Array
    offset: Array
    values: Array

    def thinned(self, most: int) -> "Sweep":
        """About `most` points, which lie closest together in the pass band."""
        if len(self.omega) <= most:
            return self
        place = np.arcsinh(self.omega)
        kept = np.unique(np.searchsorted(place, np.linspace(place[0], place[-1], most)).clip(0, len(place) - 1))
        return Sweep(self.omega[kept], self.offset[kept], self.values[kept])

    def without(self, phases: Array, slopes: Array) -> "Sweep":
        return replace(self, values=self.values / self.lines(phases, slopes))

    def lines(self, phases: Array, slopes: Array) -> Array:
        """The factor on each entry from a line at each port, with this one-way phase lag and its slope."""
        lag = phases + np.outer(self.offset, slopes)
        return np.exp(-1j * (lag[:, ENTRIES[0]] + lag[:, ENTRIES[1]]))


def low_pass(data: Response, band: Band) -> Sweep:
    values = ((data.s + data.s.mT) / 2)[:, *ENTRIES]
    return Sweep(band.omega(data.frequency), (data.frequency - band.center) / band.bandwidth, values)
