"""What a user's own simulation needs: an operating point, and a transient that does not grow."""

import re

import numpy as np

from spiceplug.core.errors import SimulationFailed
from spiceplug.core.units import format_quantity
from spiceplug.core.verdict import Finding
from spiceplug.simulation.ports import KLU_FROM, PortBench
from spiceplug.validation.poles import line_delays

_STEPS = 300
_SCALE_RATIO = 30  # a run sees growth over about this range of time constants on either side of its step
_LONGER = 6


def operating_point(bench: PortBench) -> Finding:
    try:
        volts, warnings = bench.operating_point()
    except SimulationFailed as failure:
        return Finding("operating point", False, str(failure))
    trouble = [line for line in warnings if re.search("singular|stepping|converge", line, re.IGNORECASE)]
    if trouble or not np.isfinite(volts).all():
        said = " ".join(trouble[0].split()) if trouble else "its voltages are not finite"
        return Finding("operating point", False, f"none is found directly: {said}")
    return Finding("operating point", True, "converges")


def solver_advice(bench: PortBench) -> list[Finding]:
    detail = f"from ngspice {KLU_FROM} on, `.options klu` in your deck makes a model of this size run faster"
    return [Finding("solver", True, detail, required=False)] if bench.suits_klu else []


def transient(bench: PortBench, band: tuple[float, float], proved_stable: bool) -> Finding:
    """Pulses from the top of the band down. A model that is proved stable needs the fastest and the slowest only."""
    if bench.model.ac_only:
        return Finding("transient", False, f"not checked, nor is stability: {bench.model.ac_only}", required=False)
    fastest, slowest = 0.1 / band[1], 0.1 / band[0]
    if proved_stable:
        steps = [fastest, slowest] if slowest > _STEPS * fastest else [fastest]
    else:
        fastest, slowest = fastest / _SCALE_RATIO, slowest * _SCALE_RATIO
        steps = np.geomspace(
            fastest, slowest, 1 + int(np.ceil(np.log(slowest / fastest) / np.log(_SCALE_RATIO)))
        ).tolist()
    if re.search(r"^[topy]", bench.model.text, re.IGNORECASE | re.MULTILINE):
        # ngspice cannot step past a transmission line's delay, so a slow pulse would never finish.
        steps = [step for step in steps if step <= 0.3 / band[1]]
        # Those end before an echo is back, so one more is as slow as the lines allow.
        steps += [step for step in [min(line_delays(bench.model), default=0) / 4] if step > 0.3 / band[1]]
    try:
        for step in steps:
            if growth := _growth(bench, step, 0 if proved_stable else 2):
                return Finding("transient", False, growth)
    except SimulationFailed as failure:
        return Finding("transient", False, str(failure))
    return Finding("transient", True, "the response to a pulse does not grow")


def _growth(bench: PortBench, step: float, extensions: int, steps: int = _STEPS) -> str | None:
    """A late swing above the pulse is growth. A tail that still rises may be a delay or a beat, so it runs on."""
    time, volts = bench.pulsed(step, steps)
    size = np.abs(volts - volts[0]).max(axis=1)
    if time[-1] < 0.99 * step * steps:
        return f"ngspice stopped at {format_quantity(time[-1], 's')}"
    first, second, third, last = (size[np.abs(time / time[-1] - centre / 8) <= 1 / 8].max() for centre in (1, 3, 5, 7))
    ceiling = 2 * np.sqrt(bench.ports)  # the most that a passive model can make of the pulses
    if not np.isfinite(size).all() or (last > max(ceiling, 2 * first) and last > third):
        return f"the response to a pulse grows: {size.max():.3g} times the pulse after {format_quantity(time[-1], 's')}"
    if last > 1e-9 and last > 1.01 * third > 1.01**2 * second and extensions:
        return _growth(bench, step, extensions - 1, steps * _LONGER)
    return None
