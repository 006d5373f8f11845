"""A transfer function in s as a chain of integrators, which is right in every analysis.

Node k holds (s/ω)ᵏ x. The denominator's sum of them equals the input, and the numerator's sum is the output.
"""

import re
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from spiceplug.core.arrays import Array
from spiceplug.importers.spice.functions import Real, apply, written
from spiceplug.importers.spice.site import Site
from spiceplug.importers.spice.spectrum import evaluated
from spiceplug.importers.spice.syntax import Unreadable, expression

_HIGHEST_ORDER = 24
_WORST_CANCELLATION = 1e8  # in a polynomial's sum; beyond it, fewer than eight digits are left


class _NotRational(Exception):
    """The function has no chain, or none that would be accurate."""


@dataclass(frozen=True, eq=False)
class _Ratio:
    """Coefficients of rising powers of s."""

    top: Array
    bottom: Array


def filtered(site: Site, signal: Real, formula: str) -> Real:
    site.translated.append("LAPLACE source")
    steps = expression(formula)
    try:
        with np.errstate(all="ignore"):
            ratio = _lifted(site.scope.evaluate(steps, {"s": _Ratio(np.array([0.0, 1.0]), np.ones(1))}, _call))
            return _chain(site, signal, *_scaled(ratio))
    except _NotRational:
        return evaluated(site, signal, steps)


def _lifted(value: Any) -> _Ratio:
    if isinstance(value, str):
        raise Unreadable("a LAPLACE function may hold only s and constants")
    return value if isinstance(value, _Ratio) else _Ratio(np.array([value]), np.ones(1))


def _call(name: str, *values: Any) -> Any:
    if not any(isinstance(value, _Ratio) for value in values):
        return apply(name, *values)
    if name == "negative":
        return _call("*", -1.0, values[0])
    if name == "pow" and isinstance(power := values[-1], float) and abs(power) <= _HIGHEST_ORDER and power % 1 == 0:
        return reduce(
            lambda so_far, _: _call("*" if power > 0 else "/", so_far, values[0]), range(abs(int(power))), 1.0
        )
    if name not in ("+", "-", "*", "/"):
        raise _NotRational
    a, b, times = _lifted(values[0]), _lifted(values[1]), polynomial.polymul
    if name in ("*", "/"):
        top, bottom = (b.top, b.bottom) if name == "*" else (b.bottom, b.top)
        top, bottom = times(a.top, top), times(a.bottom, bottom)
    elif np.array_equal(a.bottom, b.bottom):
        top, bottom = polynomial.polyadd(a.top, b.top if name == "+" else -b.top), a.bottom
    else:
        top = polynomial.polyadd(times(a.top, b.bottom), times(b.top if name == "+" else -b.top, a.bottom))
        bottom = times(a.bottom, b.bottom)
    while len(top) > 1 < len(bottom) and top[0] == bottom[0] == 0:
        top, bottom = top[1:], bottom[1:]
    sizes = np.abs(np.concatenate([top, bottom]))
    if max(len(top), len(bottom)) > _HIGHEST_ORDER + 1 or np.any((sizes > 1e150) | ((sizes < 1e-150) & (sizes > 0))):
        raise _NotRational
    return _Ratio(top, bottom)


def _scaled(ratio: _Ratio) -> tuple[Array, Array, float]:
    """Both polynomials in s/ω, where ω is in the middle of the roots."""
    top, bottom = ratio.top, ratio.bottom
    if not bottom.any() or not np.isfinite([*top, *bottom]).all():
        raise Unreadable("this LAPLACE function divides by zero")
    roots = np.abs(np.concatenate([polynomial.polyroots(side) for side in (bottom, top) if side.any()]))
    roots, excess = roots[roots > 0], len(top) - len(bottom)
    if len(roots):
        omega = float(np.exp(np.log(roots).mean()))
    else:  # a power of s alone: where its size is 1
        omega = float(abs(bottom[-1] / top[-1]) ** (1 / excess)) if excess else 1.0
    top, bottom = (side * omega ** np.arange(len(side)) for side in (top, bottom))
    at = roots / omega
    terms, total = polynomial.polyval(at, np.abs(bottom)), np.abs(polynomial.polyval(1j * at, bottom))
    # A short one cancels only at a resonance without loss, where that is right.
    if len(bottom) > 5 and np.any(terms > _WORST_CANCELLATION * total):
        raise _NotRational
    size = np.abs(bottom).max()
    return top / size, bottom / size, omega


def _chain(site: Site, signal: Real, top: Array, bottom: Array, omega: float) -> Real:
    order, output = len(bottom) - 1, site.own("y")
    nodes = [site.own(f"s{power}") for power in range(max(len(top), len(bottom)))]
    if plain := re.fullmatch(r"v\(([^(),]+)(?:,([^(),]+))?\)", written(signal)):
        lines = [f"G{site.own('in')} 0 {nodes[order]} {plain[1]} {plain[2] or 0} 1"]
    else:
        lines = [f"B{site.own('in')} 0 {nodes[order]} I={written(signal)}"]
    for power, here in enumerate(nodes):
        if power < order:
            lines += [f"C{here} {here} 0 {written(1 / omega)}", f"G{here} 0 {here} {nodes[power + 1]} 0 1"]
        elif power > order:
            lines += [f"L{here} {here} 0 {written(1 / omega)}", f"G{here} 0 {here} {nodes[power - 1]} 0 1"]
    lines += [f"G{x}d {nodes[order]} 0 {x} 0 {written(k)}" for x, k in zip(nodes, bottom, strict=False) if k]
    lines += [f"G{x}n 0 {output} {x} 0 {written(k)}" for x, k in zip(nodes, top, strict=False) if k]
    site.helpers += [*lines, f"R{output} {output} 0 1"]
    return f"v({output})"
