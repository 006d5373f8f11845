"""From a square array and what is known about its nodes to a coupling matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits

_SINGLE_PRECISION = 1e-6


@dataclass(frozen=True)
class Nodes:
    """What a file says about its nodes, numbered from 1. An option overrides it."""

    ports: tuple[int, ...] | None = None
    non_resonating: tuple[int, ...] = ()
    capacitors: tuple[float, ...] | None = None
    terminations: tuple[float, ...] | None = None


def assemble(matrix: Array, nodes: Nodes, options: Options, origin: Origin) -> CouplingMatrix:
    size = max(matrix.shape, default=0)
    limits.MATRIX_NODES.require(size, origin.name)
    # Checked as it stands in the file, so that a message numbers the entries as the user does.
    given = CouplingMatrix(
        _evened(matrix), np.ones(size) if nodes.capacitors is None else np.array(nodes.capacitors), (0,), origin
    )
    terminations = options.terminations or nodes.terminations
    ports = _indices(options.ports or nodes.ports or (1, size), "port", size, origin)
    idle = _indices(options.non_resonating or nodes.non_resonating, "non-resonating", size, origin)
    capacitors = given.capacitors.copy()
    capacitors[idle] = 0
    if idle:
        origin = origin.noting(f"non-resonating nodes: {_numbered(idle)}")
    if terminations:
        if nodes.ports and not nodes.terminations:
            raise input_error(origin.name, "names its own ports, so it is no N×N matrix; leave out --terminations")
        return _terminated(CouplingMatrix(given.matrix, capacitors, (0,), origin), ports, terminations)
    if size < 3 and not (options.ports or nodes.ports):
        raise input_error(origin.name, f"a {size}×{size} matrix has no resonator; if it is N×N, give --terminations")
    if nodes.capacitors is None:
        capacitors[ports] = 0
    if not (options.ports or nodes.ports):
        origin = origin.noting("N+2 matrix: the first node is the source and the last is the load")
        if np.abs(given.matrix.diagonal()[ports]).max() > 1e-9:
            origin = origin.warning("the source or load has a self-coupling; if the matrix is N×N, give --terminations")
    elif options.ports:
        origin = origin.noting(f"port nodes: {_numbered(ports)}")
    for port in ports:
        if not np.delete(given.matrix[port], port).any():
            origin = origin.warning(f"port node {port + 1} is coupled to nothing; --ports names the port nodes")
    return CouplingMatrix(given.matrix, capacitors, tuple(ports), origin)


def _evened(matrix: Array) -> Array:
    """Rotations in single precision, or a print to six digits, leave the two triangles a little apart."""
    if matrix.ndim != 2 or matrix.shape != matrix.T.shape or not matrix.size or not (np.abs(matrix) < 1e12).all():
        return matrix
    close = np.abs(matrix - matrix.T).max() <= _SINGLE_PRECISION * np.abs(matrix).max()
    return (matrix + matrix.T) / 2 if close else matrix


def _indices(numbers: Sequence[int], what: str, size: int, origin: Origin) -> list[int]:
    for number in numbers:
        if not 1 <= number <= size:
            raise input_error(origin.name, f"{what} node {number} is not among the nodes 1 to {size}")
    return [number - 1 for number in numbers]


def _numbered(indices: Sequence[int]) -> str:
    return ", ".join(str(index + 1) for index in indices)


def _terminated(inner: CouplingMatrix, ends: Sequence[int], resistances: Sequence[float]) -> CouplingMatrix:
    """A resistance R on a resonator is a unit port behind a coupling of √R."""
    if len(ends) != 2:
        raise input_error(inner.origin.name, "with --terminations, --ports names the two terminated resonators")
    matrix, last = np.pad(inner.matrix, 1), inner.nodes + 1
    for port, end, resistance in zip((0, last), ends, resistances, strict=True):
        matrix[port, end + 1] = matrix[end + 1, port] = np.sqrt(resistance)
    note = f"N×N matrix, terminated in {resistances[0]:g} and {resistances[1]:g} at nodes {_numbered(ends)}"
    return CouplingMatrix(matrix, np.pad(inner.capacitors, 1), (0, last), inner.origin.noting(note))
