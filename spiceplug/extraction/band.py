"""Where the pass band is, and whether the sweep is a band-pass filter's at all."""

import numpy as np

from spiceplug.core.arrays import Array, largest_gain, rms
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.errors import input_error
from spiceplug.core.response import Response
from spiceplug.core.source import Source
from spiceplug.core.units import format_band, format_quantity
from spiceplug.extraction.forms import chebyshev
from spiceplug.extraction.sweep import Band, between

_FEWEST_POINTS = 12
_LEAST_TRANSMISSION = 1e-4  # even a filter that was never tuned passes more than this somewhere
_MOST_GAIN = 1.2
_ONE_WAY = 0.5  # of the transmission: S21 and S12 that differ by more are no reciprocal filter's
_REJECTED = 0.7  # of the peak of |S21|: the most that an end of the sweep may pass, to count as outside the band
_FALLING = 0.9  # the same, where the band is given and the sweep is known to cover it
_REFLECTED = 0.5  # the least |S11| there, through lossy cables too
_WIDEST = 1.0  # fractional bandwidth; above it, couplings are no longer constants
_NEAR = 0.05  # share of the frequency: two stretches that pass and are further apart may be different modes
_MISFIT = 5.0  # a given bandwidth that is this many times off has the wrong unit
# A constant coupling holds near the band only: up to this Ω and this share of the centre, but over both skirts.
_FURTHEST, _FURTHEST_SHARE, _SKIRTS = 8.0, 0.2, 2.5
_TUNED = 0.5  # the most reflection between reflection zeros that still counts as ripple
_INSIDE = 1.1  # |Ω|: a reflection zero further out belongs to a resonator that is not tuned
_FLAT = 0.005  # a response with less ripple is taken to be maximally flat, and its band is that of 3 dB


def two_port(data: Source) -> Response:
    """Without a point at 0 Hz, which has no place in the low-pass plane."""
    name = data.origin.name
    if not isinstance(data, Response):
        raise input_error(name, "holds no sweep; extract takes a filter's two-port S-parameters")
    if data.ports != 2:
        raise input_error(name, f"has {data.ports} port(s); extract takes a band-pass filter's two-port S-parameters")
    if np.count_nonzero(data.frequency) < _FEWEST_POINTS:
        raise input_error(name, f"has {len(data.frequency)} point(s), and a filter needs at least {_FEWEST_POINTS}")
    data = data.select(data.frequency > 0)
    if np.mean((gain := largest_gain(data.s)) > _MOST_GAIN) > 0.02:
        raise input_error(name, f"is no passive band-pass filter: it has a gain of {gain.max():.3g}")
    if np.abs(data.s[:, [0, 1], [1, 0]]).max() < _LEAST_TRANSMISSION:
        cause = f"|S21| stays below {20 * np.log10(_LEAST_TRANSMISSION):.0f} dB from {format_band(*data.band)}"
        raise input_error(name, f"{cause}, so this is no band-pass filter, or the sweep does not cover its pass band")
    return data


def rough_band(data: Response, center: float | None, bandwidth: float | None) -> Band:
    """What was given, and for the rest, where the filter passes power or takes it from either port."""
    name, f, s = data.origin.name, data.frequency, np.abs(data.s)
    edges = Band(center, bandwidth).hertz(np.array([-1, 1])) if center and bandwidth else np.array([center] * 2)
    if center and not f[0] < edges[0] <= edges[1] < f[-1]:
        cause = f"the sweep from {format_band(*data.band)} does not cover the pass band"
        raise input_error(name, f"{cause} at {format_band(*edges)}; check --center and --bandwidth")
    through, back = (s[:, 1, 0] + s[:, 0, 1]) / 2, np.minimum(s[:, 0, 0], s[:, 1, 1])
    near = np.abs(np.log(f / (center or 1))) < max(_FURTHEST_SHARE, np.abs(np.log(f / (center or 1))).min() * 1.01)
    peak = int(np.argmax(through * near if center else through))
    passing = _joined(f, through >= 0.5 * through[peak], peak)
    most = (_FALLING if center and bandwidth else _REJECTED) * through[peak]
    for end in (0, -1):
        if passing[end] and through[end] > most:
            both = min(through[0], through[-1]) > most
            where = "both ends" if both else f"the end at {format_quantity(f[end], 'Hz')}"
            kind = "a line or a band-stop" if both else "a high-pass" if end else "a low-pass"
            cause = f"transmission does not fall at {where} of the sweep: it does not cover the pass band"
            raise input_error(name, f"{cause}, or this is {kind} and no band-pass filter")
    taken = np.interp(f, f[[0, -1]], back[[0, -1]] ** 2) - back**2
    inside = f[_joined(f, passing | (taken >= max(0.5 * taken.max(), 0.05)), peak)]
    if len(inside) < 3:
        cause = f"has only {len(inside)} point(s) in a pass band, near {format_quantity(f[peak], 'Hz')}"
        raise input_error(name, f"{cause}; if it is a band-pass filter, sweep more finely around that")
    found, where = between(inside[0], inside[-1]), format_band(inside[0], inside[-1])
    if found.fraction > _WIDEST:
        raise input_error(name, f"passes {where}, which is too wide for a band-pass filter of coupled resonators")
    band = Band(center or found.center, bandwidth or found.bandwidth)
    if band.bandwidth > _MISFIT**2 * found.bandwidth or band.bandwidth < found.bandwidth / _MISFIT**2:
        raise input_error(
            name, f"passes {where}, which does not fit --bandwidth {format_quantity(band.bandwidth, 'Hz')}"
        )
    if abs(band.omega(f[peak])) > _MISFIT:
        raise input_error(name, f"passes {where}, which does not fit --center {format_quantity(band.center, 'Hz', 7)}")
    return band


