"""The periodic steady state of a driven nonlinear bench, by shooting.

A DC shift settles with the coupling capacitor's time constant, which at 1 GHz can be millions of periods. So a
few periods are run from a trial state, and Newton's method moves that state until it no longer drifts. Its
slopes come from finite differences, at about one run per slow mode.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import InputError, SimulationFailed, SimulationOverdue
from spiceplug.emc.bench import PIN_CURRENT, PinBench
from spiceplug.simulation.simulator import worker

# Names come from the user's netlist and go into `.ic` and `alter`, so only plain ones are taken.
_STATE = re.compile(r"[\w.+-]+|l[\w.]*#branch")
_PERIODS = 2  # the drift is taken over this many, after as many for the start to die away
_STEPS = (128, 4096)  # per period
_SETTLED, _RESOLVED = 5e-4, 4e-3
_MOST_MODES = 30
_SLOWEST = 1e-9  # a mode that decays less than this in a run is a trapped charge, and is left where it is


@dataclass(frozen=True, eq=False)
class Cycle:
    """A run from `state`: the state halfway, the drift after that, and the last period, less its values at rest.

    The first half is left out of the drift because a device's inner nodes cannot be set, and jolt the start.
    """

    state: Array
    halfway: Array
    drift: Array
    pin: Array
    current: Array
    source: Array
    line: Array
    probe: Array

    @property
    def peak(self) -> float:
        return float(np.abs(self.probe).max())

    @property
    def shift(self) -> float:
        return float(self.probe.mean())


@dataclass(frozen=True, eq=False)
class Drive:
    """A state holds node voltages, and inductor currents times 50 Ω, in the order of `names`."""

    bench: PinBench
    rest: dict[str, float]
    frequency: float
    power: float
    steps: int = _STEPS[0]
    periods: int = _PERIODS

    def __post_init__(self) -> None:
        for model in (self.bench.model, self.bench.path, self.bench.filter):
            if model and model.ac_only:
                raise InputError(f"{model.ac_only}, which runs in AC analysis only; leave out --transient")

    @property
    def names(self) -> list[str]:
        return [name for name in self.rest if _STATE.fullmatch(name)]

    @property
    def _ohms(self) -> Array:
        return np.array([50.0 if "#" in name else 1.0 for name in self.names])

    def at_rest(self) -> Array:
        return np.array([self.rest[name] for name in self.names]) * self._ohms

    def _setup(self, state: Array) -> tuple[dict[str, float], list[str]]:
        start, step = (
            dict(zip(self.names, (state / self._ohms).tolist(), strict=True)),
            1 / (self.frequency * self.steps),
        )
        currents = [f"alter {name.split('#')[0]} ic={value!r}" for name, value in start.items() if "#" in name]
        return start, [*currents, f"tran {step!r} {(2 * self.periods * self.steps + 3) * step!r} 0 {step!r} uic"]

    def saved_deck(self, state: Array) -> str:
        start, commands = self._setup(state)
        settled = (self.periods + 3 / self.steps) / self.frequency
        return self.bench.text(self.power, self.frequency, start, commands=commands, settled=settled)

    def run(self, state: Array) -> Cycle:
        start, commands = self._setup(state)
        watched = ["pin", PIN_CURRENT, "source", "line", self.bench.probe]
        with worker() as ngspice:
            deck = self.bench.deck(self.bench.text(self.power, self.frequency, start))
            time, *rows = ngspice.run(deck, commands, ["time", *watched, *start])[0][0]
        if time[-1] * self.frequency < 2 * self.periods or not np.isfinite(rows).all():
            raise SimulationFailed("the transient stopped early")
        # The drift ends on one of ngspice's own time points, so that no interpolation blurs parts per million.
        span = self.periods / self.frequency
        end = time[np.argmin(np.abs(time - 2 * span))]
        states = (
            np.array([np.interp([span, end - span, end], time, row) for row in rows[len(watched) :]]).T * self._ohms
        )
        last = end - np.arange(self.steps) / (self.steps * self.frequency)
        waves = (np.interp(last, time, row) - self.rest[name] for name, row in zip(watched, rows, strict=False))
        return Cycle(state, states[0], states[2] - states[1], *waves)


def resolved(drive: Drive) -> tuple[Drive, Cycle]:
    """The steady state, and the drive with enough steps per period that twice as many change nothing."""
    drive, cycle = _first_steady_state(drive)
    while drive.steps < _STEPS[1]:
        finer = replace(drive, steps=2 * drive.steps)
        before, cycle = cycle, steady_state(finer, cycle.state)
        if np.all(np.abs(_figures(cycle) - _figures(before)) <= _RESOLVED * _scales(cycle)):
            return drive, cycle
        drive = finer
    raise SimulationFailed(f"the result still changes at {_STEPS[1]} steps per period")


def _figures(cycle: Cycle) -> Array:
    return np.array([cycle.peak, cycle.shift, np.abs(cycle.pin).max(), np.std(cycle.current)])


def _scales(cycle: Cycle) -> Array:
    return np.abs(_figures(cycle)) + np.array([1e-9, 0.02 * cycle.peak + 1e-9, 1e-9, 1e-12])


def _first_steady_state(drive: Drive) -> tuple[Drive, Cycle]:
    """Where Newton's method fails, longer runs at finer steps leave it less to do."""
    try:
        return drive, steady_state(drive, drive.run(drive.at_rest()).halfway)
    except SimulationFailed as failure:
        if drive.periods > _PERIODS or isinstance(failure, SimulationOverdue):
            raise
        return _first_steady_state(replace(drive, steps=2 * drive.steps, periods=4 * drive.periods))


