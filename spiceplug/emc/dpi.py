"""`dpi`: what direct power injection does to a pin, and what the pin sends to an emission receiver."""

import itertools
import re
from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

import numpy as np

from spiceplug.core.arrays import Array, frozen
from spiceplug.core.errors import InputError, input_error
from spiceplug.core.units import format_band, format_quantity
from spiceplug.core.verdict import Finding
from spiceplug.emc.bench import PinBench
from spiceplug.emc.immunity import FIGURES, Point, transient_point
from spiceplug.emc.options import BenchOptions, dbm
from spiceplug.emc.result import BenchResult
from spiceplug.emc.steady_state import Drive
from spiceplug.emc.wiring import on_bench
from spiceplug.importers.spice.cards import Library
from spiceplug.options.outputs import split_outputs
from spiceplug.options.settings import parse_settings
from spiceplug.runtime import progress
from spiceplug.runtime.children import cores
from spiceplug.runtime.files import write_atomically
from spiceplug.simulation.simulator import in_parallel, warm_up
from spiceplug.workflows.loading import load_library
from spiceplug.workflows.models import understood
from spiceplug.workflows.results import write_extras

Run = tuple[dict[str, Array], list[Finding], str]


def dpi(model: Any, **options: Any) -> BenchResult:
    """Run a pin's model on the injection or emission bench in ngspice.

    `model` is a path, netlist text or a built `Model`. The options are those of `spiceplug dpi`.
    """
    outputs, rest = split_outputs("dpi", options, model)
    result = _run(model, parse_settings(BenchOptions, "dpi", rest))
    for path, content in ((outputs.output, result.to_csv()), (outputs.save_deck, result.deck)):
        if path:
            write_atomically(path, content)
    write_extras(result, outputs)
    return result


def _run(model: Any, settings: BenchOptions) -> BenchResult:
    warm_up()
    library, frequency = load_library(model), _frequencies(settings)
    bench, wiring = on_bench(understood(library, settings.subckt, (2,)), settings)
    rest = bench.at_rest() if settings.transient or "." in (settings.probe or "") else None
    if rest is not None and bench.probe not in rest:
        raise input_error(library.origin.name, f"{bench.model.name} has no node {settings.probe!r}")
    columns, findings, deck = (
        _in_time(bench, rest, frequency) if rest and settings.transient else _small_signal(bench, frequency)
    )
    if settings.limit:
        findings.insert(0, _immunity(columns, settings))
    warnings = (*library.origin.warnings, *wiring, *_cautions(library, bench, frequency))
    table = MappingProxyType({name: frozen(column, float) for name, column in columns.items()})
    return BenchResult(bench.model.name, table, tuple(findings), tuple(_described(bench)), warnings, deck, settings)


def _frequencies(options: BenchOptions) -> Array:
    if options.frequencies:
        return np.unique(options.frequencies)
    low, high = options.band[0] or BenchOptions.band[0], options.band[1]
    high = BenchOptions.band[1] if high == np.inf else high
    if low > high:
        raise InputError("--band needs both its ends here")
    return np.unique(
        np.geomspace(low, high, 1 if low == high else options.points or (13 if options.transient else 401))
    )


def _small_signal(bench: PinBench, frequency: Array) -> Run:
    columns, options = bench.small_signal(frequency), bench.options
    if options.limit:
        with np.errstate(divide="ignore"):
            margin = 20 * np.log10(options.limit / columns.get("probe_voltage_peak_v", columns["pin_voltage_peak_v"]))
        columns["immunity_dbm"] = dbm(options.power) + margin
    return columns, [], bench.saved_sweep(frequency)


