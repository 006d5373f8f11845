"""From poles and residues to a coupling matrix, and its rotation into the folded and the arrow form.

Nodes are the source, the resonators and the load. Until it is refined, a matrix is complex all over.
"""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.extraction.poles import PoleFit
from spiceplug.extraction.sweep import ENTRIES


def realised(fit: PoleFit) -> tuple[Array, Array]:
    """A full matrix with the fit's response, and the phase at each port that makes S11 and S22 real far from the band.

    With W = (1 + jM)⁻¹ among the ports and K from them to the resonators, S = 2W − 1 − 2·WKᵀ(s + jM + KWKᵀ)⁻¹KW.
    """
    phases = -np.angle(fit.constant[[0, 2]]) / 2
    turn = np.exp(1j * (phases[list(ENTRIES[0])] + phases[list(ENTRIES[1])]))
    square = [[0, 1], [1, 2]]
    w = ((fit.constant * turn)[square] + np.eye(2)) / 2
    k = np.array([_root(-residue[square] / 2) for residue in fit.residues * turn]) @ np.linalg.pinv(w)
    matrix = np.zeros((len(k) + 2, len(k) + 2), complex)
    matrix[1:-1, 1:-1] = 1j * (np.diag(fit.poles) + k @ w @ k.T)
    matrix[1:-1, [0, -1]], matrix[[0, -1], 1:-1] = k, k.T
    matrix[np.ix_([0, -1], [0, -1])] = -1j * (np.linalg.pinv(w) - np.eye(2))
    return matrix, phases


def _root(residue: Array) -> Array:
    """The vector b for which b·bᵀ is nearest to this symmetric matrix."""
    way = np.linalg.svd(residue)[0][:, 0]
    return way * np.sqrt(way.conj() @ residue @ way.conj())


def _clear(matrix: Array, row: int, column: int, into: int) -> None:
    """Rotate the resonators `column` and `into`, so that the second takes all of their coupling to `row`."""
    kept, lost = matrix[row, into], matrix[row, column]
    if size := np.sqrt(kept**2 + lost**2):
        turn, pair = np.array([[kept, lost], [-lost, kept]]) / size, [into, column]
        matrix[pair] = turn @ matrix[pair]
        matrix[:, pair] = matrix[:, pair] @ turn.T


def folded(matrix: Array) -> Array:
    """Rows from the top and columns from the right are cleared in turn."""
    matrix, last = matrix.copy(), len(matrix) - 1
    for depth in range(last // 2):
        for column in range(last - 1 - depth, depth + 1, -1):
            _clear(matrix, depth, column, column - 1)
        for row in range(depth + 2, last - 1 - depth):
            _clear(matrix, last - depth, row, row + 1)
    return matrix


def mirrored(matrix: Array) -> Array:
    return matrix[::-1, ::-1]


def arrow(matrix: Array) -> Array:
    matrix, last = matrix.copy(), len(matrix) - 1
    for row in range(last - 2):
        for column in range(last - 1, row + 1, -1):
            _clear(matrix, row, column, column - 1)
    return matrix


def pattern_of(form: str, order: int, zeros: int) -> Array:
    """The couplings of `folded` or `arrow`. One that skips k resonators can make k transmission zeros."""
    rows, columns = np.indices((order + 2, order + 2))
    across = np.isin(rows + columns, (order + 1, order + 2)) if form == "folded" else np.maximum(rows, columns) > order
    apart = np.abs(rows - columns)
    return (apart == 1) | (across & (apart > 1) & (apart <= zeros + 1))


def chebyshev(order: int) -> Array:
    """The main line for a return loss of 22 dB."""
    spread, k = np.sinh(np.arcsinh(10 ** (22 / 20)) / order), np.arange(1, order + 1)
    a = np.sin((2 * k - 1) * np.pi / (2 * order))
    inner, end = (spread**2 + np.sin(k[:-1] * np.pi / order) ** 2) / (4 * a[:-1] * a[1:]), spread / (2 * a[0])
    line = np.diag(np.sqrt(np.r_[end, inner, end]), 1)
    return line + line.T


def signs_towards(matrix: Array, wanted: Array) -> Array:
    """±1 for each node, so that the strongest couplings that reach it have the signs of `wanted`."""
    agreement, signs = matrix * wanted, np.zeros(len(matrix))
    signs[0] = 1
    while not signs.all():
        reach = np.where(np.outer(signs != 0, signs == 0), np.abs(agreement), -1)
        known, new = np.unravel_index(np.argmax(reach), reach.shape)
        signs[new] = signs[known] * (np.sign(agreement[known, new]) or 1)
    return signs
