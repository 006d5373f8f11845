"""A coupling matrix fixes its response only up to a constant phase at each port."""

import numpy as np

from spiceplug.core.errors import SimulationFailed
from spiceplug.core.response import Response
from spiceplug.core.subcircuit import Subcircuit
from spiceplug.measurement.bandpass import describe_turn, turned
from spiceplug.simulation.ports import PortBench


def turned_towards(model: Subcircuit, data: Response, timeout: float | None) -> tuple[Response, tuple[str, ...]]:
    """The data with the port phases that bring it nearest to the model, and a note that states them."""
    try:
        overlap = (PortBench(model, "s", timeout).response(data.frequency) * data.values.conj()).sum(axis=0)
    except SimulationFailed:  # the verdict will report it
        return data, ()
    entering = np.exp(1j * np.angle(overlap[0]))
    for _ in range(50):
        leaving = np.exp(1j * np.angle(overlap @ entering.conj()))
        entering = np.exp(1j * np.angle(leaving.conj() @ overlap))
    split = np.sqrt(leaving[0] / entering[0])  # only the products matter; let the first port's two phases be equal
    leaving, entering = leaving / split, entering * split
    return turned(data, leaving, entering), (describe_turn(leaving, entering),)
