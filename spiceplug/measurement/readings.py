"""What each view reads off a response, and how that depends on the response's entries."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.metrics import is_lossless
from spiceplug.core.response import Z0, Response
from spiceplug.core.verdict import entry_name
from spiceplug.measurement.fixtures import fixture_of, mounted_impedance

Pairs = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """`read` gives one column per port or entry. A change Δ of the data moves it by `(left·Δ·right)[rows, columns]`.

    `entries` name the columns for programs, and `places` for people. `form` is `impedance`, `transmission`, or
    `resistance` for the real part of what is read. A reading that is not `linear` holds for small changes only.
    """

    name: str
    form: str
    read: Callable[[Array], Array]
    left: Array
    right: Array
    rows: Array
    columns: Array
    entries: tuple[str, ...]
    places: tuple[str, ...]
    linear: bool = True

    def spread(self, deviation: Array) -> Array:
        """Independent deviations of the entries, as those of the columns."""
        variance = _power(self.left) @ deviation**2 @ _power(self.right)
        return np.sqrt(variance[:, self.rows, self.columns])

    def gather(self, weight: Array) -> Array:
        """Squared weights of the columns, as those of the entries."""
        placed = np.zeros((len(weight), self.left.shape[-2], self.right.shape[-1]))
        placed[:, self.rows, self.columns] = weight
        return _power(self.left.mT) @ placed @ _power(self.right.mT)


def _power(slope: Array) -> Array:
    """Capped, because the slope at an ideal open or short would overflow."""
    return np.minimum(np.abs(slope), 1e60) ** 2


def readings_of(data: Response, pairs: Pairs | None) -> list[Reading]:
    require_pairs(data, pairs)
    if data.two_terminal:
        return [_of_part("open", "impedance", "Z", "Z"), *([] if is_lossless(data) else [_of_part(*_LOSS)])]
    found = [_port_impedances(data, "open", 1), _port_impedances(data, "short", -1)]
    if data.ports > 1:
        rows, columns = np.nonzero(1 - np.eye(data.ports))
        names = [entry_name(data, *entry) for entry in zip(rows.tolist(), columns.tolist(), strict=True)]
        found.append(_transmissions("transmission", np.eye(data.ports), rows, columns, names))
    if pairs:
        found += [_mixed_mode(data, pairs, name) for name in ("differential", "common")]
    return found + ([_mounted_loss(data, fixture)] if (fixture := fixture_of(data)) else [])


def require_pairs(data: Response, pairs: Pairs | None) -> None:
    if pairs and (highest := max(map(max, pairs))) > data.ports:
        what = "two-terminal data" if data.two_terminal else f"a {data.ports}-port"
        raise input_error(data.origin.name, f"--pairs names port {highest}, and this is {what}")


_LOSS = ("loss", "resistance", "Re Z", "ESR")


def _of_part(name: str, form: str, entry: str, place: str) -> Reading:
    one, first = np.eye(1), np.zeros(1, int)
    return Reading(name, form, lambda values: values[:, 0], one, one, first, first, (entry,), (place,))


def _inverse(s: Array, sign: int) -> Array:
    """(I − sign·S)⁻¹, which is huge and not infinite at an ideal open or short."""
    return np.linalg.inv((1 + 1e-15 + 1e-15j) * np.eye(s.shape[-1]) - sign * s)


def _port_impedances(data: Response, name: str, sign: int) -> Reading:
    """Z = Z₀·(2A − I) with A = (I − S)⁻¹, and Y = (2A − I)/Z₀ with A = (I + S)⁻¹."""

    def impedances(inverse: Array) -> Array:
        return Z0 * (2 * np.diagonal(inverse, axis1=1, axis2=2) - 1 + 1e-100) ** sign

    inverse, ports = _inverse(data.values, sign), np.arange(data.ports)
    factor = np.full((1, 1), 2 * Z0) if sign > 0 else 2 * impedances(inverse) ** 2 / Z0
    others = "others open" if sign > 0 else "others shorted"
    entries = tuple(f"port {port + 1}" for port in ports.tolist())
    places = tuple(f"{entry}, {others}" for entry in entries)
    left = factor[..., None] * inverse
    return Reading(
        name, "impedance", lambda s: impedances(_inverse(s, sign)), left, inverse, ports, ports, entries, places, False
    )


def _transmissions(name: str, modes: Array, rows: Array, columns: Array, names: list[str]) -> Reading:
    def read(s: Array) -> Array:
        return (s if name == "transmission" else modes @ s @ modes.T)[:, rows, columns]

    return Reading(name, "transmission", read, modes, modes.T, rows, columns, tuple(names), tuple(names))


def _mixed_mode(data: Response, pairs: Pairs, name: str) -> Reading:
    """Between the pairs in this mode, and from them to the single ports, which are numbered after the pairs.

    A lone pair has no transmission, so its impedance is read: across the pair, or from both pins to the reference.
    """
    one, sign = np.eye(data.ports), -1 if name == "differential" else 1
    single = [port for port in range(1, data.ports + 1) if not any(port in pair for pair in pairs)]
    modes = np.array(
        [(one[plus - 1] + sign * one[minus - 1]) / np.sqrt(2) for plus, minus in pairs] + [one[p - 1] for p in single]
    )
    if len(modes) == 1:
        inverse, first, ohms = _inverse(data.values, 1), np.zeros(1, int), Z0 * 2.0**-sign

        def read(s: Array) -> Array:
            return ohms * (2 * modes @ _inverse(s, 1) @ modes.T - 1)[:, 0]

        entry = (f"Z{name[0] * 2}11",)
        return Reading(
            name, "impedance", read, 2 * ohms * modes @ inverse, inverse @ modes.T, first, first, entry, entry, False
        )
    letters = [name[0]] * len(pairs) + ["s"] * len(single)
    entries = [(i, j) for i, j in np.ndindex(len(modes), len(modes)) if i != j and min(i, j) < len(pairs)]
    names = [f"S{letters[i]}{letters[j]}{i + 1}{',' * (len(modes) > 9)}{j + 1}" for i, j in entries]
    rows, columns = np.array(entries).T
    return _transmissions(name, modes, rows, columns, names)


def _mounted_loss(data: Response, fixture: str) -> Reading:
    through, first = data.values[:, 1, 0], np.zeros(1, int)
    with np.errstate(all="ignore"):
        slope = -2 * Z0 / through**2 if fixture == "series" else Z0 / (2 * (1 - through) ** 2)
    left = np.where(np.isfinite(slope), slope, 1e100)[:, None, None] * np.array([[0, 1]])

    def read(s: Array) -> Array:
        return np.nan_to_num(mounted_impedance(s[:, 1, :1], fixture), posinf=0, neginf=0)

    name, form, entry, place = _LOSS
    return Reading(name, form, read, left, np.array([[1], [0]]), first, first, (entry,), (place,), False)
