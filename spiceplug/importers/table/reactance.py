"""An impedance from its magnitude and its resistance, which is all that some capacitor makers' tools export.

|X| is √(|Z|² − R²). Its sign can change only where the phase comes closest to 0, and between two such places it is
that of the phase that Bode's relation gives.
"""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import input_error
from spiceplug.core.origin import Origin
from spiceplug.core.units import format_quantity
from spiceplug.importers.table.causality import implied_phase
from spiceplug.importers.table.readings import Reading

_EXCESS = 1.05  # at the dip, two curves that were measured or smoothed apart may cross by this much


def from_magnitude(size: Reading, loss: Reading, frequency: Array, origin: Origin) -> tuple[Array, Origin]:
    labels = size.column.label, loss.column.label
    if len(bad := np.flatnonzero((np.abs(loss.values) > _EXCESS * size.values + size.rounding) | (size.values < 0))):
        cause = f"{labels[1]} is larger than {labels[0]}, so they are not the R and |Z| of one part; check their units"
        raise input_error(origin.name, cause, int(size.column.lines[bad[0]]))
    z = loss.values + 1j * np.sqrt(np.maximum(size.values**2 - loss.values**2, 0))
    usable = np.flatnonzero(np.isfinite(z) & (z != 0) & (frequency > 0) & np.isfinite(frequency))
    distinct, first, group = np.unique(frequency[usable], return_index=True, return_inverse=True)
    if len(distinct) < 3:
        raise input_error(origin.name, f"with {labels[0]} and {labels[1]} alone, the sign of X takes 3 points or more")
    signs = _signs(distinct, z[usable[first]])
    z.imag[usable] *= signs[group]
    turns = [format_quantity(at, "Hz") for at in distinct[1:][np.diff(signs) != 0]]
    course = ("negative" if signs[0] < 0 else "positive") + (
        f" up to {', and turns at '.join(turns[:3])}" * bool(turns)
    )
    origin = origin.noting(f"X is ±√(|Z|² − R²), from {labels[0]} and {labels[1]}; by the slope of |Z| it is {course}")
    return z, origin.warning(f"X changes its sign {len(turns)} times; export the phase too") if turns[5:] else origin


def _signs(frequency: Array, z: Array) -> Array:
    sine = np.sin(np.angle(z))
    least = np.flatnonzero((sine[1:-1] <= sine[:-2]) & (sine[1:-1] <= sine[2:])) + 1
    stretch = np.searchsorted(least, np.arange(len(z)))
    signs = np.where(np.bincount(stretch, sine * implied_phase(frequency, np.abs(z)))[stretch] < 0, -1.0, 1.0)
    for point in least[signs[least] != signs[least + 1]]:
        # The point at a turn takes its side from its neighbours: X is smooth through a dip, and B through a peak.
        near = [point - 1, point + 1]
        smooth = signs[near] * (z[near].imag if signs[point] < 0 else -(1 / z[near]).imag)
        signs[point] = -1.0 if np.interp(np.log(frequency[point]), np.log(frequency[near]), smooth) < 0 else 1.0
    return signs
