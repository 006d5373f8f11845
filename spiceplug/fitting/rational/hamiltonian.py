"""The passivity proof.

A gain can cross 1 (or a resistance 0) only at an imaginary eigenvalue of the Hamiltonian pencil. Between two
neighbouring crossings its side cannot change, so one sample in each gap settles the whole frequency axis.
Every eigenvalue is taken as a possible crossing: no threshold has to say which ones are imaginary.
With many states, `bounds` is tried first.
"""

from dataclasses import replace

import numpy as np

from spiceplug.core.arrays import Array, largest_gain
from spiceplug.core.rational import RationalModel
from spiceplug.fitting.rational.bounds import bounded_violations

# The half-size test squares the poles and inverts D ± I: it needs a narrow spread of poles, and loss at infinity.
_NARROW, _LOSSY = 100, 1 - 1e-4


def excess(model: RationalModel, omega: Array) -> Array:
    """Positive where the model makes energy: the gain less 1, or minus the resistance."""
    values = model.at(omega)
    return -values[:, 0, 0].real if model.kind == "z" else largest_gain(values) - 1


def violations(model: RationalModel) -> Array:
    """One angular frequency in each band where a stable model is not passive."""
    if (peaks := bounded_violations(model)) is not None:
        return peaks
    if len(model.poles) == 0:
        omega = np.ones(1)
    else:
        edges = np.unique(np.concatenate([_crossings(model), np.abs(model.poles)]))
        edges = edges[edges > 0]
        omega = np.concatenate([[0, edges[0] / 2], np.sqrt(edges[1:] * edges[:-1]), edges[-1] * np.array([2, 1e6])])
    return omega[excess(model, omega) > 0]


def is_passive(model: RationalModel) -> bool:
    return bool(np.all(model.poles.real < 0) and model.slope >= 0 and len(violations(model)) == 0)


def _crossings(model: RationalModel) -> Array:
    unit = float(np.sqrt(np.abs(model.poles).min() * np.abs(model.poles).max()))
    scaled = replace(model, poles=model.poles / unit, residues=model.residues / unit)
    modes = scaled.state_space()
    if len(modes.poles) == 0:
        return np.zeros(0)
    balance = np.sqrt((np.linalg.norm(modes.outputs, axis=1) + 1e-150) / np.linalg.norm(modes.inputs, axis=1))[:, None]
    a, b, c = replace(modes, inputs=modes.inputs * balance, outputs=modes.outputs / balance).real_matrices()
    reach = float(np.abs(scaled.poles).max())
    if model.kind == "s" and model.reciprocal and reach < _NARROW and np.linalg.norm(model.constant, 2) < _LOSSY:
        return unit * _half_size(a, b, c, model.constant)
    # Eigenvalues are accurate only within a few decades of the shift, so a wide model takes several.
    shifts = np.geomspace(1 / reach, reach, 2 * int(np.ceil(np.log10(reach + 1) / 2)) + 1)[1::2] * 1.0371
    system = _pencil(a, b, c, model)
    return unit * np.concatenate([_shifted_eigenvalues(system, 2 * len(a), shift) for shift in shifts])


def _half_size(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Semlyen and Gustavsen's test matrix, whose eigenvalues are s². It holds for reciprocal models only."""
    one = np.eye(len(d))
    squares = np.linalg.eigvals((a - b @ np.linalg.solve(d - one, c)) @ (a - b @ np.linalg.solve(d + one, c)))
    return np.abs(np.sqrt(squares.astype(complex)).imag)


def _pencil(a: Array, b: Array, c: Array, model: RationalModel) -> Array:
    """The system matrix of `Z(s) + Z(−s)` or `I − S(−s)ᵀS(s)`, whose zeros are the crossings."""
    d, none, gap = model.constant, np.zeros_like(a), np.zeros_like(b)
    if model.kind == "z":
        return np.block([[a, none, b], [none, -a.T, -c.T], [c, b.T, d + d.T]])
    one = np.eye(len(d))
    return np.block([[a, none, b, gap], [none, -a.T, gap, -c.T], [c, gap.T, d, -one], [gap.T, b.T, -one, d.T]])


def _shifted_eigenvalues(system: Array, states: int, shift: float) -> Array:
    """Shift and invert, which needs no inverse of the constant term: that is often nearly singular."""
    mass = np.eye(len(system), states)
    shifted = system.copy()
    shifted[:, :states] -= shift * mass
    inverse = np.linalg.eigvals(np.linalg.solve(shifted, mass)[:states]).astype(complex)
    return np.abs((1 / inverse[np.abs(inverse) > 1e-150]).imag)
