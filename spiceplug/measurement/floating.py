"""A network with no path to its reference, in a file whose reference impedance is far below 50 Ω."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from spiceplug.core.arrays import rms
from spiceplug.core.response import Response
from spiceplug.measurement.scatter import scatter

_ONLY_NOISE = 2.5  # times its scatter: what the common mode may be off an open
_DROWNS = 30  # times the scatter of the other modes


@lru_cache(maxsize=2)  # so that the fit and the verdict share their views
def without_common_noise(data: Response) -> Response:
    """The data with an ideal open for its common mode, if that mode is only noise and drowns the others.

    Going from milliohms to 50 Ω magnifies a file's last digit thousands of times in an open, and shrinks it in a short.
    Every entry of S then looks noisy, although the path between the ports is known to microohms.
    """
    if data.ports < 2:
        return data
    leak = data.values.sum(axis=(1, 2))[:, None, None] / data.ports - 1
    noise = rms(scatter(data.frequency, leak, False))
    if not 0 < rms(leak) <= _ONLY_NOISE * noise:
        return data
    rest = np.eye(data.ports) - 1 / data.ports
    floating = rest @ data.values @ rest + 1 / data.ports
    drowned = noise > _DROWNS * rms(scatter(data.frequency, floating, False))
    return replace(data, values=floating) if drowned and rms(floating - data.values) <= rms(leak) else data
