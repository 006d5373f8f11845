"""How the numbers of a Touchstone file fall into points and matrices."""

import math
import re
from collections import Counter

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.importers.cells import shown
from spiceplug.importers.touchstone.header import EXTENSION, Header, OptionLine
from spiceplug.importers.touchstone.numbers import Numbers
from spiceplug.runtime import limits


def declared(header: Header, keyword: str, name: str) -> int | None:
    if keyword not in header.keywords:
        return None
    line, argument = header.keywords[keyword]
    if not re.fullmatch(r"0*[1-9]\d{0,17}", argument):
        raise input_error(name, f"[{keyword.title()}] must be a whole number above 0, not {shown(argument)}", line)
    return int(argument.lstrip("0"))


def ports_by_name(name: str) -> int | None:
    match = EXTENSION.search(name)
    return int(match[1]) or None if match and match[1] else None


def ports_by_layout(counts: Array, name: str) -> int | None:
    """A point has 1 + 2·N² numbers, and only its first line has an odd count. The extension may be wrong."""
    starts = np.flatnonzero(counts % 2)[:6]
    if not len(starts) or starts[0]:
        return None
    sizes = np.add.reduceat(counts, starts)[:5].tolist()
    for size, times in Counter(sizes).most_common():
        ports = math.isqrt(size // 2)
        if ports and size == 1 + 2 * ports**2 and (size == sizes[0] or times > 1):
            lone_and_short = len(sizes) == 1 and ports < (ports_by_name(name) or 0)
            return None if lone_and_short else ports
    return None


def matrix_format(header: Header, name: str) -> str:
    form = header.argument("matrix format").lower() or "full"
    if form not in ("full", "lower", "upper"):
        raise input_error(name, "[Matrix Format] must be Full, Lower or Upper", header.keywords["matrix format"][0])
    return form


def point_size(ports: int, form: str) -> int:
    return 1 + (2 * ports**2 if form == "full" else ports * (ports + 1))


def require_within_limits(points: int, ports: int, name: str) -> None:
    limits.PORTS.require(ports, name)
    limits.POINTS.require(points, name)
    limits.VALUES.require(points * ports**2, name)


def noise_lines(numbers: Numbers, ports: int) -> int:
    """In version 1, a two-port may end in lines of five numbers, which start again at a lower frequency."""
    others = np.flatnonzero(numbers.counts != 5)
    count = len(numbers.counts) - 1 - int(others[-1]) if len(others) else 0
    end = len(numbers.values) - 5 * count
    if ports != 2 or count == 0 or end % 9:
        return 0
    # One such line may also be a point that was cut short.
    rising = numbers.values[0] <= numbers.values[end - 9]
    return count if count > 1 or (rising and numbers.values[end] <= numbers.values[end - 9]) else 0


def points_of(numbers: Numbers, lines: int, ports: int, size: int, name: str) -> tuple[Array, Array]:
    """A row for each point in the first `lines` lines, and the line that it starts on."""
    counts = numbers.counts[:lines]
    ends = np.cumsum(counts)
    starts = ends - counts
    first_lines = numbers.lines[:lines][starts % size == 0]
    wanted = f"a point of a {ports}-port has {size} numbers"
    if len(straddling := np.flatnonzero(starts // size != (ends - 1) // size)):
        point = starts[straddling[0]] // size
        cause = f"{wanted}, and the one that starts here does not; mend it, or export the file again"
        raise input_error(name, cause, int(first_lines[point]))
    if rest := ends[-1] % size:
        cause = f"the file is cut short: {wanted}, and the last has {rest}; export it again"
        raise input_error(name, cause, int(first_lines[-1]))
    # Whole lines that were lost can leave the total right, but they move a frequency to where none starts.
    heads = counts[starts % size == 0] % 2 == 1
    in_pairs = heads[0] and not (counts[ends <= size][1:] % 2).any()
    if in_pairs and not heads.all():
        raise input_error(name, f"{wanted}, and lines are missing above this one", int(first_lines[np.argmin(heads)]))
    return numbers.values[: ends[-1]].reshape(-1, size), first_lines


def matrices(points: Array, ports: int, header: Header, origin: Origin) -> tuple[Array, Origin]:
    first, second = points[:, 1::2], points[:, 2::2]
    values: Array = np.empty(first.shape, complex)
    if header.options.form == "ri":
        values.real, values.imag = first, second
    else:
        angle = np.radians(second)
        values.real, values.imag = np.cos(angle), np.sin(angle)
        values *= 10 ** (first / 20) if header.options.form == "db" else first
    if doubt := _doubt(first, second, header.options):
        origin = origin.warning(f"the option line says {header.options.form.upper()}, but {doubt}; check it")
    if (form := matrix_format(header, origin.name)) != "full":
        rows, columns = np.tril_indices(ports) if form == "lower" else np.triu_indices(ports)
        full = np.empty((len(values), ports, ports), complex)
        full[:, rows, columns] = full[:, columns, rows] = values
        return full, origin.noting(f"the {form} triangle is given, and was mirrored")
    values = values.reshape(-1, ports, ports)
    if ports != 2:
        return values, origin
    order = re.findall(r"\d+", header.argument("two port data order"))
    if "two port data order" in header.keywords and order not in (["12", "21"], ["21", "12"]):
        line = header.keywords["two port data order"][0]
        raise input_error(origin.name, "[Two-Port Data Order] must be 12_21 or 21_12", line)
    if not order and not header.normalised:
        origin = origin.warning("[Two-Port Data Order] is missing; 21_12 is assumed, as in version 1")
    return (values if order == ["12", "21"] else values.mT), origin


def _doubt(first: Array, second: Array, options: OptionLine) -> str | None:
    if options.form == "ma" and np.mean(first < 0) > 0.1:
        return "many magnitudes are negative"
    if options.form == "ri" and options.parameter == "s" and 80 < max(second.max(), -second.min()) <= 360:
        return "the numbers look like magnitudes and angles" if first.max() < 1.5 else None
    return None
