"""What `extract` returns."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from spiceplug.core.arrays import Array, frozen
from spiceplug.core.circuit import Circuit
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.extraction import readout
from spiceplug.extraction.identify import Identified
from spiceplug.extraction.proof import band_errors
from spiceplug.extraction.report import filter_panels, render_extraction
from spiceplug.rendering.panels import Panel
from spiceplug.runtime.files import StrPath, write_atomically
from spiceplug.workflows.results import Result


@dataclass(frozen=True, eq=False, repr=False)
class Extraction(Result):
    """A filter's coupling matrix, and its tanks as `circuit` and `netlist`.

    `data` is the measurement with each port's phase and delay removed. `estimated` names what was not given.
    """

    matrix: CouplingMatrix
    circuit: Circuit
    estimated: tuple[str, ...]
    _found: Identified

    @property
    def order(self) -> int:
        return self.matrix.order

    @property
    def suggested_order(self) -> int | None:
        """The number of resonators that the data shows, or None if no matrix follows it."""
        return self._found.orders.shown

    @property
    def center(self) -> float:
        return self._found.band.center

    @property
    def bandwidth(self) -> float:
        return self._found.band.bandwidth

    @property
    def topology(self) -> str:
        return self._found.request.form

    @property
    def uncertainty(self) -> Array:
        """One standard deviation of each entry. For a coupling that was dropped, it says how small that is."""
        return frozen(self._found.solution.fit.spread.matrix, float)

    @property
    def alternatives(self) -> tuple[Array, ...]:
        """Other matrices in the same topology that fit as well."""
        return tuple(frozen(rival, float) for rival in self._found.solution.rivals)

    @property
    def resonators(self) -> tuple[readout.Resonator, ...]:
        return readout.resonators_of(self._found)

    @property
    def couplings(self) -> tuple[readout.Coupling, ...]:
        return readout.couplings_of(self._found)

    @property
    def port_lines(self) -> tuple[readout.PortLine, ...]:
        return readout.lines_of(self._found)

    @property
    def tuning(self) -> tuple[readout.Difference, ...]:
        """The differences from the design, largest first. A matrix of the wrong order has none worth reading."""
        return readout.differences_of(self._found) if self.order == self.suggested_order else ()

    def to_dict(self) -> dict[str, Any]:
        simulated = self.verdict.simulated
        listed = {name: getattr(self, name) for name in ("resonators", "couplings", "port_lines", "tuning")}
        return {
            **super().to_dict(),
            **{name: getattr(self, name) for name in ("order", "suggested_order", "center", "bandwidth", "topology")},
            "estimated": list(self.estimated),
            **self._entries(),
            "uncertainty": self.uncertainty.tolist(),
            **{name: json.loads(json.dumps([asdict(item) for item in items])) for name, items in listed.items()},
            "dropped": list(readout.dropped_of(self._found)),
            "alternatives": [rival.tolist() for rival in self.alternatives],
            "band_error": simulated and band_errors(self._found, simulated.values, self.data.values),
        }

    def _entries(self) -> dict[str, Any]:
        matrix = self.matrix.matrix
        return {"matrix": (matrix.real + 0.0).tolist(), "matrix_imag": (matrix.imag + 0.0).tolist()}

    def write(self, path: StrPath) -> Path:
        """The matrix as JSON, a row to a line, whether it passed or not: its note says which."""
        outcome = "PASSED" if self.passed else f"FAILED ({'; '.join(self.verdict.failures)})"
        fields = {
            "version": 1,
            "note": f"Extracted from {PurePath(self.data.origin.name).name} by spiceplug: {outcome}",
            "center": self.center,
            "bandwidth": self.bandwidth,
            "ports": [1, self.matrix.nodes],
            "capacitors": np.asarray(self.matrix.capacitors, int).tolist(),
        }
        lines = [f'"{key}": {json.dumps(value)}' for key, value in fields.items()]
        for key, rows in self._entries().items():
            lines.append(f'"{key}": [\n    ' + ",\n    ".join(map(json.dumps, rows)) + "\n  ]")
        return write_atomically(path, "{\n  " + ",\n  ".join(lines) + "\n}\n")

    def _own_panels(self) -> list[Panel]:
        return filter_panels(self, self._found)

    def _report(self) -> str:
        return render_extraction(self, self._found, self.matrix, self.order == self.suggested_order)
