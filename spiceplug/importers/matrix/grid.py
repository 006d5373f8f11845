"""A coupling matrix as rows of text or cells, with or without node labels."""

import re
from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.importers.cells import shown, split
from spiceplug.importers.matrix.nodes import Nodes, assemble
from spiceplug.importers.matrix.notation import matrix_lines, parse_entry
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits

_SOURCE, _LOAD = r"s|src|source|in|input", r"l|load|out|output"
_PORT = re.compile(rf"(?:({_SOURCE})|({_LOAD})|p|port)[ _]?(\d{{0,3}})", re.IGNORECASE)
_NODE_NUMBERS = frozenset(range(1000))
_IDLE = re.compile(r"nrn?[ _]?\d{0,3}", re.IGNORECASE)
_RESONATOR = re.compile(r"(?:r|m|n|res|resonator|node|var)?[ _]?(\d{1,3})(?:\.0)?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    """The rows of numbers, with their labels taken off."""

    rows: tuple[Row, ...]
    labels: tuple[str, ...] = ()
    scale: float = 1.0
    heading: tuple[str, ...] = ()

    @property
    def square(self) -> bool:
        return all(len(row.cells) == len(self.rows) for row in self.rows)

    @property
    def named(self) -> bool:
        return sum(bool(_PORT.fullmatch(label)) for label in self.labels) >= 2


def matrix_in(text: str, options: Options, origin: Origin) -> CouplingMatrix | None:
    """None if the text is no matrix, not even a faulty one."""
    grid = _find_grid(text)
    with np.errstate(all="ignore"):  # an entry that is not finite is named later
        if grid is None or not _is_matrix(grid, options):
            return None
        return _read_grid(grid, options, replace(origin, format="coupling matrix"))


def _find_grid(text: str) -> Grid | None:
    """The rows of numbers in `text`, by the separator that makes them square, or else gives most of them."""
    lines, scale = matrix_lines(text)
    grids = []
    for separator in ("\t", ";", ",", "|", " "):
        if separator == " " or any(separator in line for _, line in lines):
            rows = [Row(number, tuple(split(line, separator))) for number, line in lines]
            if grid := _grid([row for row in rows if any(row.cells)]):
                grids.append(replace(grid, scale=scale))
    return max(grids, key=lambda grid: (_count(grid), grid.square), default=None)


def _count(grid: Grid) -> tuple[int, bool]:
    """Decimal commas cut at the comma also give numbers, but fewer whole rows of them."""
    whole = sum(all(not cell or parse_entry(cell) is not None for cell in row.cells) for row in grid.rows)
    return whole, len(grid.rows) > 1 and grid.square


def _is_label(cell: str) -> bool:
    return parse_entry(cell) in _NODE_NUMBERS or any(pattern.fullmatch(cell) for pattern in (_PORT, _IDLE, _RESONATOR))


def _is_heading(row: Row) -> bool:
    """Labels, after a corner cell that may hold anything."""
    cells = [cell for cell in row.cells if cell]
    cells = cells if _is_label(cells[0]) else cells[1:]
    return (
        len(cells) > 1
        and (all(map(_is_label, cells)) or len(_ports(tuple(cells))) > 1)
        and len(set(cells)) == len(cells)
    )


def _is_numeric(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    numbers = sum(parse_entry(cell) is not None for cell in cells)
    return (
        len(row.cells) > 1 and numbers > 0 and (numbers == len(cells) or numbers + _is_label(cells[0]) > len(cells) / 2)
    )


def _grid(rows: list[Row]) -> Grid | None:
    numeric = [index for index, row in enumerate(rows) if _is_numeric(row)]
    if not numeric:
        return None
    first, last = numeric[0], numeric[-1]
    if first and _is_heading(rows[first - 1]):
        first -= 1
    rows = rows[first : last + 1]
    bare = _labelled(rows, ())
    if len(rows) > 1 and _is_heading(rows[0]):
        labels = tuple(cell for cell in rows[0].cells if cell)
        headed = _labelled(rows[1:], labels[-(len(rows) - 1) :])
        lettered = any(parse_entry(label) is None for label in labels)
        if lettered or (_counts_up(headed.labels) and headed.square):
            return headed
    return bare


def _counts_up(labels: tuple[str, ...]) -> bool:
    numbers = [parse_entry(label) for label in labels]
    return len(labels) > 1 and any(numbers == list(range(start, start + len(labels))) for start in (0, 1))


def _labelled(rows: list[Row], heading: tuple[str, ...]) -> Grid:
    """Takes off empty margins, and a first column of labels."""
    left = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)
    right = max(max(index for index, cell in enumerate(row.cells) if cell) for row in rows) + 1
    rows = [Row(row.line, row.cells[left:right]) for row in rows]
    side = tuple(row.cells[0] if row.cells else "" for row in rows)
    lettered = any(parse_entry(label) is None for label in side)
    spare = right - left == len(rows) + 1 > 3
    if (all(map(_is_label, side)) and (lettered or (spare and _counts_up(side)))) or len(_ports(side)) > 1:
        rows = [Row(row.line, row.cells[1:]) for row in rows]
        return Grid(tuple(rows), side, heading=heading)
    return Grid(tuple(rows), heading)


def _is_matrix(grid: Grid, options: Options) -> bool:
    """As against a table with no header, whose first column is a run of frequencies. A faulty matrix is one too."""
    if grid.named or options.ports or options.terminations or options.non_resonating:
        return True
    rows = [[parse_entry(cell) or 0 for cell in row.cells] for row in grid.rows]
    if grid.square and (grid.labels or np.allclose(rows, np.transpose(rows), rtol=1e-3, atol=0)):
        return True
    steps = np.diff([row[0].real if row else 0 for row in rows])
    running = len(steps) > 0 and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.7
    return not running and 1 < len(rows) <= 2 * max(map(len, rows))


def _read_grid(grid: Grid, options: Options, origin: Origin) -> CouplingMatrix:
    limits.MATRIX_NODES.require(len(grid.rows), origin.name)
    matrix = _entries(grid, origin.name)
    blank = np.array([[not cell for cell in row.cells] for row in grid.rows])
    if blank.any():
        matrix = np.where(blank, matrix.T, matrix)
        origin = origin.warning(f"{blank.sum()} empty cell(s) were read as their mirror entry, or else as 0")
    ports = _ports(grid.labels)
    if grid.heading and _ports(grid.heading) not in ((), ports):
        raise input_error(origin.name, "the labels of the rows and of the columns differ; give both in one order")
    if grid.labels and not ports and not (options.terminations or options.ports) and grid.labels[0].endswith("1"):
        origin = origin.warning("the labels name no source or load; if the matrix is N×N, give --terminations")
    if ports:
        origin = origin.noting(f"ports by their labels: {', '.join(grid.labels[port - 1] for port in ports)}")
    idle = tuple(number for number, label in enumerate(grid.labels, 1) if _IDLE.fullmatch(label))
    return assemble(matrix, Nodes(ports or None, idle), options, origin)


def _ports(labels: tuple[str, ...]) -> tuple[int, ...]:
    """Sources first, then loads, each in the order of its number."""
    matches = {number: match for number, label in enumerate(labels, 1) if (match := _PORT.fullmatch(label))}
    return tuple(sorted(matches, key=lambda n: (not matches[n][1], bool(matches[n][2]), int(matches[n][3] or 0))))


def _entries(grid: Grid, name: str) -> Array:
    size = len(grid.rows)
    matrix = np.zeros((size, size), complex)
    for i, row in enumerate(grid.rows):
        values = [parse_entry(cell) if cell else 0j for cell in row.cells]
        if None in values:
            j = values.index(None)
            raise input_error(
                name, f"entry ({i + 1},{j + 1}) is {shown(row.cells[j])}, which is not a number", row.line
            )
        if len(values) != size:
            cause = (
                f"a coupling matrix must be square: there are {size} rows, and row {i + 1} has {len(values)} entries"
            )
            raise input_error(name, cause, row.line)
        matrix[i] = values
    return matrix if grid.scale == 1 else matrix * grid.scale
