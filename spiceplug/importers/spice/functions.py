"""The functions of LTspice and PSpice, as a number where the arguments are known, and else as ngspice's own text.

Only text from this module's tables reaches ngspice, and it means the same on every version.
"""

import math
import operator
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from spiceplug.importers.spice.syntax import Unreadable

Real = float | str  # a constant, or an expression that changes as the circuit runs

_LONGEST = 200_000  # characters; functions that call each other can double the text at each level
_TINY = 1e-30  # keeps the slope of a root finite at 0, where ngspice would give up

_NATIVE: dict[str, tuple[Callable[..., Any], str]] = {
    **{
        name: (getattr(math, name), name + "({0})")
        for name in "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log10 floor ceil".split()
    },
    **{
        symbol: (getattr(operator, name), f"({{0}} {symbol} {{1}})")
        for symbol, name in zip(
            "+ - * / < > <= >= == !=".split(), "add sub mul truediv lt gt le ge eq ne".split(), strict=True
        )
    },
    "negative": (operator.neg, "(-{0})"),
    "abs": (abs, "abs({0})"),
    "ln": (math.log, "ln({0})"),
    "sqrt": (math.sqrt, f"sqrt(max({{0}}, {_TINY**2}))"),
    "sgn": (np.sign, "sgn({0})"),
    "min": (np.minimum, "min({0}, {1})"),
    "max": (np.maximum, "max({0}, {1})"),
    "?": (lambda test, yes, no: yes if test else no, "(({0} != 0) ? {1} : {2})"),
}
_DERIVED: dict[str, tuple[int, Callable[..., Real]]] = {
    "if": (3, lambda test, yes, no: apply("?", apply("buf", test), yes, no)),
    "buf": (1, lambda x: apply(">", x, 0.5)),
    "inv": (1, lambda x: apply("<=", x, 0.5)),
    "&&": (2, lambda x, y: apply("*", apply("buf", x), apply("buf", y))),
    "||": (2, lambda x, y: apply("max", apply("buf", x), apply("buf", y))),
    "u": (1, lambda x: apply(">", x, 0.0)),
    "uramp": (1, lambda x: apply("max", x, 0.0)),
    "u2": (1, lambda x: apply("limit", x, 0.0, 1.0)),
    "limit": (3, lambda x, a, b: apply("min", apply("max", x, apply("min", a, b)), apply("max", a, b))),
    "pow": (2, lambda x, y: _power(x, y)),
    "pwr": (2, lambda x, y: _power(apply("abs", x), y)),
    "pwrs": (2, lambda x, y: apply("*", x, _power(apply("abs", x), apply("-", y, 1.0)))),
    "sqr": (1, lambda x: apply("*", x, x)),
    "hypot": (2, lambda x, y: apply("sqrt", apply("+", apply("sqr", x), apply("sqr", y)))),
    "atan2": (2, lambda y, x: _angle(y, x)),
    "int": (1, lambda x: apply("*", apply("sgn", x), apply("floor", apply("abs", x)))),
    "round": (1, lambda x: apply("floor", apply("+", x, 0.5))),
    "%": (2, lambda x, y: apply("-", x, apply("*", y, apply("int", apply("/", x, y))))),
    # A tolerance is run at its nominal value.
    **dict.fromkeys(("mc", "unif", "aunif"), (2, lambda nominal, _: nominal)),
    **dict.fromkeys(("agauss", "gauss"), (3, lambda nominal, *_: nominal)),
}
SYNONYMS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tanh")},
    "log": "ln",
    "tbl": "table",
    "stp": "u",
    "sign": "sgn",
    "nint": "round",
    "ternary_fcn": "?",
    "fabs": "abs",
    "square": "sqr",
}


def written(value: Real) -> str:
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        raise Unreadable("a value here is not a finite number")
    return repr(float(value))


