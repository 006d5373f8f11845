"""Ivium's and Eco Chemie's own files. Neither names its columns, and each states how many points follow."""

import re
from dataclasses import replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.response import Response
from spiceplug.importers.cells import numbers_in
from spiceplug.importers.file import File
from spiceplug.importers.sweep import tidy
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits

_ECO_CHEMIE_POINT = 9  # lines: f, R, −X, and six that are not used


def read_ivium(file: File, options: Options) -> Response:
    """Text, but with raw bytes among its settings. Below `primary_data` are the counts of columns and of rows."""
    lines, origin = _lines(file), replace(file.origin, format="Ivium")
    methods = [line.partition("=")[2] for line in lines if line.startswith("Method=")]
    if methods and "impedance" not in methods[0].lower():
        raise input_error(file.name, f"holds a measurement by the method {methods[0][:40]!r}, and no impedance")
    starts = [index for index, line in enumerate(lines) if line == "primary_data"]
    if not starts:
        raise input_error(file.name, "has no line primary_data")
    if len(starts) > 1:
        origin = origin.warning(f"the file holds {len(starts)} sweeps, and only the first is used")
    first = starts[0] + 3
    rows = _rows(lines, first, _count(lines, first - 1, file.name), 3, file.name)
    origin = origin.noting("the columns of primary_data are R, X and the frequency")
    return tidy(rows[:, 2], _complex(rows[:, 0], rows[:, 1]), "z", origin, first + 1 + np.arange(len(rows)))


def read_eco_chemie(file: File, options: Options) -> Response:
    """One number a line, below the version, the count of points and one more line."""
    lines, origin = _lines(file), replace(file.origin, format="Eco Chemie")
    first = next(index for index, line in enumerate(lines) if "VERSION" in line) + 3
    count = _count(lines, first - 2, file.name)
    rows = _rows(lines, first, count * _ECO_CHEMIE_POINT, 1, file.name).reshape(count, -1)
    origin = origin.noting("each point starts with the frequency, R and −X")
    places = first + 1 + _ECO_CHEMIE_POINT * np.arange(count)
    return tidy(rows[:, 0], _complex(rows[:, 1], -rows[:, 2]), "z", origin, places)


def _complex(real: Array, imaginary: Array) -> Array:
    return np.column_stack([real, imaginary]).view(complex)[:, 0]


def _lines(file: File) -> list[str]:
    limits.TABLE_BYTES.require(len(file.content), file.name)
    limits.TABLE_LINES.require(max(map(file.content.count, b"\r\n")), file.name)
    return [line.decode("latin-1").strip(" \t\0") for line in re.split(rb"\r{0,2}\n|\r", file.content.rstrip())]


def _count(lines: list[str], index: int, name: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,8}", "".join(lines[index : index + 1])):
        raise input_error(name, "the number of points should stand here", index + 1)
    limits.POINTS.require(int(lines[index]), name, index + 1)
    return int(lines[index])


def _rows(lines: list[str], first: int, count: int, width: int, name: str) -> Array:
    if len(lines) < first + count:
        raise input_error(name, "the file ends before its last point; export it again", len(lines))
    # These programs write in the computer's locale, and part columns by spaces alone.
    texts = (line.replace(",", ".") for line in lines[first : first + count])
    return np.array([numbers_in(text, name, number, width) for number, text in enumerate(texts, first + 1)])
