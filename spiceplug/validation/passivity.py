"""Whether a model can give out energy: proved from its elements where that is possible, sampled otherwise."""

from collections.abc import Iterable

import numpy as np

from spiceplug.core.arrays import Array, largest_gain
from spiceplug.core.circuit import Circuit, Design, Element
from spiceplug.core.response import Response, to_scattering
from spiceplug.core.units import format_band, format_quantity
from spiceplug.core.verdict import Finding
from spiceplug.simulation.ports import PortBench
from spiceplug.validation.poles import line_delays, poles_of

_GAIN = 1 + 1e-7  # ngspice's rounding stays below this, even with a micro-ohm ahead of a picofarad
_REACH = 1e3  # how far beyond each end of the band to look
_ZOOMS = 4
_UNSEEN_PEAK = 2  # 6 dB: a gain that goes on rising a little beyond the band is no artefact
_FEWEST, _PER_TURN = 600, 6  # points up to three times the band: at least, and for each ripple of the longest line
_MOST_WORK = 2e8  # lines × points × drives: about ten seconds
_MOST_RESONANCES = 40
_SHARPEST = 1e-8  # a narrower resonance is lost in the rounding of its frequency


def fitted_passivity(design: Design) -> Finding:
    """The outcome of the proof on the model that the circuit realises."""
    if not design.proved_passive:
        return Finding(
            "passivity", False, "not passive" if design.rational else "not passive, or too nearly so to prove"
        )
    how = "bounding the gain between samples and beyond them" if design.by_bounds else "the Hamiltonian test"
    return Finding("passivity", True, f"proved at all frequencies by {how}")


def passive_by_construction(circuit: Circuit) -> bool:
    """Whether stored energy and dissipated power are both never negative, whatever the node voltages.

    That holds for positive R, L and C, and also for gyrators, coupled inductors and capacitive couplings.
    """
    by_kind = {kind: [item for item in circuit.elements if item.kind == kind] for kind in "RLCKGE"}
    if by_kind["E"] or any(item.value <= 0 for item in by_kind["L"]) or any(not item.value for item in by_kind["R"]):
        return False
    coils = {item.name: index for index, item in enumerate(by_kind["L"])}
    coupling = np.eye(len(coils))
    for item in by_kind["K"]:
        first, second = (coils[name] for name in item.nodes)
        coupling[first, second] = coupling[second, first] = item.value
    return (
        (not by_kind["K"] or bool(np.linalg.eigvalsh(coupling)[0] >= -1e-14))
        and _never_negative(by_kind["C"], circuit.pins[-1])
        and _never_negative(by_kind["R"] + by_kind["G"], circuit.pins[-1])
    )


def _never_negative(elements: list[Element], reference: str) -> bool:
    """Whether the symmetric part of these elements' nodal matrix is positive semidefinite."""
    if all(item.kind != "G" and item.value > 0 for item in elements):
        return True
    index = {node: row for row, node in enumerate(dict.fromkeys([reference, *(n for e in elements for n in e.nodes)]))}
    matrices = np.zeros((2, len(index), len(index)))
    for item in elements:
        value = 1 / item.value if item.kind == "R" else item.value
        for row, row_sign in zip(item.nodes[:2], (1, -1), strict=True):
            for column, sign in zip(item.nodes[-2:], (1, -1), strict=True):
                matrices[int(item.kind == "G"), index[row], index[column]] += row_sign * sign * value
    total = (matrices + matrices.mT).sum(axis=0)[1:, 1:]  # sources apart, so that a gyrator cancels exactly
    size = np.sqrt(np.abs(total).max(axis=1)) + 1e-150
    return bool(np.linalg.eigvalsh(total / np.outer(size, size))[0] >= -1e-13)


def around(frequency: Array, per_decade: int) -> Array:
    """Frequencies from far below the band to far above it."""
    low, high = float(frequency[frequency > 0][0]) / _REACH, float(frequency[-1]) * _REACH
    return np.geomspace(low, high, int(per_decade * np.log10(high / low)))


def gain_of(values: Array, bench: PortBench) -> Array:
    return largest_gain(to_scattering(values, bench.kind))


