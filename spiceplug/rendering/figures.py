"""Which plots a result gets."""

from collections.abc import Callable, Sequence

import numpy as np

from spiceplug.core.arrays import Array, largest_gain
from spiceplug.core.metrics import deviation
from spiceplug.core.polynomials import Polynomials
from spiceplug.core.response import Response
from spiceplug.core.units import format_complex, format_quantity
from spiceplug.core.verdict import Verdict, entry_name
from spiceplug.rendering.comparison import Comparison
from spiceplug.rendering.panels import (
    COLOURS,
    GREY,
    MOST_IN_PICTURE,
    Axis,
    Panel,
    Trace,
    frequency_axis,
    level,
    thinned,
)

Entry = tuple[int, int]


def errors_of(result: Comparison) -> Array:
    simulated = result.verdict.simulated
    return np.abs(deviation((simulated or result.data).values, result.data, result.verdict.metric))


def comparison_panels(result: Comparison, views: Sequence[Panel] = ()) -> list[Panel]:
    """The first of them make the main figure. Above two ports a few entries of S say less than the `views` do."""
    data, verdict, errors = result.data, result.verdict, errors_of(result)
    entries = _entries(data, errors)
    points = thinned(errors.max(axis=(1, 2)), np.abs(data.values[:, *entries[0]]))
    shown: list[tuple[str, Response]] = [("data", data), *([("model", verdict.simulated)] if verdict.simulated else [])]
    f, across = data.frequency[points], frequency_axis(data.frequency)

    def traces(value: Callable[[Array], Array]) -> tuple[Trace, ...]:
        return tuple(
            Trace(_label(response, entry, role), f, value(response.values[points][:, *entry]), role, colour)  # type: ignore[arg-type]
            for entry, colour in zip(entries, COLOURS, strict=False)
            for role, response in shown
        )

    if data.two_terminal:
        panels = [Panel("Magnitude of Z", across, Axis("Ω", True, True, least_span=0.05), traces(np.abs))]
    else:
        decibels = traces(lambda values: 20 * np.log10(np.abs(values) + 1e-30))
        panels = [Panel("Magnitude of S", across, Axis("dB", depth=140, least_span=0.5), decibels)]
    # Reflections near a short stay around 180°, and would jump between the top and the bottom of the plot.
    turn = 180 if all((data.values[:, *entry].real < 0).all() for entry in entries) else 0
    phases = traces(lambda values: np.angle(-values if turn else values, deg=True) + turn)
    panels.append(Panel("Phase", across, Axis("°", least_span=2), phases))
    panels = [*views, *panels] if data.ports > 2 else [*panels, *views]
    if verdict.simulated:
        place = min(len(panels) - 2 * (data.ports > 2), MOST_IN_PICTURE - 2)
        panels[place:place] = [_error(verdict, data, errors[points], f, across), _passivity(verdict, data, points)]
    return panels + _smith([(role, response.select(points)) for role, response in shown], entries)


def _entries(data: Response, errors: Array) -> list[Entry]:
    if data.ports <= 2:
        one_way = np.abs(np.abs(data.values) - np.abs(data.values.mT)).max() > 0.02
        return [(0, 0)] if data.ports == 1 else [(1, 0), (0, 0), (1, 1), (0, 1)][: 3 + one_way]
    size = np.mean(errors**2, axis=0)
    mirrored = np.allclose(data.values, data.values.mT, atol=0.02)
    worst = np.argsort(-(np.tril(size + size.T + 1e-300) if mirrored else size), axis=None)[: len(COLOURS)]
    return [divmod(index, data.ports) for index in worst.tolist()]


def _label(data: Response, entry: Entry, role: str) -> str:
    return role_label(data, role, "" if data.two_terminal else entry_name(data, *entry))


def role_label(response: Response, role: str, name: str) -> str:
    """A model's curve is named for where it comes from, which is ngspice unless it has very many ports."""
    return f"{name} {response.origin.format if role == 'model' else role}".strip()


def _error(verdict: Verdict, data: Response, errors: Array, f: Array, across: Axis) -> Panel:
    scale, unit = (100, "%") if verdict.metric == "relative" else (1, "")
    traces = [
        Trace("rms of all entries" if data.ports > 1 else "error", f, scale * np.sqrt(np.mean(errors**2, (1, 2))))
    ]
    if data.ports > 1:
        traces.append(Trace("worst entry", f, scale * errors.max(axis=(1, 2)), colour=COLOURS[1]))
    traces.append(level("tolerance (on the rms over the band)", f, scale * verdict.tolerance))
    title = "Relative error" if verdict.metric == "relative" else "Error in S"
    return Panel(title, across, Axis(unit, log=True, depth=14, least_span=1), tuple(traces))


def _passivity(verdict: Verdict, data: Response, points: Array) -> Panel:
    assert verdict.gain
    (grid, gain), f = verdict.gain, data.frequency[points]
    kept = thinned(gain)
    traces = (
        Trace("data", f, largest_gain(data.select(points).s), "data"),
        Trace("model", grid[kept], gain[kept]),
        level("passive up to 1", grid, 1.0),
    )
    band = float(f[f > 0][0]), float(f[-1])
    return Panel(
        "Passivity: largest gain, in the band and beyond",
        Axis("Hz", True, True),
        Axis(least_span=0.01),
        traces,
        shaded=band,
    )


def _smith(shown: Sequence[tuple[str, Response]], entries: Sequence[Entry]) -> list[Panel]:
    """Only where the reflection moves about the chart: a part far from 50 Ω is a dot on its rim."""
    data = shown[0][1]
    colours = {row: colour for (row, column), colour in zip(entries, COLOURS, strict=False) if row == column}
    ports = list(colours)[:2] or [entries[0][0]]
    if max(np.ptp(part) for port in ports for part in (data.s[:, port, port].real, data.s[:, port, port].imag)) < 0.15:
        return []
    labels = tuple(format_quantity(f, "Hz", 6) for f in data.frequency.tolist())
    traces = tuple(
        Trace(_label(response, (port, port), role), s.real, s.imag, role, colour, labels)  # type: ignore[arg-type]
        for port in ports
        for colour in [colours.get(port, GREY)]
        for role, response in shown
        for s in [response.s[:, port, port]]
    )
    return [Panel("Smith chart, in ohms", Axis(), Axis(), traces, "smith")]


def root_panel(found: Polynomials) -> Panel:
    sets = [("poles", found.poles, "cross", GREY)] + [
        (f"zeros of S{entry.replace(',', '')}", found.zeros[entry], "ring", colour)
        for entry, colour in zip(("1,1", "2,1"), COLOURS, strict=False)
        if entry in found.zeros
    ]
    reach = 5 * np.abs(found.poles).max(initial=1)  # a zero far beyond would squeeze the rest into a point
    traces = tuple(
        Trace(name, near.real, near.imag, style, colour, tuple(map(format_complex, near)))  # type: ignore[arg-type]
        for name, roots, style, colour in sets
        for near in [roots[np.abs(roots) < reach]]
    )
    return Panel("Poles and zeros in the s plane", Axis(least_span=0.5), Axis(least_span=0.5), traces, "plane")
