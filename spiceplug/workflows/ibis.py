"""`build` and `info` on an IBIS file."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from spiceplug.core.errors import InputError
from spiceplug.core.ibis import Buffer, Chip, Component, IbisFile
from spiceplug.core.names import subcircuit_name
from spiceplug.importers.ibis.choice import choose
from spiceplug.importers.ibis.pads import supply_of
from spiceplug.options.modelling import IBIS_OPTIONS, Options
from spiceplug.options.settings import flag
from spiceplug.rendering.netlist import render_header, render_subcircuit
from spiceplug.rendering.panels import COLOURS, Axis, Panel, Trace
from spiceplug.runtime.timing import Seconds, timed
from spiceplug.synthesizers.ibis import chip_design
from spiceplug.validation.ibis.currents import Sweep
from spiceplug.validation.ibis.impedances import expected
from spiceplug.validation.ibis.judge import MANY_PORTS, judge_chip
from spiceplug.workflows.loading import for_ngspice
from spiceplug.workflows.results import Model

_BAND = 1e5, 3e9  # that of conducted EMC tests, with room; above it a lead is no longer one lump
_POINTS, _FEWEST_POINTS = 181, 10
_USED = (*IBIS_OPTIONS, "name", "dialect", "tol", "view_tol", "band", "every_port", "timeout")
_MOST_PLOTTED = 1.0  # amperes


@dataclass(frozen=True, eq=False, repr=False)
class ChipModel(Model):
    """A model of IBIS pins. Its `data` is the small-signal response that the file's values give."""

    _chip: Chip
    _sweeps: tuple[Sweep, ...]

    def to_dict(self) -> dict[str, Any]:
        chip = self._chip
        pins = [
            {"pin": pin, "model": pad.model, "state": pad.state} for pin, pad in zip(chip.pins, chip.pads, strict=False)
        ]
        facts = {
            "component": chip.component,
            "corner": chip.corner,
            "supply_v": chip.supply if chip.pads else None,
            "pins": pins or [{"pin": pin} for pin in chip.pins],
            "current_error": max((float(sweep.error.max()) for sweep in self._sweeps), default=None),
        }
        return super().to_dict() | {"ibis": facts}

    def _own_panels(self) -> list[Panel]:
        if not self._sweeps:
            return []
        sweep, traces = self._sweeps[0], []
        for row, (pin, colour) in enumerate(zip(self._chip.pins, COLOURS, strict=False)):
            shown = np.abs(sweep.tabulated[row]) <= max(_MOST_PLOTTED, np.abs(sweep.tabulated[row]).min())
            volts = sweep.volts[row, shown]
            traces.append(Trace(f"pin {pin} tables", volts, sweep.tabulated[row, shown], "data", colour))
            traces.append(Trace(f"pin {pin} ngspice", volts, sweep.simulated[row, shown], "model", colour))
        title = f"Current into the pin, at a supply of {sweep.supply:g} V"
        return [Panel(title, Axis("V"), Axis("A", prefixed=True, least_span=1e-6), tuple(traces))]


def build_chip(file: IbisFile, options: Options, reading: float = 0.0) -> ChipModel:
    chip = choose(file, options)
    design, synthesizing = timed(lambda: chip_design(chip))
    data = expected(replace(chip, origin=chip.origin.warning(*_unused(options))), _frequencies(chip, options))
    ending = "_".join(chip.labels) if len(chip.pins) <= 4 else f"{len(chip.pins)}_pins"
    name = subcircuit_name(options.name, f"{chip.component[:30]}_{ending if chip.pads else 'package'}", options.dialect)
    text = render_subcircuit(design.circuit, name, options.dialect)
    runnable = for_ngspice(text, name, design.circuit, options)
    (verdict, sweeps), simulating = timed(lambda: judge_chip(runnable, chip, data, options))
    design, origin = replace(design, warnings=data.origin.warnings), data.origin
    netlist = render_header(design, data, verdict, name, options.dialect) + text
    built = name, netlist, len(design.circuit.elements), file, data, verdict, origin.notes, origin.warnings
    return ChipModel(*built, Seconds(reading, synthesizing, simulating), options.dialect, design, chip, tuple(sweeps))


def _unused(options: Options) -> list[str]:
    given = [flag(f.name) for f in fields(options) if f.name not in _USED and getattr(options, f.name) != f.default]
    return [f"nothing is fitted to an IBIS file, so {', '.join(given)} has no effect"] if given else []


def _frequencies(chip: Chip, options: Options) -> Any:
    low, high = options.band or _BAND
    low, high = low or min(_BAND[0], high / 10), max(_BAND[1], 10 * low) if high == np.inf else high
    if not 1 <= low < high <= 1e12:
        raise InputError("--band must be a range between 1 Hz and 1 THz here")
    ports = len(chip.pins) * (1 if chip.pads else 2)
    return np.geomspace(low, high, _POINTS if ports <= MANY_PORTS else _FEWEST_POINTS)


def ibis_facts(file: IbisFile) -> dict[str, Any]:
    return {
        "kind": "ibis",
        "ibis_version": file.version,
        "components": [_component_facts(component) for component in file.components],
        "selectors": {name: list(models) for name, models in file.selectors.items()},
        "models": [_model_facts(buffer) for buffer in file.models.values()],
    }


def _component_facts(component: Component) -> dict[str, Any]:
    return {
        "name": component.name,
        "manufacturer": component.manufacturer,
        "package_model": component.package_model,
        "pins": [{"pin": pin.name, "signal": pin.signal, "model": pin.model} for pin in component.pins],
    }


def _model_facts(buffer: Buffer) -> dict[str, Any]:
    split = [corners[0] for name, corners in buffer.values.items() if name.startswith("c comp ")]
    return {
        "name": buffer.name,
        "type": buffer.kind,
        "supply_v": supply_of(buffer, 0),
        "c_comp_f": sum(split) if split else buffer.values.get("c comp", [None])[0],
        "tables": list(buffer.tables),
        "submodels": [name for name, _ in buffer.submodels],
    }
