"""Whether ngspice's noise analysis of a netlist gives the thermal noise that belongs to its response.

Each run sums the ports' voltages with complex weights. Those are seeded, and scaled by the inverse root of the
correlation that is due, so that the quietest mix of ports counts as much as the loudest.
"""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import SimulationFailed
from spiceplug.core.response import Z0
from spiceplug.core.units import format_quantity
from spiceplug.core.verdict import Finding
from spiceplug.simulation.ports import PortBench

_KT = 1.380649e-23 * 300.15  # joules, at the 27 °C at which SPICE runs
_LIMIT = 0.02  # dB
_LOSSLESS = 1e-6  # of the power that arrives, or of |Z|; the noise of less loss is measured against this
_POINTS, _MIXES = 40, 2


def thermal_noise(bench: PortBench, frequency: Array, values: Array) -> Finding:
    """`values` are the netlist's response at `frequency`."""
    places = np.flatnonzero(frequency > 0)
    places = places[np.unique(np.linspace(0, len(places) - 1, _POINTS).round().astype(int))]
    at, values = frequency[places], values[places]
    if bench.kind == "z":
        due, floor, mixes = 4 * _KT * values.real, 4 * _KT * _LOSSLESS * np.abs(values[:, 0]), 1
    else:
        due = _KT * Z0 * (np.eye(bench.ports) - values @ values.conj().mT)
        floor, mixes = np.full((len(at), 1), _KT * Z0 * _LOSSLESS), _MIXES
    powers, directions = np.linalg.eigh(due)
    powers = np.maximum(powers, 0)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).uniform(size=(len(at), mixes, bench.ports)))
    shares = phases / np.sqrt((powers + floor + 1e-150)[:, None] * bench.ports)
    # Scaled to about 1, since ngspice would take a gain of 1e10 for a pivot.
    sizes = np.abs(shares).max(axis=2)
    try:
        found = bench.noise(at, shares / sizes[..., None] @ directions.conj().mT) * sizes**2
    except SimulationFailed as failure:
        return Finding("thermal noise", False, str(failure))
    wanted = (np.abs(shares) ** 2 * powers[:, None]).sum(axis=2)
    off = np.abs(10 * np.log10(np.maximum(1 + found - wanted, 1e-30))).max(axis=1)
    if off.max() <= _LIMIT:
        return Finding("thermal noise", True, f"ngspice's .noise is within {_LIMIT} dB of it at {len(at)} frequencies")
    where = format_quantity(at[np.argmax(off)], "Hz")
    return Finding("thermal noise", False, f"ngspice's .noise is {off.max():.2g} dB off at {where}")
