"""The JSON form of a coupling matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.errors import InputError, input_error
from spiceplug.core.origin import Origin
from spiceplug.importers.cells import shown
from spiceplug.importers.documents import require_keys, require_version
from spiceplug.importers.matrix.nodes import Nodes, assemble
from spiceplug.importers.matrix.notation import parse_entry
from spiceplug.options.modelling import Options
from spiceplug.options.settings import quantity
from spiceplug.runtime import limits

KEYS = ("matrix", "matrix_imag", "capacitors", "ports", "non_resonating", "terminations", "version", "name", "note")
_BAND_KEYS = ("center", "bandwidth")


def read_document(document: Mapping[str, Any], options: Options, origin: Origin) -> CouplingMatrix:
    name = origin.name
    require_version(document, name)
    require_keys(document, KEYS + _BAND_KEYS, name)
    if "matrix" not in document:
        raise input_error(name, 'has no "matrix"; give the coupling matrix as a list of rows')
    matrix = _square(document, "matrix", name)
    if document.get("matrix_imag") is not None:
        imaginary = _square(document, "matrix_imag", name)
        if imaginary.shape != matrix.shape or imaginary.imag.any() or matrix.imag.any():
            raise input_error(name, '"matrix" and "matrix_imag" must hold real numbers, and be of one size')
        matrix.imag = imaginary.real
    terminations = _numbers(document, "terminations", name)
    if terminations is not None and (len(terminations) != 2 or not all(value > 0 for value in terminations)):
        raise input_error(name, '"terminations" must be two resistances above 0, of the source and the load')
    ports, idle = (_node_numbers(document, key, name) for key in ("ports", "non_resonating"))
    if ports == ():
        raise input_error(name, '"ports" is empty; list the port nodes, from 1')
    nodes = Nodes(ports, idle or (), _numbers(document, "capacitors", name), terminations)
    center, bandwidth = (_hertz(document, key, name) for key in _BAND_KEYS)
    return replace(assemble(matrix, nodes, options, origin), center=center, bandwidth=bandwidth)


def _hertz(document: Mapping[str, Any], key: str, name: str) -> float | None:
    try:
        return None if document.get(key) is None else float(quantity("Hz")(document[key]))
    except InputError as error:
        raise input_error(name, f'"{key}": {error}') from None


def _square(document: Mapping[str, Any], key: str, name: str) -> Array:
    rows = document[key]
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list) for row in rows):
        raise input_error(name, f'"{key}" must be a list of rows, each a list of numbers')
    limits.MATRIX_NODES.require(len(rows), name)
    matrix = np.zeros((len(rows), len(rows)), complex)
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            raise input_error(name, f'"{key}" must be square: it has {len(rows)} rows, and row {i + 1} has {len(row)}')
        for j, item in enumerate(row):
            value = parse_entry(str(item)) if isinstance(item, str | int | float) else None
            if value is None:
                raise input_error(name, f'entry ({i + 1},{j + 1}) of "{key}" is {shown(item)}, which is not a number')
            matrix[i, j] = value
    return matrix


def _numbers(document: Mapping[str, Any], key: str, name: str) -> tuple[float, ...] | None:
    if (items := document.get(key)) is None:
        return None
    if not isinstance(items, list) or not all(type(item) in (int, float) and abs(item) < 1e12 for item in items):
        raise input_error(name, f'"{key}" must be a list of finite numbers, not {shown(items)}')
    return tuple(map(float, items))


def _node_numbers(document: Mapping[str, Any], key: str, name: str) -> tuple[int, ...] | None:
    if (numbers := _numbers(document, key, name)) is None:
        return None
    if any(number % 1 for number in numbers):
        raise input_error(name, f'"{key}" must list whole node numbers, from 1')
    return tuple(map(int, numbers))
