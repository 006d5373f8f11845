"""The bench that drives a subcircuit's ports: a current source and 50 Ω on each."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import SimulationFailed, SimulationOverdue
from spiceplug.core.response import Z0, Kind
from spiceplug.core.subcircuit import Subcircuit
from spiceplug.core.units import format_quantity
from spiceplug.rendering.engine import render
from spiceplug.runtime import progress
from spiceplug.runtime.children import cores
from spiceplug.simulation.simulator import Deck, identify, in_parallel, worker
from spiceplug.simulation.sweep import sweep

T = TypeVar("T")
Pulse = Sequence[tuple[float, float]]

KLU_FROM = 42  # the first ngspice that has that solver
_KLU_PORTS, _KLU_LINES = 16, 4000  # in a smaller deck it measures no faster than the usual solver
_WORTH_SHARING = 2e7  # lines × points × drives: about a second, which pays for starting another worker
_PULSE = np.sin(np.linspace(0, np.pi, 9)) ** 2
PULSE_VOLTS = 0.01  # small, so that a model with diodes stays linear


def has_klu() -> bool:
    version = re.match(r"\d+", identify()[1])
    return version is not None and int(version[0]) >= KLU_FROM


@dataclass(frozen=True)
class PortBench:
    model: Subcircuit
    kind: Kind
    timeout: float | None = None

    @property
    def ports(self) -> int:
        return len(self.model.ports)

    @cached_property
    def nodes(self) -> list[str]:
        return [f"port{port + 1}" for port in range(self.ports)]

    @cached_property
    def _quiet(self) -> Deck:
        return self._deck()

    @property
    def suits_klu(self) -> bool:
        return self.ports > _KLU_PORTS and self.model.lines > _KLU_LINES

    def _solved(self, run: Callable[[Deck], T], pulse: Pulse = (), shares: Array | None = None) -> T:
        """By KLU where that is faster. It needs an operating point even for AC, so the usual solver stands by."""
        if self.suits_klu and has_klu():
            try:
                return run(self._deck(pulse, shares, klu=True))
            except SimulationOverdue:
                raise
            except SimulationFailed:
                pass
        return run(self._deck(pulse, shares) if pulse else self._quiet)

    def _transient(self, step: float, stop: float, pulse: Pulse, shares: Array | None = None) -> Array:
        """A row of times, and one for each port's voltage."""

        def run(deck: Deck) -> Array:
            with worker() as ngspice:
                return ngspice.run(deck, [f"tran {step!r} {stop!r} 0 {step!r}"], ["time", *self.nodes])[0][0]

        return self._solved(run, pulse, shares)

    def _deck(self, pulse: Pulse = (), shares: Array | None = None, klu: bool = False, summed: bool = False) -> Deck:
        wired = dict.fromkeys(self.model.reference, "0") | dict(zip(self.model.ports, self.nodes, strict=True))
        nodes = [wired.get(pin, f"open{index}") for index, pin in enumerate(self.model.pins)]
        text = render(
            "bench/ports.cir",
            model=self.model,
            nodes=nodes,
            open=[node for node in nodes if node.startswith("open")],
            ports=range(1, self.ports + 1),
            impedance=self.kind == "z",
            pulse=pulse,
            summed=summed,
            klu=klu,
            share=self._shares if shares is None else shares,
        )
        return Deck(text, self.timeout or 60 + self.model.lines / 50)

    @property
    def _shares(self) -> Array:
        """Unequal pulses, so that no mode of a symmetric model is left unexcited."""
        return 1 / np.sqrt(np.arange(1, self.ports + 1))

    def response(self, frequency: Array) -> Array:
        """Z or S: one matrix per frequency, with each port driven in turn."""
        return self.driven(frequency, np.eye(self.ports))

    def driven(self, frequency: Array, drives: Array) -> Array:
        """The response times `drives`, which has one column of port amplitudes per run."""
        work = self.model.lines * len(frequency) * drives.shape[1]

        def run(deck: Deck, drive: int) -> Array:
            if work > _WORTH_SHARING / 10:
                progress.report(f"simulating: drive {drive + 1} of {drives.shape[1]}")
            setup = [
                f"alter iport{port} {setting}"
                for port, wave in enumerate(drives[:, drive].tolist(), 1)
                for setting in (f"acmag={abs(wave)!r}", f"acphase={float(np.angle(wave, deg=True))!r}")
            ]
            with worker() as ngspice:
                return sweep(ngspice, deck, frequency, self.nodes, setup)

        jobs = cores() if work > _WORTH_SHARING else 1
        volts = np.stack(
            self._solved(lambda deck: in_parallel(partial(run, deck), range(drives.shape[1]), jobs)), axis=2
        )
        return volts if self.kind == "z" else 2 * volts / Z0 - drives

    def noise(self, frequency: Array, weights: Array) -> Array:
        """V²/Hz of weighted sums of the ports' voltages. `weights` has a row per sum, in a matrix per frequency."""
        commands = []
        for hertz, sums in zip(frequency.tolist(), weights.tolist(), strict=True):
            commands.append(f"alter lturn inductance={1 / (2 * np.pi * hertz)!r}")
            for row in sums:
                for port, weight in enumerate(row, 1):
                    commands += [f"alter greal{port} gain={weight.real!r}", f"alter gimag{port} gain={weight.imag!r}"]
                commands.append(f"noise v(sum) iport1 lin 1 {hertz!r} {hertz!r}")
        with worker() as ngspice:
            results, _ = ngspice.run(self._deck(summed=True), commands, ["onoise_spectrum"])
        return np.reshape(results, weights.shape[:2]) ** 2

    def operating_point(self) -> tuple[Array, list[str]]:
        """The port voltages with 1 mA into the first port, and ngspice's warnings."""
        with worker() as ngspice:
            commands = ["alter iport1 dc=1e-3", "op", "alter iport1 dc=0"]
            results, warnings = ngspice.run(self._quiet, commands, self.nodes)
        return results[0][:, 0], warnings

    def pulsed(self, step: float, steps: int) -> tuple[Array, Array]:
        """Times, and the port voltages in units of the incoming wave, for one smooth pulse into every port."""
        pulse = [(index * step, 2 * PULSE_VOLTS / Z0 * height) for index, height in enumerate(_PULSE.round(9).tolist())]
        rows = self._transient(step, step * steps, pulse)
        return rows[0], rows[1:].T / PULSE_VOLTS

    def outgoing(self, times: Array, wave: Array, shares: Array) -> Array:
        """The waves out of the ports at evenly spaced `times`, when `wave` times its share goes into each."""
        bends = np.flatnonzero(np.abs(np.diff(wave, 2, prepend=0, append=wave[-1])) > 1e-6)
        drive = np.column_stack([times, 2 * PULSE_VOLTS / Z0 * wave])[: bends[-1] + 2]
        time, *volts = self._transient(float(times[1]), float(times[-1]), drive.tolist(), shares)
        if time[-1] < 0.999 * times[-1]:
            raise SimulationFailed(f"ngspice stopped at {format_quantity(time[-1], 's')}")
        found = np.column_stack([np.interp(times, time, each - each[0]) for each in volts])
        return found / PULSE_VOLTS - np.outer(wave, shares)
