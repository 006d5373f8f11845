"""The R, L and C matrices of the chosen leads, with each rail's pins joined into one lead."""

from collections.abc import Iterator, Sequence

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.ibis import Component, PackageModel, Pin, gives_energy

_NAMES = ("resistance", "inductance", "capacitance")
_ROUNDING = 1e-12
# In a row of [Pin Mapping]: pulldown_ref, pullup_ref, gnd_clamp_ref, power_clamp_ref.
_BUS_COLUMNS = {"GND": slice(0, None, 2), "POWER": slice(1, None, 2)}


def rail_pins(component: Component, chosen: Sequence[Pin], kind: str, package: PackageModel | None) -> list[Pin]:
    """The POWER or GND pins that serve `chosen`: those on their buses, or without a [Pin Mapping] all of them."""
    buses = {bus.lower() for pin in chosen for bus in pin.buses[_BUS_COLUMNS[kind]]} - {"nc"}
    pins = [pin for pin in component.pins if pin.model == kind]
    pins = [pin for pin in pins if buses & {bus.lower() for bus in pin.buses or (pin.signal,)}] or pins
    # A package model may give one pin the values of its whole rail, and leave the others out.
    modelled = {name.lower() for name in package.pins} if package else set()
    return [pin for pin in pins if pin.name.lower() in modelled] or pins


def lead_matrices(
    component: Component, package: PackageModel | None, leads: Sequence[Sequence[Pin]], column: int, file: str
) -> list[Array]:
    """A row for each lead, whose pins are in parallel. A package model overrides [Pin], which overrides [Package]."""
    pins = [pin for lead in leads for pin in lead]
    joins = np.array([[index == own for index in range(len(leads))] for own, lead in enumerate(leads) for _ in lead])
    places = {name.lower(): place for place, name in enumerate(package.pins)} if package else {}
    rows = [row for row, pin in enumerate(pins) if pin.name.lower() in places]
    inside = [places[pins[row].name.lower()] for row in rows]
    matrices = []
    for index, name in enumerate(_NAMES):
        usual = component.package[index][column]
        matrix = np.diag([usual if pin.lead[index] is None else pin.lead[index] or 0.0 for pin in pins])
        if package:
            matrix[np.ix_(rows, rows)] = package.matrices[index][np.ix_(inside, inside)]
        try:
            matrices.append(joins.T @ matrix @ joins if name == "capacitance" else _in_parallel(matrix, joins))
        except np.linalg.LinAlgError:
            raise input_error(file, f"the {name} matrix is singular, so the supply pins cannot be joined") from None
    return matrices


def _in_parallel(matrix: Array, joins: Array) -> Array:
    """Inverses add. A lead with a pin of no impedance has none itself."""
    if joins.sum(axis=0).max() == 1:
        return joins.T @ matrix @ joins
    live = joins.any(axis=0) & ~joins[np.diag(matrix) == 0].any(axis=0)
    pins = joins[:, live].any(axis=1)
    joined, part = np.zeros((len(live), len(live))), joins[np.ix_(pins, live)].astype(float)
    joined[np.ix_(live, live)] = np.linalg.inv(part.T @ np.linalg.solve(matrix[np.ix_(pins, pins)], part))
    size = np.sqrt(np.abs(np.diag(joined)))
    joined = np.where(np.abs(joined) > _ROUNDING * np.outer(size, size), (joined + joined.T) / 2, 0)
    return np.array([[float(f"{value:.12g}") for value in row] for row in joined.tolist()])


def package_warnings(package: PackageModel, pins: Sequence[Pin]) -> Iterator[str]:
    yield from package.warnings
    for name, matrix in zip(_NAMES, package.matrices, strict=True):
        if gives_energy(matrix):
            yield f"the {name} matrix of the package model {package.name} is not passive"
    modelled = {name.lower() for name in package.pins}
    if absent := [pin.name for pin in pins if pin.name.lower() not in modelled]:
        yield f"the package model lacks pin(s) {' '.join(absent[:12])}, which take [Pin] or [Package] values"
