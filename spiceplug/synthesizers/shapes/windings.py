"""Which ports are the ends of one winding, and first guesses for transformers and chokes."""

import itertools
from collections.abc import Sequence

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.response import Z0, Response
from spiceplug.synthesizers.shapes.library import Guess, Unit
from spiceplug.synthesizers.shapes.parts import first_reactance, lossy_coil

_FLOATS = 0.3  # of the current that one end draws alone: the most that both draw together, if they are one winding
_SAME_TURNS = 1.3  # in inductance
_LOOSEST, _TIGHTEST = 0.01, 0.9999
_STRAY = 0.1  # of a winding's own capacitance: where those to its neighbours start


def pairs_of(data: Response) -> list[tuple[float, Unit]]:
    """Each port in its likeliest pair, with how much current the two draw when they are raised together."""
    low = data.s[data.frequency > 0][: max(3, len(data.frequency) // 30)]
    drawn = np.eye(data.ports) - low.mean(axis=0)
    alone = np.linalg.norm(drawn, axis=0) + 1e-30
    ranked = sorted(
        (float(np.linalg.norm(drawn[:, a] + drawn[:, b]) / (alone[a] + alone[b])), (a, b))
        for a, b in itertools.combinations(range(data.ports), 2)
    )
    pairs: list[tuple[float, Unit]] = []
    for share, pair in ranked:
        if not any(set(pair) & set(other) for _, other in pairs):
            pairs.append((share, pair))
    return pairs


def winding_impedances(s: Array, units: Sequence[Unit]) -> Array:
    """The open-circuit impedance matrix of the windings."""
    modes = np.zeros((len(units), s.shape[-1]))
    for row, unit in zip(modes, units, strict=True):
        row[list(unit)] = np.array([1, -1])[: len(unit)] / np.sqrt(len(unit))
    mixed, one, level = modes @ s @ modes.T, np.eye(len(units)), np.sqrt([Z0 * len(unit) for unit in units])
    return np.linalg.solve((1 + 1e-13) * one - mixed, one + mixed) * np.outer(level, level)


def transformer(data: Response) -> list[Guess]:
    """Windings between ports where there are such, or else each from its port to the reference."""
    floating = [pair for share, pair in pairs_of(data) if share < _FLOATS]
    grounded = [(port,) for port in range(data.ports) if not any(port in pair for pair in floating)]
    layouts = dict.fromkeys([tuple(sorted([*floating, *grounded])), tuple((port,) for port in range(data.ports))])
    return [_wound(data, units) for units in layouts if len(units) > 1]


def choke(data: Response) -> list[Guess]:
    """A two-port is a choke whose windings both end on the reference."""
    units = tuple(sorted(pair for _, pair in pairs_of(data))) if data.ports > 2 else ((0,), (1,))
    guess = _wound(data, units)
    leakage = (1 - abs(guess.values["K_1_2"])) * guess.values["Lw_1"]
    own = {f"Lleak_{number}": 0.3 * leakage for number in range(1, len(units) + 1)}
    return [Guess({**guess.values, **own}, guess.units)]


def _wound(data: Response, units: tuple[Unit, ...]) -> Guess:
    omega, s = 2 * np.pi * data.frequency[data.frequency > 0], data.s[data.frequency > 0]
    z = winding_impedances(s, units)
    values: dict[str, float] = {}
    coils = [lossy_coil(omega, z[:, index, index]) for index in range(len(units))]
    clear = np.flatnonzero(z[:, 0, 0].imag > 0.5 * np.abs(z[:, 0, 0]))[:10]
    reactance = z[clear if len(clear) else [0]].imag.sum(axis=0)
    signs = np.where(reactance[0] < 0, -1, 1)
    top = np.linalg.pinv(z[-1]).imag / omega[-1]  # above every resonance, this is the capacitance matrix
    for number, (series, inductance, across, capacitance) in enumerate(coils, 1):
        seen = top[number - 1, number - 1]
        own = (series, inductance, across * len(units), min(capacitance / len(units), seen if seen > 0 else np.inf))
        values |= {f"{stem}_{number}": value for stem, value in zip(("Rw", "Lw", "Rcore", "Cw"), own, strict=True)}
        if len(unit := units[number - 1]) > 1:
            common = s[-1][np.ix_(unit, unit)].sum() / 2
            to_ground = max(abs((1 - common) / (1 + common + 1e-9)) / Z0 / omega[-1], 1e-6 * capacitance)
            values |= {f"Ca_{number}": to_ground, f"Cb_{number}": to_ground}
    for a, b in itertools.combinations(range(len(units)), 2):
        k = np.clip(
            abs(reactance[a, b]) / np.sqrt(abs(reactance[a, a] * reactance[b, b]) + 1e-300), _LOOSEST, _TIGHTEST
        )
        # A floating winding is turned so that its dot is at its first end.
        values[f"K_{a + 1}_{b + 1}"] = float(k) * int(np.prod([signs[i] for i in (a, b) if len(units[i]) == 1]))
        stray = _STRAY * min(values[f"Cw_{a + 1}"], values[f"Cw_{b + 1}"])
        values |= {f"Caa_{a + 1}_{b + 1}": stray, f"Cbb_{a + 1}_{b + 1}": stray}
    return Guess(values, tuple(unit[::sign] for unit, sign in zip(units, signs.tolist(), strict=True)))


def _are_coils(data: Response, guess: Guess) -> bool:
    z = winding_impedances(data.s[data.frequency > 0], guess.units)
    return all(first_reactance(z[:, index, index]) > 0 for index in range(len(guess.units)))


def looks_like_choke(data: Response) -> bool:
    if data.ports < 4 or data.ports % 2:
        return False
    (guess,) = choke(data)
    sizes = [value for name, value in guess.values.items() if name.startswith("Lw")]
    return _are_coils(data, guess) and max(sizes) < _SAME_TURNS * min(sizes)


def looks_like_transformer(data: Response) -> bool:
    return not looks_like_choke(data) and any(_are_coils(data, guess) for guess in transformer(data))