def _in_time(bench: PinBench, rest: dict[str, float], frequency: Array) -> Run:
    options, done = bench.options, itertools.count(1)

    def run(at: float) -> Point:
        point = transient_point(Drive(bench, rest, at, options.power))
        progress.report(f"steady state: {next(done)} of {len(frequency)} frequencies")
        return point

    points = in_parallel(run, frequency.tolist(), options.jobs or cores())
    names = [*FIGURES, "immunity_dbm"] if options.limit else FIGURES
    columns = {name: np.array([point.figures.get(name, np.nan) for point in points]) for name in names}
    findings = [
        Finding("steady state", False, f"none at {format_quantity(at, 'Hz')}: {point.failure}")
        for at, point in zip(frequency, points, strict=True)
        if point.failure
    ] or [Finding("steady state", True, "reached at every frequency")]
    worst = int(
        np.argmax(
            np.nan_to_num(-columns["immunity_dbm"] if options.limit else columns["probe_voltage_peak_v"], nan=-np.inf)
        )
    )
    return {"frequency_hz": frequency} | columns, findings, points[worst].deck


def _immunity(columns: dict[str, Array], options: BenchOptions) -> Finding:
    frequency, level, power = columns["frequency_hz"], columns["immunity_dbm"], dbm(options.power)
    limit = format_quantity(options.limit or 0, "V")
    if np.isnan(level).all():
        return Finding("immunity", False, "not found at any frequency")
    worst, below = int(np.nanargmin(level)), frequency[level < power]
    if level[worst] == np.inf:
        return Finding("immunity", True, f"{limit} is not reached at any power that was tried")
    detail = f"{limit} is reached at {level[worst]:.1f} dBm and {format_quantity(frequency[worst], 'Hz')}"
    if len(below):
        where = f"{len(below)} of {len(frequency)} frequencies, within {format_band(below[0], below[-1])}"
        return Finding("immunity", False, f"{detail}; it is below {power:.4g} dBm at {where}")
    return Finding("immunity", True, f"{detail}, which is {level[worst] - power:.1f} dB above the test power")


def _described(bench: PinBench) -> Iterator[str]:
    options, pins = bench.options, dict(zip(bench.model_nodes, bench.model.pins, strict=True))
    parts = [(options.coupling_capacitor, "F"), (bench.series_resistor, "Ω")]
    through = f"the path {bench.path.name}" if bench.path else " and ".join(format_quantity(*p) for p in parts if p[0])
    if options.bench == "emission":
        ends = f"{options.shunt_resistor:g} Ω across a {options.receiver_resistance:g} Ω receiver"
        yield f"1 V behind pin {pins['pin']}, through {through}, into {ends}"
    else:
        source = f"{dbm(options.power):.4g} dBm forward from {options.source_resistance:g} Ω"
        yield f"{source}, through {through}, into pin {pins['pin']}"
    if bias := [format_quantity(*p) for p in ((options.bias_inductor, "H"), (options.bias_resistor, "Ω")) if p[0]]:  # type: ignore[arg-type]
        yield f"bias of {options.bias_voltage:g} V through {' and '.join(bias)}"
    units = {"R": "Ω", "L": "H", "C": "F", "V": "V"}
    loads = [
        f"{pins[t.pin]} {format_quantity(t.value, units[t.kind]) if t.kind in units else 'open'}" for t in bench.loads
    ]
    if loads:
        yield f"other pins: {', '.join(loads)}"
    if options.probe:
        yield f"probed node: {options.probe}"


def _cautions(library: Library, bench: PinBench, frequency: Array) -> Iterator[str]:
    if library.band and (frequency[0] < 0.99 * library.band[0] or frequency[-1] > 1.01 * library.band[1]):
        yield f"the model was checked from {format_band(*library.band)} only; outside that it is a guess"
    if bench.model.ac_only:
        yield f"{bench.model.ac_only}, so the model holds for small signals only, and --transient cannot run it"
    elif (
        not bench.options.transient
        and bench.options.bench == "dpi"
        and re.search(r"^[bdjmqswz]", bench.model.text, re.I | re.M)
    ):
        yield "the model is nonlinear, and this run is small-signal; --transient shows clamping and DC shift"
