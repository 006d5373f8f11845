"""Taking the fixture out of a measurement: a port extension, open and short compensation, and a DC block."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from spiceplug.core.arrays import Array, cubic_through
from spiceplug.core.errors import input_error
from spiceplug.core.metrics import noise_level
from spiceplug.core.response import Z0, Response
from spiceplug.core.units import format_band, format_quantity

# An open and a short fix a fixture only up to the factor (1 − Zshort/Zopen)^k, which its layout decides.
LAYOUTS = {"series-first": 1, "line": 0, "shunt-first": -1}
_HARMLESS = 1e-3  # relative noise that needs no weighting


def without_delay(data: Response, delay: float | None) -> Response:
    """Each port moved along a lossless 50 Ω line with this one-way delay."""
    if not delay:
        return data
    angle = 2 * np.pi * data.frequency[:, None, None] * delay
    if data.two_terminal:
        cos, sin = np.cos(angle), 1j * np.sin(angle)
        values = Z0 * (data.values * cos - Z0 * sin) / (Z0 * cos - data.values * sin)
    else:
        values = data.values * np.exp(2j * angle)
    note = f"removed a port extension of {format_quantity(delay, 's')}"
    return replace(data, values=values, origin=data.origin.noting(note))


def compensated(
    data: Response, opened: Response | None, shorted: Response | None, layout: str | None, block: float | None
) -> Response:
    """The part alone. The DC block sits between the compensated fixture and the part."""
    if data.frequency[0] == 0 and len(data.frequency) > 1:  # there an open and a DC block are infinite
        data = replace(data.select(data.frequency > 0), origin=data.origin.noting("left out the 0 Hz point"))
    measured = data.z
    z_open, z_short = (None if item is None else _on_grid(item, data.frequency) for item in (opened, shorted))
    _require_unswapped(data, z_open, z_short)
    notes = [
        f"compensated with the {kind} {PurePath(item.origin.name).name}"
        for kind, item in (("open", opened), ("short", shorted))
        if item is not None
    ]
    with np.errstate(all="ignore"):
        y_open = np.zeros_like(measured) if z_open is None else 1 / z_open
        series = np.zeros_like(measured) if z_short is None else z_short
        if z_open is not None and z_short is not None:
            layout = layout or _layout(z_open, z_short)
            notes.append(f"the fixture is taken as {layout} (--compensation sets that)")
        left = 1 - measured * y_open
        factor = (1 - series * y_open) ** LAYOUTS[layout or "line"] / left
        z = (measured - series) * factor - (1 / (2j * np.pi * data.frequency * block) if block else 0)
        # How much a relative error in each measurement is magnified in the result.
        slopes = [measured * (1 - series * y_open) / left, series, (measured - series) * measured * y_open / left]
        growth = np.abs(np.array(slopes) * factor / z)
    if block:
        notes.append(f"removed a series capacitor of {format_quantity(block, 'F')}")
    usable = np.isfinite(z) & np.isfinite(growth).all(axis=0)
    if not usable.any():
        raise input_error(data.origin.name, "nothing is left after de-embedding; is the open or short the same file?")
    noise = np.array([0.0 if item is None else noise_level(item, "relative") for item in (data, shorted, opened)])
    result = Response(data.frequency[usable], z[usable], "z", data.origin.noting(*notes))
    return _weighted(result, np.linalg.norm(noise[:, None] * growth[:, usable], axis=0), growth[0, usable])


def _weighted(data: Response, noise: Array, growth: Array) -> Response:
    origin, ordinary = data.origin, max(_HARMLESS, float(np.quantile(noise, 0.25)))
    for flags, what in (
        (noise > 0.1, "mostly noise"),
        ((growth > 300) & (noise.max() <= 0.1), "under 0.3% of the data"),
    ):
        if flags.any():
            origin = origin.warning(f"de-embedding leaves {what} at {_stretches(data.frequency, flags)}")
    if noise.max() <= 2 * ordinary:
        return replace(data, origin=origin)
    note = "points are weighted down where de-embedding magnifies the noise"
    return replace(data, origin=origin.noting(note), weight=ordinary / np.maximum(noise, ordinary))


def _stretches(frequency: Array, flags: Array) -> str:
    points = np.flatnonzero(flags)
    runs = np.split(points, np.flatnonzero(np.diff(points) > max(3, len(flags) // 20)) + 1)
    return " and ".join(format_band(frequency[run[0]], frequency[run[-1]]) for run in runs)


def _on_grid(standard: Response, frequency: Array) -> Array:
    """Its impedance at `frequency`, interpolated in whichever form best predicts every second of its own points."""
    own, z = standard.frequency, standard.z
    if len(own) == len(frequency) and np.allclose(own, frequency, rtol=1e-9, atol=0):
        return z
    if own[0] > frequency[0] * (1 + 1e-4) or own[-1] < frequency[-1] * (1 - 1e-4):
        raise input_error(
            standard.origin.name,
            f"covers {format_band(*standard.band)}, but the data covers {format_band(frequency[0], frequency[-1])}; "
            "narrow the data with --band",
        )

    def forms(known: slice, at: Array) -> Array:
        f, values = own[known], z[known]
        with np.errstate(all="ignore"):
            plain, times_f, y, s = (
                cubic_through(f, form, at) for form in (values, values * f, 1 / values, (values - Z0) / (values + Z0))
            )
            return np.array([Z0 * (1 + s) / (1 - s), plain, times_f / at, 1 / y])

    with np.errstate(all="ignore"):
        misses = np.abs(forms(slice(0, None, 2), own[1:-1:2]) / z[1:-1:2] - 1).sum(axis=1)
    return forms(slice(None), frequency)[np.argmin(np.nan_to_num(misses, nan=np.inf))]


def _layout(z_open: Array, z_short: Array) -> str:
    """With the right layout, series impedance over shunt admittance is a constant, L/C. In doubt: series first."""
    ratio = z_short / z_open
    telling = np.abs(ratio) > 0.05 * np.quantile(np.abs(ratio), 0.9)
    telling[: len(ratio) // 4] = False  # there a DC block or a contact resistance may outweigh L
    if np.count_nonzero(telling) < 5:
        return "series-first"
    spread = {}
    for name, power in LAYOUTS.items():
        product = (z_short * z_open * (1 - ratio) ** power).real[telling]
        thirds = [np.median(part) for part in np.array_split(product, 3)]
        spread[name] = (np.ptp(thirds) + 2 * np.median(np.abs(np.diff(product))) / np.sqrt(len(product))) / abs(
            thirds[1]
        )
    best = min(spread, key=spread.__getitem__)
    return best if spread[best] < spread["series-first"] / 3 else "series-first"


def _require_unswapped(data: Response, z_open: Array | None, z_short: Array | None) -> None:
    """At the low end of the band, an open is the highest impedance of the three and a short the lowest."""
    low = slice(0, 1 + len(data.frequency) // 5)

    def mostly(flags: Array) -> bool:
        return bool(np.mean(flags[low]) > 0.8)

    if z_open is not None and z_short is not None:
        long_line = mostly((z_open.imag < 0) & (z_short.imag > 0))
        if mostly(np.abs(z_open) <= np.abs(z_short)) and not long_line:
            cause = "the open has the lower impedance, so --open and --short look swapped"
            raise input_error(data.origin.name, cause)
    elif z_open is not None and mostly(np.abs(z_open) < np.abs(data.z) / 2):
        raise input_error(data.origin.name, "the --open file has a lower impedance than the part; is it the short?")
    elif z_short is not None and mostly((np.abs(z_short) > 1.2 * np.abs(data.z)) & (z_short.imag < -Z0)):
        raise input_error(data.origin.name, "the --short file has a higher impedance than the part; is it the open?")
