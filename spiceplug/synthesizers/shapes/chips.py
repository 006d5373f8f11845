"""First guesses for the shapes of an IC: a part on its substrate, and pins over a shared ground lead."""

import itertools

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.response import Z0, Response
from spiceplug.measurement.uncertainty import uncertainty_of
from spiceplug.synthesizers.shapes.library import SHORTED, Guess
from spiceplug.synthesizers.shapes.parts import first_reactance, lossy_coil, series_rlc

_CLEAR = 20  # deviations: a smaller value is too noisy to guess from
_APART = 0.2  # in S
_SMALL = 0.1  # of its neighbour: where an element starts that no asymptote shows


def admittances(data: Response) -> tuple[Array, Array, Array]:
    """The angular frequencies, Y, and the deviation of each entry of Y."""
    swept, one = data.frequency > 0, np.eye(data.ports)
    inverse = np.linalg.inv((1 + 1e-13) * one + data.s[swept])
    noise = np.full(inverse.shape, 1e-9) if data.two_terminal else uncertainty_of(data)[swept]
    doubt = np.sqrt(np.abs(inverse) ** 2 @ noise**2 @ np.abs(inverse) ** 2)
    return 2 * np.pi * data.frequency[swept], (inverse + inverse.mT - one) / Z0, 2 * doubt / Z0


def clear_of_noise(omega: Array, y: Array, doubt: Array) -> tuple[Array, Array]:
    clear = np.abs(y) > _CLEAR * doubt
    return (omega[clear], y[clear]) if clear.sum() > 3 else (omega[:0], y[:0])


def pi(data: Response) -> list[Guess]:
    omega, y, doubt = admittances(data)
    through = -1 / (y[:, 0, 1] + 1e-30)
    if first_reactance(through) < 0:
        values = dict(zip(("Rs", "Ls", "Cs"), series_rlc(omega, through), strict=True))
    else:
        values = dict(zip(("Rs", "Ls", "Rskin", "Cp"), lossy_coil(omega, through), strict=True)) | {"Cs": SHORTED}
    for port in (0, 1):
        at, shunt = clear_of_noise(omega, y[:, port].sum(axis=1), doubt[:, port].sum(axis=1))
        sizes = np.abs(shunt) / at if len(at) else np.full(1, 1e-4 / Z0 / omega[-1])
        oxide, lossiest = (
            float(np.median(sizes[:5])),
            at[np.argmax(shunt.real / np.abs(shunt))] if len(at) else omega[-1],
        )
        substrate = oxide / max(oxide / sizes[-1] - 1, _SMALL)
        own = (oxide, 1 / (lossiest * (oxide + substrate)), substrate)
        values |= {f"{stem}_{port + 1}": value for stem, value in zip(("Cox", "Rsub", "Csub"), own, strict=True)}
    return [Guess(values, ((0,), (1,)))]


def pins(data: Response) -> list[Guess]:
    """Each pin is a series resonance. What of it is common to all is at first a third of the smallest."""
    omega, y, doubt = admittances(data)
    z, values, arms = np.linalg.pinv(y), {}, []
    for port in range(data.ports):
        clear = np.abs(y[:, port, port]) > _CLEAR * doubt[:, port, port]
        at, own = (omega[clear], z[clear, port, port]) if clear.sum() > 3 else (omega, z[:, port, port] + 1e-9)
        arms.append(series_rlc(at, own))
        if (leak := float(np.median((1 / own[:5]).real))) > _SMALL * abs(1 / own[0]):
            values[f"Rleak_{port + 1}"] = 1 / leak
    least_ohms, least_henries, least_farads = np.min(arms, axis=0)
    shared = data.ports > 1
    values |= {"Lgnd": least_henries / 3, "Rgnd": _SMALL * least_ohms} if shared else {"Lgnd": SHORTED, "Rgnd": SHORTED}
    for number, (ohms, henries, farads) in enumerate(arms, 1):
        guesses = (_SMALL * least_farads, henries - shared * least_henries / 3, _SMALL * ohms, farads, ohms)
        stems = ("Cpad", "Lpin", "Rpin", "Cdie", "Rdie")
        values |= {f"{stem}_{number}": float(value) for stem, value in zip(stems, guesses, strict=True)}
    for a, b in itertools.combinations(range(data.ports), 2):
        at, mutual = (column[:10] for column in clear_of_noise(omega, -y[:, a, b], doubt[:, a, b]))
        if len(at) and np.median(mutual.imag / np.abs(mutual)) > 0.9:
            values[f"Cdie_{a + 1}_{b + 1}"] = float(np.median(mutual.imag / at))
    return [Guess(values, tuple((port,) for port in range(data.ports)))]


def looks_like_pins(data: Response) -> bool:
    """At the low end no port is inductive, and little passes from one to another."""
    s = data.s[data.frequency > 0]
    across = np.abs(s[0] * (1 - np.eye(data.ports))).max()
    return (
        data.ports > 1
        and across < _APART
        and all(first_reactance((1 + own) / (1 - own + 1e-15)) < 0 for own in s.diagonal(0, 1, 2).T)
    )
