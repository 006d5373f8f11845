"""Plots as plain descriptions. The report draws them in the browser, and `--plot` with matplotlib."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from spiceplug.core.arrays import Array

COLOURS = ("#0969da", "#d1570f", "#1a7f37", "#8250df")
GREY = "#57606a"
MOST_IN_PICTURE = 9


@dataclass(frozen=True)
class Axis:
    """`depth` is how far below the top to show, and `least_span` the least range; on a log axis both are decades."""

    unit: str = ""
    log: bool = False
    prefixed: bool = False
    depth: float = 0.0
    least_span: float = 0.0


@dataclass(frozen=True, eq=False)
class Trace:
    """`labels` say what each point is, where its place does not."""

    name: str
    x: Array
    y: Array
    style: Literal["data", "model", "limit", "cross", "ring"] = "model"
    colour: str = COLOURS[0]
    labels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Panel:
    """`remark` says under which conditions the curves hold."""

    title: str
    x: Axis
    y: Axis
    traces: tuple[Trace, ...]
    kind: Literal["curves", "smith", "plane"] = "curves"
    shaded: tuple[float, float] | None = None
    remark: str = ""

    def to_dict(self) -> dict[str, Any]:
        traces = [vars(trace) | {"x": _short(trace.x, 11), "y": _short(trace.y, 7)} for trace in self.traces]
        return vars(self) | {"x": vars(self.x), "y": vars(self.y), "traces": traces}


def _short(values: Array, digits: int) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values.tolist()]


def frequency_axis(frequency: Array) -> Axis:
    """Logarithmic unless the points were spaced evenly, or span little."""
    above = frequency[frequency > 0]
    wide = len(above) > 1 and above[-1] > 8 * above[0]
    return Axis("Hz", bool(wide and (len(above) < 3 or np.median(above) < 0.3 * above[-1])), True)


def level(name: str, frequency: Array, value: float) -> Trace:
    above = frequency[frequency > 0]
    return Trace(name, above[[0, -1]], np.full(2, value), "limit", GREY)


def thinned(*curves: Array, stretches: int = 500) -> Array:
    """The points to draw of a long sweep: the highest and lowest of each curve in each stretch."""
    count = len(curves[0])
    if count <= 4 * stretches:
        return np.arange(count)
    parts = np.array_split(np.arange(count), stretches)
    extremes = [part[pick(curve[part])] for part in parts for curve in curves for pick in (np.argmin, np.argmax)]
    return np.unique([*extremes, *np.geomspace(1, count, 200).round().astype(int) - 1])
