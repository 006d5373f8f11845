"""A frequency response: measured, fitted or simulated."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from spiceplug.core.arrays import Array, frozen
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.core.units import format_band

Z0 = 50.0
Kind = Literal["z", "s"]


@dataclass(frozen=True, eq=False)
class Response:
    """One matrix per frequency in hertz: a two-terminal impedance (`kind="z"`) or S-parameters at 50 Ω (`"s"`).

    `weight`, from 0 to 1 per frequency, lowers the say of points that are known to be mostly noise.
    """

    frequency: Array
    values: Array
    kind: Kind
    origin: Origin = field(default_factory=Origin)
    weight: Array | None = None

    def __post_init__(self) -> None:
        frequency, values = frozen(self.frequency, float), frozen(self.values, complex)
        if values.ndim == 1:
            values = values[:, None, None]
        object.__setattr__(self, "frequency", frequency)
        object.__setattr__(self, "values", values)
        if self.weight is not None:
            object.__setattr__(self, "weight", frozen(self.weight, float))
        if fault := self._fault():
            raise input_error(self.origin.name, fault)

    def _fault(self) -> str | None:
        frequency, values = self.frequency, self.values
        if self.kind not in ("z", "s"):
            return f"the kind must be 'z' or 's', not {self.kind!r}"
        if frequency.ndim != 1 or values.ndim != 3 or values.shape[:2] != (len(frequency), values.shape[2]):
            return "there must be one value, or one square matrix, per frequency"
        if self.kind == "z" and values.shape[1] != 1:
            return "an impedance has one value per frequency; give S-parameters for more ports"
        if len(frequency) == 0:
            return "there are no data points"
        if not (np.isfinite(frequency).all() and np.isfinite(values).all()):
            return "some values are not finite numbers"
        if frequency[0] < 0 or (np.diff(frequency) <= 0).any():
            return "frequencies must rise from 0 Hz or above, with none repeated"
        if self.weight is not None and (self.weight.shape != frequency.shape or not (self.weight > 0).all()):
            return "there must be one positive weight per frequency"
        return None

    @property
    def ports(self) -> int:
        return self.values.shape[1]

    @property
    def two_terminal(self) -> bool:
        return self.kind == "z"

    @property
    def band(self) -> tuple[float, float]:
        return float(self.frequency[0]), float(self.frequency[-1])

    @property
    def z(self) -> Array:
        """The impedance in ohms, one value per frequency, of two-terminal data."""
        if not self.two_terminal:
            raise input_error(self.origin.name, f"is a {self.ports}-port, which has no single impedance")
        return self.values[:, 0, 0]

    @property
    def s(self) -> Array:
        """S-parameters at 50 Ω, indexed by frequency, receiving port and driven port."""
        return to_scattering(self.values, self.kind)

    def within(self, band: tuple[float, float] | None) -> "Response":
        """The points inside `band`, ends included."""
        if band is None:
            return self
        inside = (self.frequency >= band[0] * (1 - 1e-12)) & (self.frequency <= band[1] * (1 + 1e-12))
        if not inside.any():
            raise input_error(
                self.origin.name,
                f"no data in the band {format_band(*band)}; the data covers {format_band(*self.band)}",
            )
        return self.select(inside)

    def select(self, points: Array) -> "Response":
        weight = None if self.weight is None else self.weight[points]
        return replace(self, frequency=self.frequency[points], values=self.values[points], weight=weight)


def to_scattering(values: Array, kind: Kind) -> Array:
    if kind == "s":
        return values
    total = values + Z0
    return (values - Z0) / np.where(total == 0, 1e-12, total)


def from_scattering(s: Array, kind: Kind) -> Array:
    return s if kind == "s" else Z0 * (1 + s) / np.where(s == 1, 1e-300, 1 - s)
