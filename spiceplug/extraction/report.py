"""The page and the plots of an extraction."""

from pathlib import PurePath

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.units import format_quantity
from spiceplug.extraction import readout, tables
from spiceplug.extraction.identify import Identified
from spiceplug.rendering.comparison import Comparison
from spiceplug.rendering.engine import render
from spiceplug.rendering.figures import comparison_panels
from spiceplug.rendering.graph import graph_of
from spiceplug.rendering.panels import COLOURS, GREY, Axis, Panel, Trace, thinned

_CLOSE = 2.0  # |Ω| of the plots of the pass band
_HAS_DELAY = 0.05  # of the peak of |S21|: below it, zeros and noise swamp the group delay
_APERTURE = 200  # steps across that range, at most: a finer difference would show mostly noise


def headline(found: Identified) -> str:
    center, width = (format_quantity(value, "Hz", 9) for value in (found.band.center, found.band.bandwidth))
    form = f"as in {found.request.form}" if found.request.topology else found.request.form
    return f"order {found.orders.general.order}, {form}, centre {center}, bandwidth {width}"


def render_extraction(result: Comparison, found: Identified, matrix: CouplingMatrix, comparable: bool) -> str:
    width, differences = found.band.bandwidth, readout.differences_of(found) if comparable else ()
    changes = {item.nodes: item.difference for item in differences if item.significant}
    names = readout.node_names(matrix.nodes)
    cells = [[f"{value:z.4f}" if value else "·" for value in row] for row in matrix.matrix.real.tolist()]
    first = f" The largest difference from the design is in {differences[0].name}." if changes else ""
    return render(
        "report/extraction.html",
        result=result,
        summary=f"The coupling matrix of {PurePath(result.data.origin.name).name}: {headline(found)}.{first}",
        panels=[panel.to_dict() for panel in filter_panels(result, found) + comparison_panels(result)[:3]],
        graph=graph_of(matrix, changes, names),
        tuning=differences and tables.tuning_table(differences, width),
        resonators=tables.resonator_table(readout.resonators_of(found), width),
        couplings=tables.coupling_table(readout.couplings_of(found), width),
        dropped=readout.dropped_of(found),
        lines=tables.line_table(readout.lines_of(found)),
        matrix=[["", *names], *([name, *row] for name, row in zip(names, cells, strict=True))],
    )


def filter_panels(result: Comparison, found: Identified) -> list[Panel]:
    """The pass band and the group delay, of the measurement, of ngspice's run, and of the design."""
    omega = found.band.omega(result.data.frequency)
    near = np.flatnonzero(np.abs(omega) <= max(_CLOSE, np.sort(np.abs(omega))[3]))
    f, shown = result.data.frequency[near], [("measured", "data", result.data.values[near])]
    if result.verdict.simulated:
        shown.append(("ngspice", "model", result.verdict.simulated.values[near]))
    if found.request.design:
        shown.append(("design", "limit", _designed(found, omega[near])))
    kept, step = thinned(*np.abs(shown[0][2][:, :, 0]).T), 1 + len(f) // _APERTURE
    sizes, delays = [], []
    for name, style, s in shown:
        for row, colour in zip((1, 0), COLOURS, strict=False):
            decibels = 20 * np.log10(np.abs(s[kept, row, 0]) + 1e-30)
            sizes.append(Trace(f"S{row + 1}1 {name}", f[kept], decibels, style, colour))  # type: ignore[arg-type]
        colour = GREY if name == "design" else COLOURS[0]
        delays.append(Trace(name, *_group_delay(f[::step], s[::step, 1, 0]), style, colour))  # type: ignore[arg-type]
    across = Axis("Hz", False, True)
    return [
        Panel("Pass band", across, Axis("dB", depth=80), tuple(sizes)),
        Panel("Group delay of S21, without the lines", across, Axis("s", False, True), tuple(delays)),
    ]


def _designed(found: Identified, omega: Array) -> Array:
    """A lossless design is given the mean of the measured losses."""
    plan = found.request.design
    assert plan
    capacitors = np.pad(np.ones(plan.order), 1)
    loss = plan.loss if plan.loss.any() else capacitors * max(readout.own_losses(found.solution.fit.network).mean(), 0)
    return CouplingMatrix(plan.matrix - 1j * np.diag(loss), capacitors, (0, plan.order + 1)).scattering(omega)


def _group_delay(f: Array, through: Array) -> tuple[Array, Array]:
    delay = -np.angle(through[1:] * through[:-1].conj()) / (2 * np.pi * np.diff(f))
    seen = np.minimum(np.abs(through[1:]), np.abs(through[:-1])) >= _HAS_DELAY * np.abs(through).max()
    return (f[1:] + f[:-1]) / 2, np.where(seen, delay, np.nan)