def sampled_passivity(bench: PortBench, frequency: Array, values: Array) -> tuple[Finding, tuple[Array, Array]]:
    """Sweep in and around the band, then close in on the highest peaks. `values` are known at `frequency`."""
    edges = around(frequency, 3)
    turns = 3 * frequency[-1] * max(line_delays(bench.model), default=0.0)
    most = max(_FEWEST, int(_MOST_WORK / (bench.model.lines + 100) / bench.ports))
    inside = np.linspace(0, 3 * frequency[-1], 1 + int(np.clip(_PER_TURN * turns, _FEWEST, most)))[1:]
    grid, gain = frequency, gain_of(values, bench)
    sweeps = [inside, *_between(edges[:-1], edges[1:], 24)]
    sweeps += _across_resonances(bench, np.unique(np.concatenate([frequency, *sweeps])), frequency[-1])
    for _ in range(_ZOOMS + 1):
        fresh = np.concatenate(sweeps)
        grid, first = np.unique(np.concatenate([grid, fresh]), return_index=True)
        gain = np.concatenate([gain, gain_of(bench.response(fresh), bench)])[first]
        if gain.max() > _GAIN or not len(peaks := _promising_peaks(gain)):
            break
        peaks = peaks[grid[peaks + 1] - grid[peaks - 1] > 1e-8 * grid[peaks]]
        if not (sweeps := _between(grid[peaks - 1], grid[peaks + 1], 13)):
            break
    worst = int(np.argmax(gain))
    if gain[worst] > _GAIN:
        size = f"{gain[worst]:.5g}" if gain[worst] > 1.001 else f"1 + {gain[worst] - 1:.2g}"
        detail = f"not passive: the gain is {size} at {format_quantity(grid[worst], 'Hz')} (sampled)"
    else:
        detail = f"no gain at {len(grid)} frequencies from {format_band(grid[0], grid[-1])}; sampled, not proved"
    return Finding("passivity", bool(gain[worst] <= _GAIN), detail), (grid, gain)


def unseen_peak(gain: tuple[Array, Array], data: Response) -> list[Finding]:
    """A remark on an active model that has far more gain outside the band than the data has anywhere."""
    (frequency, found), most = gain, max(float(largest_gain(data.s).max()), 1.0)
    outside = np.where((frequency < data.band[0]) | (frequency > data.band[1]), found, 0.0)
    if outside.max() <= _UNSEEN_PEAK * most:
        return []
    peak = f"{20 * np.log10(outside.max()):.1f} dB at {format_quantity(frequency[outside.argmax()], 'Hz', 3)}"
    detail = f"the model's gain is {peak}, outside the band; the data's is at most {20 * np.log10(most):.1f} dB"
    return [Finding("peak", False, detail, required=False)]


def _across_resonances(bench: PortBench, grid: Array, top: float) -> list[Array]:
    """Short sweeps across the poles that are too sharp for `grid`, the sharpest first."""
    poles = poles_of(bench.model, top)
    poles = poles[(poles.imag > grid[0]) & (poles.imag < grid[-1]) & (np.abs(poles.real) > _SHARPEST * poles.imag)]
    resolved = np.abs(poles.real) / np.diff(grid)[np.searchsorted(grid, poles.imag) - 1]
    poles = poles[np.argsort(resolved)[: min(_MOST_RESONANCES, np.count_nonzero(resolved < 1))]]
    reach = np.minimum(2.5 * np.abs(poles.real), poles.imag / 2)
    return _between(poles.imag - reach, poles.imag + reach, 11)


def _between(lows: Iterable[float], highs: Iterable[float], points: int) -> list[Array]:
    return [np.linspace(low, high, points + 2)[1:-1] for low, high in zip(lows, highs, strict=True)]


def _promising_peaks(gain: Array) -> Array:
    """The local maxima that are nearest to 1 for how sharply they rise."""
    rise = gain[1:-1] - np.minimum(gain[:-2], gain[2:])
    peaks = np.flatnonzero((gain[1:-1] >= np.maximum(gain[:-2], gain[2:])) & (rise > 1e-9))
    shortfall = (_GAIN - gain[peaks + 1]) / rise[peaks]
    return peaks[np.argsort(shortfall)[: min(12, np.count_nonzero(shortfall < 100))]] + 1
