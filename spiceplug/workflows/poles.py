"""`poles`: the polynomials of a coupling matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.errors import input_error
from spiceplug.core.polynomials import Polynomials
from spiceplug.fitting.polynomials import polynomials_of
from spiceplug.importers.read import read_source
from spiceplug.measurement.bandpass import BandPass, band_pass
from spiceplug.options.modelling import Options
from spiceplug.options.settings import parse_settings


@dataclass(frozen=True, eq=False)
class Filter:
    """A matrix as `poles` shows it. `mapped` is None without a centre and a bandwidth."""

    coupling: CouplingMatrix
    mapped: BandPass | None
    polynomials: Polynomials

    def return_loss(self) -> list[float]:
        """The least return loss in dB at each port, for Ω from −1 to 1."""
        s = self.coupling.scattering(np.cos(np.linspace(0, np.pi, 40 * self.coupling.order + 201)))
        return (-20 * np.log10(np.abs(np.einsum("kii->ki", s)).max(axis=0) + 1e-300)).tolist()

    def hertz(self, root: complex) -> float | None:
        return float(self.mapped.hertz(root.imag)) if self.mapped else None

    def to_dict(self) -> dict[str, Any]:
        found, zeros = self.polynomials, self.polynomials.zeros
        facts = found.to_dict() | {"return_loss_db": self.return_loss()}
        if self.mapped:
            facts["poles_hz"] = [self.hertz(root) for root in found.poles]
            facts["zeros_hz"] = {entry: [self.hertz(root) for root in roots] for entry, roots in zeros.items()}
        return facts


def poles(matrix: Any, **options: Any) -> Polynomials:
    """Poles, zeros and the S and Y polynomials of a coupling matrix, from a path or a `CouplingMatrix`."""
    return analyse(matrix, parse_settings(Options, "poles", options)).polynomials


def analyse(matrix: Any, options: Options) -> Filter:
    coupling = read_source(matrix, options)
    if not isinstance(coupling, CouplingMatrix):
        raise input_error(coupling.origin.name, "is not a coupling matrix; for a sweep, info lists the resonances")
    in_hertz = options.center or options.bandwidth or options.q or (coupling.center and coupling.bandwidth)
    mapped = band_pass(coupling, options) if in_hertz else None
    coupling = mapped.coupling if mapped else coupling
    return Filter(coupling, mapped, polynomials_of(coupling))
