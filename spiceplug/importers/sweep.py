"""What every reader of a sweep ends with: finite points, in rising order, none of them twice or cut short."""

import re
from collections.abc import Sequence

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.core.response import Kind, Response
from spiceplug.core.units import format_quantity
from spiceplug.importers.placeholders import placeholders
from spiceplug.runtime import limits

_SAME = 0.01  # two measurements of one point, as where the segments of a sweep meet
_LARGEST = 1e100  # so that a square is still finite
_DECIMALS = re.compile(r"[-+]?\d*(?:[.,](\d*))?(?:[eE][-+]?(\d*))?")


def tidy(frequency: Array, values: Array, kind: Kind, origin: Origin, lines: Array | None = None) -> Response:
    """`lines` holds the line of each point, for messages."""
    limits.POINTS.require(len(frequency), origin.name)
    lines = np.zeros(len(frequency), int) if lines is None else lines
    if len(bad := np.flatnonzero(~((frequency >= 0) & (frequency < 1e18)))):
        cause = f"the frequency is {frequency[bad[0]]:g}; it must be a finite number from 0 to 1e18 Hz"
        raise input_error(origin.name, cause, int(lines[bad[0]]))
    values = values[:, None, None] if values.ndim == 1 else values
    with np.errstate(all="ignore"):
        finite = (np.abs(values) < _LARGEST).all(axis=(1, 2))
    if len(bad := np.flatnonzero(~finite & (frequency > 0))):
        cause = f"the value at {format_quantity(frequency[bad[0]], 'Hz')} is not a finite number; remove that point"
        raise input_error(origin.name, cause, int(lines[bad[0]]))
    if not finite.all():
        frequency, values, lines = frequency[finite], values[finite], lines[finite]
        origin = origin.noting("left out the 0 Hz point, which is not finite")
    if (empty := placeholders(frequency, values, kind)).any():
        where = f", from line {lines[empty][0]}" if lines.any() else ""
        remark = f"left out {empty.sum()} placeholder row(s) that hold only zeros{where}"
        origin = origin.warning(remark) if frequency[empty].any() else origin.noting(remark)
        frequency, values, lines = frequency[~empty], values[~empty], lines[~empty]
    steps = np.diff(frequency)
    if (steps < 0).any():
        order = np.argsort(frequency, kind="stable")
        frequency, values, lines = frequency[order], values[order], lines[order]
        if (steps <= 0).all():
            origin = origin.noting("frequencies fall in the file, and were sorted")
        else:
            origin = origin.warning("frequencies are out of order, and were sorted; check that this is one sweep")
    if (np.diff(frequency) == 0).any():
        frequency, values, origin = _merged(frequency, values, lines, origin)
    return Response(frequency, values, kind, origin)


def _merged(frequency: Array, values: Array, lines: Array, origin: Origin) -> tuple[Array, Array, Origin]:
    distinct, first, group, counts = np.unique(frequency, return_index=True, return_inverse=True, return_counts=True)
    change = values - values[first][group]
    apart = np.abs(change).max(axis=(1, 2))
    if len(bad := np.flatnonzero(apart > _SAME * np.abs(values).max(axis=(1, 2)))):
        line, other = int(lines[bad[0]]), int(lines[first[group[bad[0]]]])
        keep = "the file holds several sweeps, so keep one" if (counts > 1).all() else "keep one of the rows"
        where = f" (also in line {other})" if other else ""
        cause = f"{format_quantity(frequency[bad[0]], 'Hz', 9)} appears twice with different values{where}; {keep}"
        raise input_error(origin.name, cause, line)
    repeats = len(frequency) - len(distinct)
    if not apart.any():
        return distinct, values[first], origin.noting(f"left out {repeats} repeated point(s)")
    warning = f"{repeats} point(s) repeat a frequency, with values within {_SAME:.0%}; the mean is used"
    return distinct, values[first] + np.add.reduceat(change, first) / counts[:, None, None], origin.warning(warning)


def checked_ending(cells: Sequence[str], origin: Origin, line: int) -> Origin:
    """For a file with no final line end: is its last number, the last of `cells`, shorter than those above it?"""
    matches = [_DECIMALS.fullmatch(cell) for cell in cells]
    shapes = [(match[1] or "", match[2] or "") for match in matches if match]
    if len(shapes) < max(len(cells), 4):
        return origin
    *above, (decimals, exponent) = shapes
    lost_decimals = min(len(digits) for digits, _ in above) - len(decimals)
    lost_exponent = min(len(digits) for _, digits in above) - len(exponent)
    if lost_decimals <= 0 and lost_exponent <= 0:
        return origin
    # A fixed format shows in equally many decimals at any size of number, or in a trailing zero.
    even = len({len(digits) for digits, _ in above}) == 1
    fixed = even and (
        len({len(cell.lstrip("+-")) for cell in cells[:-1]}) > 1 or any(d.endswith("0") for d, _ in above)
    )
    cause = f"the file seems cut short in its last number, {cells[-1]}"
    if fixed and (len(above[0][0]) >= 4 or lost_exponent > 0):
        raise input_error(origin.name, f"{cause}; export it again, or end the line if the number is whole", line)
    return origin.warning(f"line {line}: {cause}") if lost_exponent > 0 or lost_decimals > 1 or fixed else origin
