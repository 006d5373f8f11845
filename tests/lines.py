"""Synthetic cables in closed form."""

import numpy as np

from spiceplug import Response

SWEEP = np.linspace(0, 10e9, 501)


def line(f=SWEEP, delay=3e-9, ohms=54.0, loss=0.3, resistance=0.5):
    """A line whose skin effect takes `loss` nepers at 10 GHz, and which is `resistance` at DC."""
    s = 2j * np.pi * np.maximum(f, 1e-6)
    series = s * delay * ohms + np.sqrt(resistance**2 + 8 * (loss * ohms) ** 2 * s / (2e10 * np.pi))
    shunt = s * delay / ohms
    gamma, z = np.sqrt(series) * np.sqrt(shunt), np.sqrt(series) / np.sqrt(shunt) / 50
    total = 2 * np.cosh(gamma) + (z + 1 / z) * np.sinh(gamma)
    back, through = (z - 1 / z) * np.sinh(gamma) / total, 2 / total
    return Response(f, np.array([[back, through], [through, back]]).transpose(2, 0, 1), "s")


def with_values(data, values):
    return Response(data.frequency, values, data.kind)
