"""The step response that shows how a part settles: its span and edge, and the sweep filled in down to DC."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from spiceplug.core.arrays import Array
from spiceplug.measurement.length import Length
from spiceplug.measurement.step import edge, fastest_rise, step_response

_CORNER = 0.3  # of its level: where a response has moved so far from DC, it has its first corner
_PERIODS = 0.8  # of that corner: 16 time constants of one pole, or two cycles of a resonance
_DELAYS = 2.5  # of a long part: the echo from the far end comes back in that time
_FEWEST_RISES, _MOST_RISES, _TIMES = 12, 100, 500
_FINE = 16  # spans in the period of an even sweep: what has not settled by then folds back
_BELOW = np.geomspace(1e-5, 1, 150, endpoint=False)  # of the first frequency
_TURNS = 0.05  # of the move from DC to the first point: the least that must lie along the real axis to show a corner


@dataclass(frozen=True, eq=False)
class Settling:
    """Time 0 is the middle of the edge. `guessed` is the sweep's first frequency, if the corner lies below that."""

    times: Array
    rise: float
    steps: tuple[Array, ...]
    guessed: float | None


def settling(frequency: Array, sweeps: list[Array], length: Length, relative: bool) -> Settling | None:
    """`frequency` starts at 0 Hz, and each sweep has a column per output. The first sweep's first column sets the span.

    Its corner is taken against its highest value or, if `relative`, against that at DC.
    None if the response moves far below the sweep, in a way that no one pole explains.
    """
    main, fastest, guessed = sweeps[0][:, 0], fastest_rise(frequency), None
    if length.long:
        span = _DELAYS * length.delay
    else:
        level = _CORNER * (abs(main[0]) if relative else np.abs(main).max())
        guessed = float(frequency[1]) if abs(main[1] - main[0]) > level else None
        if guessed and not _has_corner(main[1] - main[0]):
            return None
        tried = np.append(frequency[1] * _BELOW, frequency[1:])
        moved = np.abs(_filled(frequency, sweeps[0], tried)[:, 0] - main[0]) > level
        span = max(_PERIODS / tried[np.argmax(moved) if moved.any() else -1], _FEWEST_RISES * fastest)
    rise = max(fastest, span / _MOST_RISES)
    if not length.long:
        even = np.arange(0, frequency[-1] * min(1, 1.5 * fastest / rise), 1 / (_FINE * span))
        frequency, sweeps = even, [_filled(frequency, each, even) for each in sweeps]
    times = np.linspace(0, span + 3 * rise, _TIMES)
    steps = tuple(step_response(frequency, each, times, rise) for each in sweeps)
    return Settling(times - np.interp(0.5, edge(times, rise), times), rise, steps, guessed)


def _has_corner(move: Array) -> Array:
    """One stable pole moves a response along a semicircle, so that the two parts of the move have the same sign."""
    return (move.real * move.imag > 0) & (np.abs(move.real) > _TURNS * np.abs(move))


def _filled(frequency: Array, sweep: Array, at: Array) -> Array:
    """Below the first point: the one pole that joins it to DC, or else a parabola with the slope of a delay."""
    move, x = sweep[1] - sweep[0], at[at < frequency[1], None] / frequency[1]
    with np.errstate(all="ignore"):
        pole = x / ((1 / move).real * x + 1j * (1 / move).imag)
    below = sweep[0] + np.where(_has_corner(move), pole, move.real * x**2 + 1j * move.imag * x)
    return np.vstack([below, CubicSpline(np.log(frequency[1:]), sweep[1:])(np.log(at[len(x) :]))])
