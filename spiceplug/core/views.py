"""The figures that people read off a part, as a verdict states them."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.units import NEGLIGIBLE_VIEW, format_quantity, format_view

Band = tuple[float, float]
DcSource = Literal["measured", "extrapolated", "unknown"]


@dataclass(frozen=True)
class View:
    """`error` is the largest rms over half a decade of any port or entry, and None if the data determines none.

    In that half decade, `entry` is furthest off at `frequency`: the model gives `found` for the data's `wanted`.
    `left_out` are the bands that do not count in full, each with its reason.
    """

    name: str
    bound: float
    error: float | None = None
    frequency: float | None = None
    entry: str | None = None
    place: str = ""
    unit: str = "Ω"
    found: complex = 0
    wanted: complex = 0
    left_out: tuple[tuple[Band, str], ...] = ()

    @property
    def ok(self) -> bool:
        return self.error is None or self.error <= self.bound

    def to_dict(self) -> dict[str, Any]:
        stated = {key: getattr(self, key) for key in ("name", "error", "frequency", "entry", "bound", "ok")}
        left_out = [{"band": list(band), "reason": reason} for band, reason in self.left_out]
        return stated | {"detail": str(self), "left_out": left_out}

    @property
    def negligible(self) -> bool:
        return self.error is not None and self.error < NEGLIGIBLE_VIEW

    @property
    def amount(self) -> str:
        return "not determined" if self.error is None else format_view(self.error)

    def __str__(self) -> str:
        return self.amount if self.error is None or self.negligible else f"{self.amount} off; {self.reading}"

    @property
    def reading(self) -> str:
        """Such as `port 2, others shorted: 51.6 mΩ for 2.73 mΩ at 10 kHz`."""
        found, wanted = (self._size(value) for value in (self.found, self.wanted))
        turn = float(np.angle(self.found * np.conj(self.wanted)))
        mostly_phase = abs(turn) > 2 * abs(np.log((abs(self.found) + 1e-300) / (abs(self.wanted) + 1e-300)))
        phase = f", {np.degrees(abs(turn)):.3g}° off," if mostly_phase and self.name != "loss" else ""
        return f"{self.place}: {found} for {wanted}{phase} at {format_quantity(self.frequency or 0.0, 'Hz', 3)}"

    def _size(self, value: complex) -> str:
        if self.unit == "dB":
            return f"{20 * np.log10(abs(value)):.1f} dB" if abs(value) > 1e-15 else "none"
        return format_quantity(value.real if self.name == "loss" else abs(value), self.unit, 3)


@dataclass(frozen=True, eq=False)
class DcPoint:
    """A real S matrix at 0 Hz and 50 Ω, and how the data gives it. `uncertainty` is each entry's deviation."""

    s: Array | None
    source: DcSource
    uncertainty: Array | None = None

    def to_dict(self) -> dict[str, Any]:
        return {"s": None if self.s is None else self.s.tolist(), "source": self.source}
