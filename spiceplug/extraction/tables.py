"""An extraction as rows of text, for the terminal and the report. Each table's first row is its head."""

import math
from collections.abc import Iterable

from spiceplug.extraction.readout import Coupling, Difference, PortLine, Resonator

Table = list[list[str]]
_OPEN = "differs between solutions"
_UNITS = (("MHz", 1e6), ("kHz", 1e3), ("Hz", 1.0))


def unit_for(bandwidth: float) -> tuple[str, float, int]:
    """Its name and size, and the decimals that show a part in 10,000 of the band."""
    name, size = next((unit for unit in _UNITS if bandwidth >= 0.1 * unit[1]), _UNITS[-1])
    return name, size, max(0, 4 - math.floor(math.log10(bandwidth / size)))


def _spread(value: float) -> str:
    return f"±{max(value, 1e-4):.4f}"


def _hertz(value: float | None, bandwidth: float, sign: str = "") -> str:
    _, size, decimals = unit_for(bandwidth)
    return "" if value is None else f"{value / size:{sign}z.{decimals}f}"


def resonator_table(resonators: Iterable[Resonator], bandwidth: float) -> Table:
    def q(item: Resonator) -> list[str]:
        if item.q is None:
            return ["no loss seen", ""]
        return [f"{float(f'{item.q:.4g}'):.10g}", f"±{max(100 * (item.q_uncertainty or 0) / item.q, 0.1):.1f}%"]

    return [["resonator", "M", "", unit_for(bandwidth)[0], "Q", "", ""]] + [
        [
            *(str(item.number), f"{item.detuning: z.4f}", _spread(item.uncertainty)),
            *(_hertz(item.frequency, bandwidth), *q(item), "" if item.determined else _OPEN),
        ]
        for item in resonators
    ]


def coupling_table(couplings: Iterable[Coupling], bandwidth: float) -> Table:
    return [["coupling", "M", "", unit_for(bandwidth)[0], ""]] + [
        [
            *(item.name, f"{item.value: z.4f}", _spread(item.uncertainty), _hertz(item.hertz, bandwidth, " ")),
            _OPEN if not item.determined else "" if item.supported else "may be zero",
        ]
        for item in couplings
    ]


def line_table(lines: Iterable[PortLine]) -> Table:
    return [["port", "phase removed", "delay removed", "loss of the line"]] + [
        [
            str(line.port),
            f"{line.phase_deg:z.2f}° ±{max(line.phase_uncertainty_deg, 0.01):.2f}°",
            f"{line.delay * 1e12:z.1f} ps ±{max(line.delay_uncertainty * 1e12, 0.1):.1f} ps",
            f"{line.loss_db:.3f} dB" if line.loss_db else "none seen",
        ]
        for line in lines
    ]


def tuning_table(differences: Iterable[Difference], bandwidth: float) -> Table:
    return [["to tune", "design", "measured", "off by", "", f"in {unit_for(bandwidth)[0]}", ""]] + [
        [
            *(item.name, f"{item.design: z.4f}", f"{item.value: z.4f}", f"{item.difference:+z.4f}"),
            *(_spread(item.uncertainty), _hertz(item.hertz, bandwidth, "+")),
            item.action + f"; {_OPEN}" * (not item.determined) if item.significant else "within its uncertainty",
        ]
        for item in differences
    ]
