"""The main figure as a PNG, SVG or PDF file, for a document."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spiceplug.core.units import format_quantity
from spiceplug.rendering.panels import GREY, MOST_IN_PICTURE, Axis, Panel, Trace

_STYLES: dict[str, dict[str, Any]] = {
    "data": {"linewidth": 4, "alpha": 0.3},
    "model": {"linewidth": 1.2},
    "limit": {"linewidth": 1, "linestyle": "--"},
    "ring": {"linestyle": "", "marker": "o", "markersize": 4, "fillstyle": "none"},
}
_NO_DATE: dict[str, dict[str, Any]] = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def render_picture(panels: Sequence[Panel], title: str, form: str, dpi: int = 130) -> bytes:
    panels = [panel for panel in panels if panel.kind == "curves"][:MOST_IN_PICTURE]
    columns = 2 if len(panels) <= 4 else 3
    rows = math.ceil(len(panels) / columns)
    # Names are text, never mathematics, and the same result gives the same bytes.
    with rc_context({"font.size": 9, "text.parse_math": False, "svg.hashsalt": "spiceplug"}):
        figure = Figure(figsize=(4.5 * columns + 1, 3.1 * rows + 0.3), layout="constrained")
        figure.suptitle(title, fontweight="bold")
        for place, panel in enumerate(panels, 1):
            _draw(figure.add_subplot(rows, columns, place), panel)
        figure.savefig(buffer := io.BytesIO(), format=form, dpi=dpi, metadata=_NO_DATE[form])
    return buffer.getvalue()


def _draw(axes: Any, panel: Panel) -> None:
    lines = []
    for trace in panel.traces:
        y = np.where(np.isfinite(trace.y) & ((trace.y > 0) | (not panel.y.log)), trace.y, np.nan)
        if panel.y.unit == "°":
            y[1:][np.abs(np.diff(y)) > 270] = np.nan
        style = {"marker": "o" * (len(y) == 1)} | _STYLES[trace.style]
        lines += axes.plot(trace.x, y, color=trace.colour, **style)
    if panel.shaded:
        axes.axvspan(*panel.shaded, color="#0969da", alpha=0.07, linewidth=0)
    axes.margins(x=0)
    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    low, high = np.log10(axes.get_ylim()) if panel.y.log else axes.get_ylim()
    low, lacking = max(low, high - (panel.y.depth or np.inf)), max(panel.y.least_span - (high - low), 0) / 2
    limits = np.array([low - lacking, high + lacking])
    axes.set_ylim(*(10**limits if panel.y.log else limits))
    _label(axes.xaxis, panel.x)
    _label(axes.yaxis, panel.y)
    axes.set_title(panel.title, loc="left", fontsize=10)
    axes.set_xlabel(panel.remark, fontsize=8, color=GREY)
    axes.grid(color="#e4e8ec")
    axes.legend(*_legend(panel.traces, lines), fontsize=8, ncols=1 + (len(lines) > 4), framealpha=0.8)


def _legend(traces: Sequence[Trace], lines: list[Any]) -> tuple[list[Any], list[str]]:
    """Where several entries each have data and a model: a line for each entry, and one for each of those two roles."""
    names = [trace.name for trace in traces]
    if len(traces) <= 4 or [trace.style for trace in traces] != ["data", "model"] * (len(traces) // 2):
        return lines, names
    entries = [name.rpartition(" ")[0] for name in names[::2]]
    roles = [Line2D([], [], color=GREY, **_STYLES[trace.style]) for trace in traces[:2]]
    return [*lines[1::2], *roles], [*entries, *(name.removeprefix(f"{entries[0]} ") for name in names[:2])]


def _label(drawn: Any, axis: Axis) -> None:
    def label(value: float, _: Any) -> str:
        plain = f"{value:.8g}{'' if axis.unit in '°%' else ' '}{axis.unit}"
        return format_quantity(value, axis.unit, 8) if axis.prefixed else plain

    decades = float(np.ptp(np.log10(drawn.get_view_interval()))) if axis.log else 0.0
    if decades > 0.8:
        drawn.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2 else (1,), numticks=7))
    else:
        drawn.set_major_locator(ticker.MaxNLocator(6, steps=[1, 1.5, 3, 4.5, 9] if axis.unit == "°" else [1, 2, 5]))
    drawn.set_major_formatter(label)
    drawn.set_minor_formatter(ticker.NullFormatter())
