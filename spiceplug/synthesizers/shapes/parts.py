"""First guesses for the two-terminal shapes, and the signs by which a part is taken to be one of them."""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.circuit import Circuit
from spiceplug.core.response import Response
from spiceplug.synthesizers.shapes.library import SHORTED, Guess

_SLIGHT = 0.03  # of the impedance beside it: the size at which an element that the sweep does not show starts
_REACTIVE = 0.2  # of |Z|: a smaller reactance tells no kind
_BEAD_Q = 2.0  # a part whose resonance is no sharper than this is made to lose
_WIDE = 2.0  # in a narrower sweep, a lead inductance only trades against the strongest mode
_MAIN = 0.7  # of all the capacitance
_MOST_MODES = 12
_STANDS_OUT = 1.5  # times the conductance on both sides


def swept(data: Response) -> tuple[Array, Array]:
    known = (data.frequency > 0) & (data.z != 0)
    return 2 * np.pi * data.frequency[known], data.z[known]


def first_reactance(z: Array) -> int:
    """The sign of the lowest reactance that stands out, or 0."""
    clear = np.flatnonzero(np.abs(z.imag) > _REACTIVE * np.abs(z))[:5]
    return int(np.sign(np.median(z.imag[clear]))) if len(clear) else 0


def low_slope(omega: Array, w: Array) -> float:
    """The inductance of an impedance, or the capacitance of an admittance, where it first stands out."""
    clear = np.flatnonzero(w.imag > _REACTIVE * np.abs(w))[:5]
    return float(np.median(w.imag[clear] / omega[clear])) if len(clear) else float(np.min(np.abs(w) / omega))


def series_rlc(omega: Array, z: Array) -> tuple[float, float, float]:
    """Of the lowest series resonance, or of one that is taken to lie above the sweep."""
    capacitance = low_slope(omega, 1 / z) if first_reactance(z) < 0 else float(3 / (omega[0] * abs(z[0])))
    beyond = np.flatnonzero(z.imag > _REACTIVE * np.abs(z))
    point = int(beyond[min(2, len(beyond) - 1)]) if len(beyond) else len(z) - 1
    reactance = max(z[point].imag + 1 / (omega[point] * capacitance), _SLIGHT * abs(z[point]))
    dip = z[np.argmin(np.abs(z[: point + 1]))]
    return max(dip.real, 1e-3 * abs(dip)), reactance / omega[point], capacitance


def lossy_coil(omega: Array, z: Array) -> tuple[float, float, float, float]:
    """The resistance in series with a coil, its inductance, and the resistance and capacitance across it."""
    inductance, falling = low_slope(omega, z), np.flatnonzero(z.imag < -0.7 * np.abs(z))
    peak = int(np.argmax(np.abs(z[: falling[0] + 1 if len(falling) else None])))
    y = 1 / z[peak]
    capacitance = max(y.imag + 1 / (omega[peak] * inductance), _SLIGHT * abs(y)) / omega[peak]
    return max(z[0].real, 1e-3 * abs(z[0])), inductance, 1 / max(y.real, 1e-3 * abs(y)), capacitance


def capacitor(data: Response) -> list[Guess]:
    return [Guess(dict(zip(("Resr", "Lesl", "Cmain"), series_rlc(*swept(data)), strict=True)))]


def inductor(data: Response) -> list[Guess]:
    omega, z = swept(data)
    series, inductance, across, capacitance = lossy_coil(omega, z)
    damping = _SLIGHT * min(inductance / capacitance / across, np.sqrt(inductance / capacitance))
    values = {"Rdc": series, "Lmain": inductance, "Rcore": across, "Cwind": capacitance, "Rwind": damping}
    return [Guess(values | {"Llead": _lead(omega, z, inductance)})]


def bead(data: Response) -> list[Guess]:
    omega, z = swept(data)
    values = dict(zip(("Rdc", "Lbead", "Rbead", "Cbead"), lossy_coil(omega, z), strict=True))
    return [Guess(values | {"Llead": _lead(omega, z, values["Lbead"])})]


def _lead(omega: Array, z: Array, inductance: float) -> float:
    return float(_SLIGHT * min(abs(z[-1]) / omega[-1], inductance))


