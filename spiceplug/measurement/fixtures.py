"""The impedance of a two-terminal part from the S-parameters of the fixture that held it."""

from dataclasses import replace

import numpy as np

from spiceplug.core.arrays import spikes
from spiceplug.core.errors import input_error
from spiceplug.core.response import Z0, Response
from spiceplug.core.units import format_quantity


def unmounted(data: Response, fixture: str | None) -> Response:
    """One-port data always becomes an impedance; a two-port does only when `fixture` says how."""
    if data.two_terminal:
        if fixture in ("series", "shunt"):
            raise input_error(data.origin.name, f"--fixture {fixture} needs a two-port file, and this is an impedance")
        return data
    if fixture is None and data.ports > 1:
        return _with_hint(data)
    fixture, s = fixture or "reflection", data.values
    if data.ports > 2 or (data.ports == 1 and fixture != "reflection"):
        wanted = "a one-port or two-port" if fixture == "reflection" else "a two-port"
        raise input_error(data.origin.name, f"--fixture {fixture} needs {wanted} file, and this is a {data.ports}-port")
    with np.errstate(all="ignore"):
        if fixture == "series":
            z = 2 * Z0 * (1 - s[:, 1, 0]) / s[:, 1, 0]
        elif fixture == "shunt":
            z = Z0 * s[:, 1, 0] / (2 * (1 - s[:, 1, 0]))
        else:
            z = Z0 * (1 + s[:, 0, 0]) / (1 - s[:, 0, 0])
    finite = np.isfinite(z)
    if not finite.any():
        raise input_error(data.origin.name, f"in a {fixture} fixture the impedance is infinite at every frequency")
    origin = data.origin.noting(f"impedance from {'S11' if fixture == 'reflection' else 'S21'}, {fixture} fixture")
    if not finite.all():
        origin = origin.noting(f"left out {np.count_nonzero(~finite)} point(s) where the part is an ideal open")
    return Response(data.frequency[finite], z[finite], "z", origin)


def without_opens(data: Response) -> Response:
    """Leave out points that are infinite but for rounding, as on a lossless pole: no relative error exists there."""
    if not data.two_terminal or not (opens := spikes(np.abs(data.z))).any():
        return data
    count, first = np.count_nonzero(opens), format_quantity(data.frequency[opens][0], "Hz")
    warning = f"left out {count} point(s) where the impedance is as good as infinite, the first at {first}"
    return replace(data.select(~opens), origin=data.origin.warning(warning))


def _with_hint(data: Response) -> Response:
    """One part in series has S11 + S21 = 1, and one in shunt has S21 − S11 = 1."""
    if data.ports != 2:
        return data
    s = data.values
    misfit = {
        name: np.median(np.abs(s[:, 1, 0] + sign * s[:, 0, 0] - 1)) for name, sign in (("series", 1), ("shunt", -1))
    }
    best, other = sorted(misfit, key=misfit.__getitem__)
    if misfit[best] > 0.05 or misfit[best] > 0.2 * misfit[other]:
        return data
    hint = f"this looks like one part in a {best} fixture; --fixture {best} models it with two terminals"
    return replace(data, origin=data.origin.warning(hint))
