"""A bench's page, figure and notebook cell."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.units import format_quantity
from spiceplug.emc.columns import COLUMNS, column_cell, severity
from spiceplug.rendering.engine import render
from spiceplug.rendering.panels import COLOURS, GREY, Axis, Panel, Trace, level, thinned
from spiceplug.rendering.report import NOTEBOOK_DPI, drawn, notebook_cell

if TYPE_CHECKING:
    from spiceplug.emc.result import BenchResult

_SPECTRUM_DEPTH = 140.0  # dB


def render_bench_report(result: "BenchResult") -> str:
    points = thinned(severity(result.columns))
    return render(
        "report/bench.html",
        result=result,
        summary=_summary(result),
        panels=[panel.to_dict() for panel in _panels(result)],
        head=[COLUMNS[name][0] for name in result.columns],
        rows=[[column_cell(name, column[row]) for name, column in result.columns.items()] for row in points],
    )


def render_bench_figure(result: "BenchResult", form: str, dpi: int = 130) -> bytes:
    return drawn(list(_panels(result)), f"{result.name}: {result.notes[0]}", form, dpi)


def render_bench_for_notebook(result: "BenchResult") -> str:
    picture = render_bench_figure(result, "png", NOTEBOOK_DPI)
    return notebook_cell(result.name, result.passed, _summary(result), result.findings, picture)


def _summary(result: "BenchResult") -> str:
    f, columns = result.columns["frequency_hz"], result.columns
    name = next(name for name in ("level_dbuv", "source_transfer_db", "pin_voltage_peak_v") if name in columns)
    if np.isnan(columns[name]).all():
        return "No frequency reached a steady state."
    worst = int(np.nanargmax(columns[name]))
    peak = f"{column_cell(name, columns[name][worst])}, at {format_quantity(f[worst], 'Hz')}"
    if "forward_power_dbm" in columns:
        return f"At the measured levels the pin reaches a peak of up to {peak}."
    if result.power_dbm is None:
        over = np.count_nonzero(columns.get("margin_db", np.zeros(0)) < 0)
        masked = f" The mask is crossed by {over or 'none'} of {len(f)} harmonics." * ("margin_db" in columns)
        return f"The pin's own noise reaches the receiver at up to {peak}.{masked}"
    below = np.count_nonzero(columns.get("immunity_dbm", np.zeros(0)) < result.power_dbm)
    crossed = f" The limit is crossed at {below or 'none'} of {len(f)} frequencies." * ("immunity_dbm" in columns)
    return f"A forward power of {result.power_dbm:.4g} dBm drives the pin to a peak of {peak}.{crossed}"


def _panels(result: "BenchResult") -> Iterator[Panel]:
    columns = result.columns
    points = thinned(severity(columns))
    f = columns["frequency_hz"][points]
    groups = {
        "Spectrum at the receiver, rms": ["level_dbuv", "mask_dbuv"],
        "Measured failure level": ["forward_power_dbm"],
        "Immunity: the power that reaches the limit": ["immunity_dbm"],
        "Transfer to the receiver": ["transfer_db", "source_transfer_db"],
        "Peak voltage": ["pin_voltage_peak_v", "probe_voltage_peak_v", "receiver_voltage_peak_v", "threshold_v"],
        "Margin": ["margin_db"] * ("level_dbuv" not in columns),
        "Spectrum of the source, rms": ["source_dbuv", "source_dbua"],
        "DC shift": ["dc_shift_v"],
        "Peak current": ["pin_current_peak_a"],
        "Power": ["absorbed_power_w", "reflected_power_w"],
    }
    for title, names in groups.items():
        if present := [name for name in names if name in columns]:
            unit = COLUMNS[present[0]][1]
            traces = [_trace(n, f, columns[n][points], c) for n, c in zip(present, COLOURS, strict=False)]
            traces += [level("test power", f, result.power_dbm or 0)] if present == ["immunity_dbm"] else []
            traces += [level("limit", f, 0)] if present == ["margin_db"] else []
            if unit == "dBm" and (bound := columns.get("lower_bound", 0 * columns[present[0]])[points] == 1).any():
                traces.append(Trace("no failure: at least this", f[bound], traces[0].y[bound], "ring", COLOURS[1]))
            plain, log = unit.startswith("dB"), not unit.startswith("dB") and title != "DC shift"
            span = 3 if plain else 0.3 if log else 0.1 * float(np.nan_to_num(np.abs(traces[0].y)).max())
            depth = _SPECTRUM_DEPTH if unit.startswith("dBµ") else 7 * log
            yield Panel(title, Axis("Hz", True, True), Axis(unit, log, not plain, depth, span), tuple(traces))


def _trace(column: str, frequency: Array, values: Array, colour: str) -> Trace:
    """Harmonics are points, with nothing between them. One that cancels is left out."""
    if column in ("mask_dbuv", "threshold_v"):
        return Trace(COLUMNS[column][0], frequency, values, "limit", GREY)
    if COLUMNS[column][1].startswith("dBµ"):
        shown = values > values.max() - _SPECTRUM_DEPTH
        return Trace(COLUMNS[column][0], frequency[shown], values[shown], "ring", colour)
    return Trace(COLUMNS[column][0], frequency, values, colour=colour)