def steady_state(drive: Drive, state: Array) -> Cycle:
    cycle, reach, setbacks = drive.run(state), drive.bench.source_volts(drive.power), 0
    for _ in range(60):
        newton = _linearised(drive, cycle, min(2e-4, 1e-3 * reach))  # well below a diode's 26 mV
        size = float(np.abs(newton(cycle)).max())
        # Where a step did not help, rounding is near, and ten times as much must do.
        if size <= (10 if setbacks else 1) * (_SETTLED * min(_scales(cycle)[1], reach) + 1e-6 * reach):
            return cycle
        better = _damped(drive, cycle, newton, min(1, reach / size))
        if (setbacks := setbacks + (better is None)) > 2:
            break
        cycle = better or drive.run(cycle.halfway)
    raise SimulationFailed("no periodic steady state was found")


def _linearised(drive: Drive, cycle: Cycle, nudge: float) -> Callable[[Cycle], Array]:
    """A function that says how far a cycle's halfway state is from the steady one, by the slopes at this cycle.

    Each nudged run shows a change of the halfway state and the change of drift that goes with it. The next nudge
    follows that drift (a Krylov sequence), until the modes that outlast half a run have all been seen.
    """
    ways = moves = drifts = np.zeros((len(cycle.state), 0))
    way = cycle.drift
    while ways.shape[1] < min(len(way), _MOST_MODES) and np.linalg.norm(way) > 0:
        ways = np.column_stack([ways, way / np.linalg.norm(way)])
        nudged = drive.run(cycle.state + nudge * ways[:, -1])
        move, drift = (nudged.halfway - cycle.halfway) / nudge, (nudged.drift - cycle.drift) / nudge
        share = moves.T @ move
        move, drift = move - moves @ share, drift - drifts @ share
        if (new := np.linalg.norm(move)) < 1e-3:
            break
        moves, drifts = np.column_stack([moves, move / new]), np.column_stack([drifts, drift / new])
        way = move + drift - ways @ (ways.T @ (move + drift))
        way = way * (np.linalg.norm(way) > 1e-6 * new)
    slopes = moves.T @ drifts - _SLOWEST * np.eye(moves.shape[1])

    def distance(other: Cycle) -> Array:
        seen = moves.T @ other.drift
        return other.drift - moves @ (seen + np.linalg.lstsq(slopes, seen, rcond=1e-13)[0])

    return distance


def _damped(drive: Drive, cycle: Cycle, newton: Callable[[Cycle], Array], share: float) -> Cycle | None:
    """As much of the step as brings the steady state nearer.

    The second try starts where the last run did: close to the end, that cancels the jolt of the restart.
    """
    step = newton(cycle)
    starts = [cycle.halfway + share * step, cycle.state + share * step]
    for tried, start in enumerate(starts + [cycle.halfway + share * 0.4**power * step for power in range(1, 6)]):
        try:
            trial = drive.run(start)
        except SimulationOverdue:
            raise
        except SimulationFailed:  # the step led to a state that ngspice cannot start from
            continue
        if np.linalg.norm(newton(trial)) < (0.8 if tried == 0 and share == 1 else 1) * np.linalg.norm(step):
            return trial
    return None
