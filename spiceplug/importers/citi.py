"""CITIfile, as Keysight's analysers and ADS write it: a header of variables and arrays, and then their values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.core.response import Z0, Response
from spiceplug.importers.cells import numbers_in, shown
from spiceplug.importers.file import File
from spiceplug.importers.sweep import tidy
from spiceplug.importers.waves import described, drives_of, drives_of_s, scattering
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits

_ENTRY = re.compile(r"([SYZ])(?:\[(\d{1,3}), ?(\d{1,3})\]|(\d)(\d))?")
_FORMS = {
    "RI": lambda a, b: a + 1j * b,
    "MAGANGLE": lambda a, b: a * np.exp(1j * np.radians(b)),
    "DBANGLE": lambda a, b: 10 ** (a / 20) * np.exp(1j * np.radians(b)),
}
Lines = Iterator[tuple[int, str]]


@dataclass
class _Package:
    """`variables` have a name and a count, and `arrays` a name and a form. Their values follow in the same order."""

    variables: list[tuple[str, int]] = field(default_factory=list)
    arrays: list[tuple[str, str]] = field(default_factory=list)
    lists: list[Array] = field(default_factory=list)
    blocks: list[tuple[int, Array]] = field(default_factory=list)
    followed: bool = False


def read_citi(file: File, options: Options) -> Response:
    origin, name = replace(file.origin, format="CITIfile"), file.name
    package = _first_package(((number, line.strip()) for number, line in file.lines(limits.TABLE_LINE)), name)
    if package.followed:
        origin = origin.warning("the file holds several packages, and only the first is used")
    frequency, chosen, origin = _sweep(package, origin)
    if len(package.blocks) != len(package.arrays):
        cause = f"declares {len(package.arrays)} DATA array(s) and holds {len(package.blocks)}; is it cut short?"
        raise input_error(name, cause)
    shape, arrays = [count for _, count in package.variables], {}
    with np.errstate(all="ignore"):  # `tidy` names any point that is not finite
        for (label, form), (line, rows) in zip(package.arrays, package.blocks, strict=True):
            if len(rows) != prod(shape):
                raise input_error(name, f"{label} has {len(rows)} values, where VAR asks for {prod(shape)}", line)
            if form in _FORMS and rows.shape[1] == 2:
                arrays[label] = _FORMS[form](*rows.T).reshape(shape)[chosen]
        return _network(frequency, arrays, origin)


def _first_package(lines: Lines, name: str) -> _Package:
    package = _Package()
    for number, line in lines:
        keyword, *words = line.upper().replace(", ", ",").split() or [""]
        if keyword == "CITIFILE" and package.variables:
            package.followed = True
            break
        if keyword == "VAR":
            if len(words) != 3 or not re.fullmatch(r"[1-9][0-9]{0,8}", words[2]):
                raise input_error(name, f"cannot read {shown(line)}; write it like VAR FREQ MAG 201", number)
            limits.POINTS.require(int(words[2]), name, number)
            package.variables.append((line.split()[1], int(words[2])))
        elif keyword == "DATA":
            package.arrays.append(("".join(words[:1]), "".join(words[1:2])))
        elif keyword == "VAR_LIST_BEGIN":
            package.lists.append(_rows(lines, "VAR_LIST_END", number, name)[:, 0])
        elif keyword == "SEG_LIST_BEGIN":
            package.lists.append(_segments(_rows(lines, "SEG_LIST_END", number, name), number, name))
        elif keyword == "BEGIN":
            package.blocks.append((number, _rows(lines, "END", number, name)))
        limits.BLOCKS.require(len(package.variables) + len(package.lists), name, number)
    return package


def _rows(lines: Lines, end: str, start: int, name: str) -> Array:
    rows: list[list[float]] = []
    for number, line in lines:
        if line.upper() == end and rows:
            return np.array(rows)
        if line and line[0] not in "!#":
            rows.append(numbers_in(line.upper().removeprefix("SEG "), name, number, len(rows[0]) if rows else None))
    raise input_error(name, f"this list has no {end}; is the file cut short?", start)


def _segments(rows: Array, line: int, name: str) -> Array:
    if rows.shape[1] != 3 or not np.isfinite(rows).all() or (rows[:, 2] < 1).any():
        raise input_error(name, "a segment needs a start, a stop and a count, like SEG 1e6 1e9 201", line)
    limits.POINTS.require(int(min(rows[:, 2].sum(), 1e18)), name, line)
    return np.concatenate([np.linspace(start, stop, int(count)) for start, stop, count in rows])


def _sweep(package: _Package, origin: Origin) -> tuple[Array, tuple[int | slice, ...], Origin]:
    """The frequencies, and the index of the first value of every other variable."""
    names = [name for name, _ in package.variables]
    axis = next((index for index, name in enumerate(names) if name.lower().startswith("freq")), None)
    if axis is None or [len(values) for values in package.lists] != [count for _, count in package.variables]:
        raise input_error(origin.name, "needs a VAR FREQ, and for each VAR a list of as many values as it declares")
    limits.VARIABLES.require(len(names), origin.name)
    for index, (name, values) in enumerate(zip(names, package.lists, strict=True)):
        if index != axis and len(values) > 1:
            sweeps = f"holds a sweep for each of {len(values)} values of {name}, from {values[0]:g} to {values[-1]:g}"
            origin = origin.warning(f"{sweeps}; only the first is used, so export any other on its own")
    return package.lists[axis], tuple(slice(None) if index == axis else 0 for index in range(len(names))), origin


def _network(frequency: Array, arrays: dict[str, Array], origin: Origin) -> Response:
    found = [(match, values) for label, values in arrays.items() if (match := _ENTRY.fullmatch(label))]
    if not found:
        raise input_error(origin.name, "has no S, Z or Y array in the form RI, MAGANGLE or DBANGLE")
    kind = min((match[1] for match, _ in found), key="SZY".index)
    entries = {(int(m[2] or m[4] or 1), int(m[3] or m[5] or 1)): values for m, values in found if m[1] == kind}
    ports = sorted({port for entry in entries for port in entry})
    if kind == "S" and set(entries) == {(1, 1), (2, 1)}:  # one path, which --symmetric or --fixture completes
        entries |= dict.fromkeys([(1, 2), (2, 2)], np.zeros(len(frequency)))
    if len(entries) < len(ports) ** 2:
        absent = next(f"{kind}[{i},{j}]" for i in ports for j in ports if (i, j) not in entries)
        raise input_error(origin.name, f"lacks {absent}; export every entry of the matrix")
    values = np.array([[entries[i, j] for j in ports] for i in ports], complex).transpose(2, 0, 1)
    origin = origin.noting(f"CITIfile, {kind}-parameters of port(s) {', '.join(map(str, ports[:8]))}")
    if kind != "S" and len(ports) == 1:
        return tidy(frequency, values if kind == "Z" else 1 / values, "z", origin)
    if kind != "S":
        return tidy(frequency, scattering(*drives_of(values, kind.lower(), np.ones(len(ports)))), "s", origin)
    reference = np.column_stack([arrays.get(f"PORTZ[{port}]", np.full(len(frequency), Z0)) for port in ports])
    if not np.allclose(reference, Z0, rtol=1e-12):
        values = scattering(*drives_of_s(values, reference))
        origin = origin.noting(f"renormalised to 50 Ω from {described(reference)}")
    return tidy(frequency, values, "s", origin)
