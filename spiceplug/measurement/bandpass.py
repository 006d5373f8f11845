"""A coupling matrix moved to real frequencies by `Ω = (f/f0 − f0/f)/FBW`."""

from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.errors import input_error
from spiceplug.core.response import Response
from spiceplug.core.units import format_quantity
from spiceplug.options.modelling import Options

_SPAN = 3.0


@dataclass(frozen=True, eq=False)
class BandPass:
    """`coupling` already holds the loss of `--q`."""

    coupling: CouplingMatrix
    center: float
    bandwidth: float

    @property
    def fraction(self) -> float:
        return self.bandwidth / self.center

    def hertz(self, omega: Array | float) -> Array:
        return self.center * np.exp(np.arcsinh(np.asarray(omega) * self.fraction / 2))

    def response(self, band: tuple[float, float] | None) -> Response:
        """Evenly over Ω from −3 to 3. A wider `band` gets as many points again, outside that."""
        points = max(601, 60 * self.coupling.order + 1)
        near_low, near_high = self.hertz(np.array([-_SPAN, _SPAN])).tolist()
        low, high = band or (near_low, near_high)
        low, high = low or min(near_low, high / 2), high if high < np.inf else max(near_high, 2 * low)
        frequency = np.unique(np.linspace(low, high, points))
        start, stop = max(low, near_low), min(high, near_high)
        if 0 < stop - start < (high - low) / 1.5:
            outside = frequency[(frequency < start * (1 - 1e-9)) | (frequency > stop * (1 + 1e-9))]
            frequency = np.union1d(outside, np.linspace(start, stop, points))
        omega = (frequency / self.center - self.center / frequency) / self.fraction
        return Response(frequency, self.coupling.scattering(omega), "s", self.coupling.origin)


def band_pass(coupling: CouplingMatrix, options: Options) -> BandPass:
    center, bandwidth = options.center or coupling.center, options.bandwidth or coupling.bandwidth
    if center is None or bandwidth is None:
        raise input_error(
            coupling.origin.name,
            "a coupling matrix has no frequencies of its own; give --center and --bandwidth, such as 2.4GHz and 40MHz",
        )
    if not 1e-7 <= bandwidth / center <= 2:
        raise input_error(
            coupling.origin.name,
            f"--bandwidth {format_quantity(bandwidth, 'Hz')} must be from 1e-7 to 2 times "
            f"--center {format_quantity(center, 'Hz')}; both are in hertz",
        )
    note = f"centre {format_quantity(center, 'Hz', 9)}, bandwidth {format_quantity(bandwidth, 'Hz', 9)}"
    if options.q:
        coupling, note = coupling.with_loss(center / (bandwidth * options.q)), f"{note}, unloaded Q {options.q:g}"
    return BandPass(replace(coupling, origin=coupling.origin.noting(note)), center, bandwidth)


def turned(data: Response, leaving: Array, entering: Array) -> Response:
    """The data with each port's outgoing and incoming waves turned by constant unit factors."""
    return replace(data, values=data.values * np.outer(leaving, entering))


def describe_turn(leaving: Array, entering: Array) -> str:
    out, back = (np.round(np.angle(factors, deg=True), 2) + 0.0 for factors in (leaving, entering))
    if not (out.any() or back.any()):
        return "port phases: 0° at every port, so the model's S is the matrix's own"
    listed = ", ".join(
        f"p{port} {a:g}° out and {b:g}° in" for port, (a, b) in enumerate(zip(out, back, strict=True), 1)
    )
    return f"port phases: the model's Sij is the matrix's, turned by out(i) + in(j); {listed}"