def _joined(f: Array, marked: Array, peak: int) -> Array:
    """The marked points that belong with the one at `peak`, and not with a spurious pass band far from it."""
    points = np.flatnonzero(marked)
    runs = np.split(points, np.flatnonzero((np.diff(points) > 1) & (np.diff(np.log(f[points])) > _NEAR)) + 1)
    return np.isin(np.arange(len(f)), next(run for run in runs if peak in run))


def near_band(data: Response, band: Band, everything: bool) -> Response:
    """The points that a coupling matrix can be asked to follow, or `everything` if the user chose them."""
    name, omega = data.origin.name, np.abs(band.omega(data.frequency))
    reach = np.clip(2 * _FURTHEST_SHARE / band.fraction, _SKIRTS, _FURTHEST)
    near = data if everything or np.count_nonzero(omega <= reach) < _FEWEST_POINTS else data.select(omega <= reach)
    s = near.s
    if rms(s[:, 1, 0] - s[:, 0, 1]) > _ONE_WAY * max(rms(s[:, 1, 0]), rms(s[:, 0, 1])):
        raise input_error(name, "S21 and S12 differ, so this is no reciprocal band-pass filter, or it is only noise")
    if (least := np.abs(s[[0, -1]][:, [0, 1], [0, 1]]).max(axis=0).min()) < _REFLECTED:
        cause = f"a port reflects only {least:.2g} outside the band, where a band-pass filter reflects nearly all"
        raise input_error(name, f"{cause}; the sweep must cover the pass band and more, with S11 and S22 measured")
    return near


def ripple_band(matrix: Array, band: Band) -> Band:
    """Where the reflection of the lossless matrix rises above its ripple.

    A detuned filter has no such edges. It gets the band in which it is most like a Chebyshev filter.
    """
    omega, order = np.linspace(-_SKIRTS, _SKIRTS, 4001), len(matrix) - 2
    lossless = CouplingMatrix(matrix, np.pad(np.ones(order), 1), (0, order + 1))
    back = np.abs(lossless.scattering(omega)[:, 0, 0])
    dips = 1 + np.flatnonzero((back[1:-1] < back[:-2]) & (back[1:-1] <= back[2:]) & (back[1:-1] < _TUNED))
    if len(dips) and (ripple := back[dips[0] : dips[-1] + 1].max()) < _TUNED:
        level = ripple if len(dips) > 1 and ripple > _FLAT else np.sqrt(0.5)
        below, above = np.flatnonzero(back[: dips[0]] > level), dips[-1] + np.flatnonzero(back[dips[-1] :] > level)
        if len(below) and len(above):
            pairs = [below[-1] + 1, below[-1]], [above[0] - 1, above[0]]
            edges = np.array([np.interp(level, back[pair], omega[pair]) for pair in pairs])
            if np.abs(_reflection_zeros(matrix) - edges.mean()).max() < _INSIDE * np.ptp(edges) / 2:
                return between(*band.hertz(edges))
    return design_band(matrix, chebyshev(order), band)


def _reflection_zeros(matrix: Array) -> Array:
    """The Ω of each, which are the natural frequencies with a negative source resistance."""
    ports = matrix[np.ix_([0, -1], [0, -1])] + np.diag([1j, -1j])
    reach = matrix[1:-1, [0, -1]]
    return -np.linalg.eigvals(matrix[1:-1, 1:-1] - reach @ np.linalg.pinv(ports) @ reach.T).real


def design_band(matrix: Array, design: Array, band: Band) -> Band:
    """The band in which most resonators and most couplings are as designed."""
    strong = np.abs(np.triu(design, 1)) > 0.3 * np.abs(np.triu(design, 1)).max()
    powers = np.where(np.pad(np.ones((len(design) - 2,) * 2, bool), 1), 1, 2)  # a port's coupling goes as the root
    scale = float(np.median(np.abs(matrix[strong] / design[strong]) ** powers[strong]))
    shift = np.median(np.diag(matrix - scale * design)[1:-1])
    return between(*band.hertz(np.array([-1, 1]) * np.clip(scale, 1 / _MISFIT, _MISFIT) - shift))


def rounded(band: Band) -> Band:
    """To about a part in 10,000 of the bandwidth, so that what is printed can be given again."""
    digits = 4 - int(np.floor(np.log10(band.bandwidth)))
    return Band(round(band.center, digits), round(band.bandwidth, digits))