def apply(name: str, *values: Real) -> Real:
    if name in ("table", "pwl"):
        return _interpolated(values[0], values[1:], name == "table") if values else _wrong_count(name, 5)
    if name in _DERIVED:
        count, derive = _DERIVED[name]
        return derive(*values) if len(values) == count else _wrong_count(name, count)
    if name not in _NATIVE:
        raise Unreadable(f"the function {name[:40]}() is not defined, or has no equivalent in ngspice")
    compute, form = _NATIVE[name]
    if len(values) != form.count("{"):
        _wrong_count(name, form.count("{"))
    if not any(isinstance(value, str) for value in values):
        try:
            return float(compute(*values))
        except (ArithmeticError, ValueError):  # no error yet, since an if() may pass over it
            return math.nan
    if (simpler := _simplified(name, values)) is not None:
        return simpler
    text = form.format(*(value if isinstance(value, str) else f"({written(value)})" for value in values))
    if len(text) > _LONGEST:
        raise Unreadable(f"an expression here expands to more than {_LONGEST:,} characters")
    return text


def _wrong_count(name: str, count: int) -> Real:
    raise Unreadable(f"{name}() takes {count} argument(s)")


def _simplified(name: str, values: Sequence[Real]) -> Real | None:
    first, last = values[0], values[-1]
    if name == "?" and not isinstance(first, str):
        return values[1] if first else last
    if (name == "*" and last == 0) or (name in ("*", "/") and first == 0):
        return 0.0
    if (name in ("+", "-") and last == 0) or (name in ("*", "/") and last == 1):
        return first
    return last if (name == "+" and first == 0) or (name == "*" and first == 1) else None


def _power(base: Real, exponent: Real) -> Real:
    """ngspice's `pow` drops the sign of its base, and its `pwr` keeps it."""
    if not isinstance(base, str) and not isinstance(exponent, str):
        try:
            return math.pow(base, exponent)
        except (ArithmeticError, ValueError):
            return math.nan
    if exponent in (0, 1):
        return base if exponent else 1.0
    if not isinstance(exponent, str) and exponent % 1 == 0:
        return f"{'pwr' if exponent % 2 else 'pow'}({base}, {written(exponent)})"
    return f"pow({written(apply('max', apply('abs', base), _TINY))}, {written(exponent)})"


def _angle(y: Real, x: Real) -> Real:
    if not isinstance(y, str) and not isinstance(x, str):
        return math.atan2(y, x)
    half_turn = apply("?", apply("<", y, 0.0), -math.pi, math.pi)
    if x == 0:
        return apply("/", half_turn, 2.0)
    return apply("+", apply("atan", apply("/", y, x)), apply("*", apply("<", x, 0.0), half_turn))


def _interpolated(at: Real, points: Sequence[Real], flat_ends: bool) -> Real:
    """Straight lines through the points. Beyond them a `table` is flat, and ngspice's `pwl` goes straight on."""
    if len(points) % 2 or len(points) < 4 - 2 * flat_ends or any(isinstance(value, str) for value in points):
        raise Unreadable("a table needs pairs of constant values")
    xs, ys = [float(written(x)) for x in points[::2]], [float(written(y)) for y in points[1::2]]
    if xs[0] > xs[-1]:
        xs, ys = xs[::-1], ys[::-1]
    if any(after < before for before, after in pairwise(xs)):
        raise Unreadable("the points of a table must be in order")
    span = max(abs(xs[0]), abs(xs[-1])) or 1.0
    if flat_ends:
        xs, ys = [xs[0] - span, *xs, xs[-1] + span], [ys[0], *ys, ys[-1]]
    for index in range(1, len(xs)):  # ngspice keeps 11 digits, and takes no upright step
        xs[index] = max(xs[index], xs[index - 1] + 1e-9 * (abs(xs[index - 1]) or 1e-9 * span))
    if isinstance(at, str):
        return f"pwl({at}, {', '.join(f'{written(x)}, {y!r}' for x, y in zip(xs, ys, strict=True))})"
    end = min(max(int(np.searchsorted(xs, at, "right")), 1), len(xs) - 1)
    return ys[end - 1] + (ys[end] - ys[end - 1]) * ((at - xs[end - 1]) / (xs[end] - xs[end - 1] or math.nan))