def resonator(data: Response) -> list[Guess]:
    """A motional branch for each peak of the conductance, and C0 for the susceptance that they leave."""
    omega, z = swept(data)
    left: Array = 1 / z
    small = _SLIGHT * float(np.abs(z).min())
    values = {"R0": small, "Rlead": small, "Llead": small / omega[-1] if omega[-1] > _WIDE * omega[0] else SHORTED}
    branches = resonances(omega, 1 / z) or [_branch_at(omega, z, int(np.argmax(left.real)))]
    for number, (ohms, henries, farads) in enumerate(branches, 1):
        values |= {f"Rm{number}": ohms, f"Lm{number}": henries, f"Cm{number}": farads}
        left = left - 1 / (ohms + 1j * omega * henries + 1 / (1j * omega * farads))
    static = max(float(np.median(left.imag / omega)), _SLIGHT * float(np.median(1 / np.abs(z * omega))))
    return [Guess(values | {"C0": static})]


def resonances(omega: Array, y: Array) -> list[tuple[float, float, float]]:
    """R, L and C in series, for each peak of the conductance."""
    return [_branch_at(omega, 1 / y, peak) for peak in _modes(y)]


def _branch_at(omega: Array, z: Array, peak: int) -> tuple[float, float, float]:
    """Around its resonance a branch's impedance is R + 2jL·(ω − ω₀), even if no point lies on the peak."""
    near = np.arange(max(peak - 1, 0), min(peak + 2, len(z)))
    slope, offset = np.polyfit(omega[near] - omega[peak], z[near].imag, 1)
    slope = max(slope, 1e-3 * abs(z[peak]) / omega[peak])
    centre = np.clip(omega[peak] - offset / slope, omega[near[0]], omega[near[-1]])
    return max(z[peak].real, 1e-3 * abs(z[peak])), slope / 2, 2 / (slope * centre**2)


def _modes(y: Array) -> list[int]:
    """The highest peaks of the conductance that stand out on both sides, and out of the noise, by frequency."""
    g, found = y.real, []
    tops = np.flatnonzero((g[1:-1] > g[:-2]) & (g[1:-1] >= g[2:]) & (g[1:-1] > _REACTIVE * np.abs(y[1:-1]))) + 1
    for top in tops[np.argsort(-g[tops])][: 20 * _MOST_MODES]:
        sides = (side[: np.argmax(np.append(side, np.inf) > g[top])] for side in (g[top::-1], g[top:]))
        if all(_STANDS_OUT * side.min() < g[top] for side in sides):
            found.append(int(top))
    return sorted(found[:_MOST_MODES])


def looks_like_capacitor(data: Response) -> bool:
    return first_reactance(swept(data)[1]) < 0


def looks_like_resonator(data: Response) -> bool:
    """Its reactance turns capacitive again above a series resonance."""
    y = 1 / swept(data)[1]
    return bool(modes := _modes(y)) and bool((y.imag[modes[0] :] > 0).any())


def looks_like_inductor(data: Response) -> bool:
    return first_reactance(swept(data)[1]) > 0 and not looks_like_bead(data)


def looks_like_bead(data: Response) -> bool:
    omega, z = swept(data)
    _, inductance, across, capacitance = lossy_coil(omega, z)
    lossy = across * np.sqrt(capacitance / inductance) < _BEAD_Q and across < _BEAD_Q * np.abs(z).max()
    return first_reactance(z) > 0 and bool(lossy) and across > 10 * abs(z[0])


def has_one_main_capacitance(circuit: Circuit) -> bool:
    """Absorption is a correction: where it outweighs the capacitor, the part is something else."""
    sizes = {item.name: item.value for item in circuit.elements if item.kind == "C"}
    return sizes.get("Cmain", 0) > _MAIN * sum(sizes.values())


def has_weak_modes(circuit: Circuit) -> bool:
    """Even the strongest piezo has less motional than static capacitance, and every mode has its loss."""
    sizes = {item.name: item.value for item in circuit.elements if item.kind == "C"}
    modes, names = [name[1:] for name in sizes if name != "C0"], {item.name for item in circuit.elements}
    whole = all({f"R{mode}", f"L{mode}"} <= names for mode in modes)
    return bool(modes) and whole and max(sizes, key=sizes.__getitem__) == "C0"
