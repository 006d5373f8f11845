"""A table of a few named quantities, such as a level against frequency or a voltage against time."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import InputError, input_error
from spiceplug.importers.cells import plain, shown, split
from spiceplug.importers.file import File
from spiceplug.importers.table.dialect import COMMENT, MIXED
from spiceplug.importers.table.rows import Rows, Words, scan
from spiceplug.importers.table.units import BASES, parse_unit
from spiceplug.importers.workbook import read_sheets

_DECIBELS = {"dbm": "dBm", "dbw": "dBW", "dbuv": "dBµV", "dbua": "dBµA", "dbmv": "dBmV", "dbv": "dBV"}
_LINEAR = {"v": "V", "volt": "V", "volts": "V", "a": "A", "amp": "A", "amps": "A", "w": "W", "watt": "W", "watts": "W"}
_LINEAR |= dict.fromkeys(("s", "sec", "second", "seconds"), "s")
_PREFIXES = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "k": 3}
# The table reader knows the units of impedance. These are taken off the cells first, and their prefix is left on.
_CELL_UNIT = re.compile(r"(?<=\d) ?(?:(dB ?[muµμ]?[VAW]|dBm)|([munpkµμ]?)([VAW]))(?![\w(])")
_ABOVE = re.compile(r"(?:>=?|≥) ?(?=[-+]?[\d.])")
_CELL_BASES = ("", "Hz", "rad/s", "dB", "S")  # the last is how it reads seconds
_HEADER_LINES = 6


@dataclass(frozen=True, eq=False)
class Series:
    """One column, in `unit` with no prefix. That is empty if the file names none. What is no number is NaN."""

    name: str
    unit: str
    values: Array
    index: int


@dataclass(frozen=True, eq=False)
class Curves:
    """`marked` are the rows in which a number has > before it."""

    file: str
    columns: tuple[Series, ...]
    lines: Array
    marked: Array
    rows: Rows

    def find(self, pattern: str, units: Sequence[str] = (), but: Sequence[Series] = ()) -> Series | None:
        """The first column that is so named and in such a unit; else the first in the unit, or so named with none."""
        free = [column for column in self.columns if column not in but]
        named = [column for column in free if re.search(pattern, column.name, re.IGNORECASE)]
        fitting = [column for column in [*named, *free] if column.unit in units]
        return next(iter(fitting + [column for column in named if not column.unit]), None)

    def cells(self, column: Series) -> list[str]:
        text = self.rows.text.split("\n")
        rows = (self.rows.dialect.cells(text[line - 1]) for line in self.lines.tolist())
        return ["".join(cells[column.index : column.index + 1]) for cells in rows]

    def error(self, cause: str, row: int | np.intp) -> InputError:
        return input_error(self.file, cause, int(self.lines[row]))

    def numbers(self, column: Series) -> Array:
        if (bad := ~np.isfinite(column.values)).any():
            row = int(np.argmax(bad))
            place = shown(column.name) if column.name else f"column {column.index + 1}"
            raise self.error(f"cannot read {shown(self.cells(column)[row])} as a number, in {place}", row)
        return column.values


def read_curves(file: File) -> Curves:
    if not (text := plain(_text(file))).strip():
        raise input_error(file.name, "the file is empty")
    marked = [number for number, line in enumerate(text.split("\n"), 1) if _ABOVE.search(line)] * bool(
        _ABOVE.search(text)
    )
    rows = scan(_CELL_UNIT.sub(lambda found: found[2] or "", _ABOVE.sub("", text)), file.name)
    kept = _table_rows(rows)
    if not len(kept):
        raise input_error(file.name, "has no data: no rows of numbers were found")
    width = int(np.bincount(rows.counts[kept]).argmax())
    names = _names([words for words in rows.words if words.before == kept[0]], rows, width)
    first = text.split("\n", int(rows.lines[kept[0]]))[int(rows.lines[kept[0]]) - 1]
    carried = [found[1] or found[3] for found in _CELL_UNIT.finditer(first)]
    columns: list[Series] = []
    for index, name in enumerate(names):
        values, codes = rows.column(index, kept)
        foreign = ~np.isin(codes, [BASES.index(base) for base in _CELL_BASES])
        values, codes, (unit, exponent) = np.where(foreign, np.nan, values), codes * ~foreign, _unit_in(name)
        if own := BASES[codes.max()]:
            unit, values = unit or {"S": "s"}.get(own, own), np.where(codes, values, values * 10.0**exponent)
        elif carried and index == len(names) - 1 - (len(names) > 2 and not np.isfinite(values).any()):
            unit = _unit_in(carried[-1])[0]
        else:
            values = values * 10.0**exponent if exponent >= 0 else values / 10.0**-exponent
        if name or np.isfinite(values).any() or index == len(columns) == 1:
            columns.append(Series(name, unit, values, index))
    return Curves(file.name, tuple(columns), rows.lines[kept], np.isin(rows.lines[kept], marked), rows)


def _text(file: File) -> str:
    if not file.content.startswith(b"PK\x03\x04"):
        return file.text
    sheets = read_sheets(file.content, file.name).values()
    return max(sheets, key=lambda text: len(re.findall(r"(?m)(?:^|\t)[-+]?\d", text[:100_000])), default="")


def _table_rows(rows: Rows) -> Array:
    """From the last header before the longest run of rows on, so that numbers in a preamble are left out."""
    starts = sorted({0, *(words.before for words in rows.words)} - {len(rows.lines)})
    if not len(rows.lines):
        return np.arange(0)
    runs = list(zip(starts, [*starts[1:], len(rows.lines)], strict=True))
    longest = max(reversed(runs), key=lambda run: run[1] - run[0])[0]
    headed = [w.before for w in rows.words if w.before <= longest and re.search(r"(?i)freq|hz|time|zeit", w.text)]
    alike = (start for start in headed if rows.counts[start] == rows.counts[longest] and start < len(rows.lines))
    return np.arange(next(alike, 0 if rows.counts[0] == rows.counts[longest] else longest), len(rows.lines))


def _names(above: Sequence[Words], rows: Rows, width: int) -> list[str]:
    """The nearest line that has a name for each column, with the line above it if this one holds only units."""
    found = [cells for words in above[-_HEADER_LINES:] if (cells := next(_splittings(words.text, rows, width), None))]
    found = [cells for cells in found if any(re.search(r"[^\W\d_]", cell) for cell in cells)]
    if len(found) > 1 and all(len(_words(cell)) <= 1 and (_unit_in(cell)[0] or not cell) for cell in found[-1]):
        return [f"{name} ({unit})" for name, unit in zip(*found[-2:], strict=True)]
    found = [cells for cells in found if any(_unit_in(c)[0] or re.search(r"(?i)freq|time", c) for c in cells)] or found
    return found[-1] if found else [""] * width


def _splittings(line: str, rows: Rows, width: int) -> Iterator[list[str]]:
    line, separator = line.lstrip("".join(COMMENT) + " ").rstrip(" "), rows.dialect.separator
    spaced = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line)
    cuts = [split(line, mark) for mark in (separator, "\t", ";", ",") if mark not in (" ", MIXED)]
    for cells in (*cuts, re.split(r"\s{2,}", line.strip()), spaced):
        if sum(map(bool, cells)) > 1 and (len(cells) == width or (cells is cuts[0] and len(cells) > width)):
            yield [cell.strip('" ') for cell in cells]


def _words(name: str) -> list[str]:
    name = unicodedata.normalize("NFKC", name).replace("μ", "u").replace("Â", "")
    return re.findall(r"rad/s|[^\W_]+", re.sub(r"(?i)\bdb[ (]([um]?[vaw]|m)\b", r"db\1", name))


def _unit_in(name: str) -> tuple[str, int]:
    """The unit that a column's name ends in, and its power of ten."""
    if probe := re.fullmatch(r"(?i)\s*([vi])\((?![munp]?[va]\))[^()]*\)\s*", name):  # a simulator's v(out)
        return "V" if probe[1] in "vV" else "A", 0
    words = _words(name)
    for word in reversed(words):
        if word.lower() in _DECIBELS:
            return _DECIBELS[word.lower()], 0
        if (unit := parse_unit(word)) and unit.base in ("Hz", "rad/s", "dB"):
            return unit.base, unit.exponent
        for prefix, exponent in _PREFIXES.items():
            if word is words[-1] and word.lower().startswith(prefix) and word.lower()[len(prefix) :] in _LINEAR:
                return _LINEAR[word.lower()[len(prefix) :]], exponent
    return "", 0
