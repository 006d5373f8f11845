"""A finished fit as a design that any simulator can find an operating point for."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from spiceplug.core.circuit import Design
from spiceplug.measurement.glitches import glitch_warnings
from spiceplug.synthesizers.network.job import remarks
from spiceplug.synthesizers.network.netlisting import with_operating_point
from spiceplug.synthesizers.nodal.finish import Finished
from spiceplug.synthesizers.nodal.spread import with_uncertainties
from spiceplug.synthesizers.nodal.sweep import Sweep


def design_of(sweep: Sweep, fit: Finished, method: str, notes: Iterable[str], most: int | None = None) -> Design:
    """`most` limits the notes on combinations."""
    circuit, combinations = with_uncertainties(fit)
    omega = 2 * np.pi * sweep.data.frequency[sweep.data.frequency > 0]
    circuit = replace(circuit, elements=tuple(with_operating_point(list(circuit.elements), circuit.pins, omega)))
    order = sum(item.kind in "LC" for item in circuit.elements)
    notes = (*notes, *remarks(circuit), *combinations[:most])
    return Design(circuit, method, order, notes=notes, warnings=glitch_warnings(sweep.data, sweep.smooth))
