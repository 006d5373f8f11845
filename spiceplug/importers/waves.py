"""Any network parameters as S at 50 Ω.

Each kind of parameter gives the port voltages V and currents I of N independent drives, and then
S = (V − 50·I)(V + 50·I)⁻¹. A way through Z, which scikit-rf takes, does not exist for a through or a series part.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.core.response import Z0, Response
from spiceplug.importers.sweep import tidy
from spiceplug.runtime import limits

DEFINITIONS = ("power", "pseudo", "traveling")
Drives = tuple[Array, Array]


def drives_of_s(s: Array, reference: Array, definition: str = "power") -> Drives:
    """`reference` has one impedance per port, or per frequency and port. The definitions agree where it is real."""
    z, one = np.asarray(reference, complex)[..., None], np.eye(s.shape[-1])
    if definition == "power":
        return (z.conj() * one + z * s) / np.sqrt(np.abs(z.real)), (one - s) / np.sqrt(np.abs(z.real))
    scale = np.sqrt(z) if definition == "traveling" else np.abs(z) / np.sqrt(z.real)
    return scale * (one + s), scale / z * (one - s)


def drives_of(values: Array, parameter: str, normalised_to: Array) -> Drives:
    """Z drives every port with a current and Y with a voltage; H and G drive one port each way."""
    by_current = np.array({"z": [True], "y": [False], "h": [True, False], "g": [False, True]}[parameter])[:, None]
    one, root = np.eye(values.shape[-1]), np.sqrt(normalised_to)[:, None]
    return np.where(by_current, values, one) * root, np.where(by_current, one, values) / root


def scattering(voltage: Array, current: Array) -> Array:
    """Not finite at a frequency where there is no S."""
    incident, reflected = (voltage + Z0 * current).mT, (voltage - Z0 * current).mT
    try:
        return np.linalg.solve(incident, reflected).mT
    except np.linalg.LinAlgError:
        s = np.full(voltage.shape, np.nan, complex)
        for point in range(len(s)):
            with suppress(np.linalg.LinAlgError):
                s[point] = np.linalg.solve(incident[point], reflected[point]).T
        return s


def pieces(values: Array) -> list[slice]:
    """Stretches of frequency that are small enough to copy several times over."""
    step = max(1, 200_000 // values.shape[-1] ** 2)
    return [slice(start, start + step) for start in range(0, len(values), step)]


def described(reference: Array) -> str:
    if (reference != reference[0]).any():
        return "port impedances that change with frequency"
    ohms = [f"{z if z.imag else z.real:g}" for z in reference[0].tolist()]
    return f"{ohms[0]} Ω" if len(set(ohms)) == 1 else f"{', '.join(ohms[:8])}{', …' * (len(ohms) > 8)} Ω"


def from_network(network: Any) -> Response:
    """A scikit-rf network, with any port impedances."""
    origin = Origin(str(network.name or "network"), format="skrf.Network")
    if len(network.f) == 0:
        raise input_error(origin.name, "there are no data points")
    s, reference = np.array(network.s, complex), np.asarray(network.z0, complex)
    limits.PORTS.require(s.shape[-1], origin.name)
    limits.VALUES.require(s.size, origin.name)
    if any(mode != "S" for mode in getattr(network, "port_modes", ())):
        origin = origin.warning("the network is mixed-mode, and each mode is taken as a port; gmm2se() gives the pins")
    if (reference != Z0).any():
        with np.errstate(all="ignore"):
            for piece in pieces(s):
                s[piece] = scattering(*drives_of_s(s[piece], reference[piece], network.s_def))
        origin = origin.noting(f"renormalised to 50 Ω from {described(reference)}")
    return tidy(np.asarray(network.f, float), s, "s", origin)
