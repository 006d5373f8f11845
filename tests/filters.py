"""Synthetic band-pass filters with known matrices, swept by a formula that shares no code with the product."""

import re

import numpy as np

from spiceplug import CouplingMatrix, Response

CENTER, BANDWIDTH = 2e9, 40e6


def chebyshev(order, return_loss=20):
    """The N+2 matrix from the element values of the low-pass prototype."""
    beta = np.arcsinh(np.sqrt(10 ** (return_loss / 10) - 1))
    gamma, k = np.sinh(beta / order), np.arange(1, order)
    a = np.sin((2 * np.arange(1, order + 1) - 1) * np.pi / (2 * order))
    end = np.sqrt(gamma / (2 * a[0]))
    line = np.r_[end, np.sqrt((gamma**2 + np.sin(k * np.pi / order) ** 2) / (4 * a[:-1] * a[1:])), end]
    return np.diag(line, 1) + np.diag(line, -1)


def coupled(matrix, couplings):
    matrix = matrix.copy()
    for (row, column), value in couplings.items():
        matrix[row, column] = matrix[column, row] = value
    return matrix


def random_folded(random, order, lean=1):
    """Detuned, with up to three cross couplings. Diagonal ones lean to the load (1) or to the source (-1)."""
    across = [(i, j) for i in range(1, order) for j in range(i + 2, order + 1) if i + j - order - 1 in (0, lean)]
    across.sort(key=lambda pair: pair[1] - pair[0])
    chosen = [pair for pair in across[:4] if random.random() < 0.6][:3]
    matrix = chebyshev(order, random.uniform(16, 26)) * (1 + 0.03 * random.normal(size=(order + 2, order + 2)))
    values = {pair: random.choice([-1, 1]) * random.uniform(0.04, 0.3) / (pair[1] - pair[0] - 1) for pair in chosen}
    return coupled((matrix + matrix.T) / 2, values) + np.diag(np.r_[0, random.uniform(-0.2, 0.2, order), 0])


def measured(matrix, q=3000, phases=(0, 0), delays=(0, 0), noise=0, center=CENTER, bandwidth=BANDWIDTH, **sweep):
    """Phases are lags in radians at the centre."""
    f = center + bandwidth / 2 * np.linspace(*sweep.get("span", (-3, 3)), sweep.get("points", 401))
    omega, order = (f / center - center / f) * center / bandwidth, len(matrix) - 2
    diagonal = np.outer(omega, np.r_[0, np.ones(order), 0]) - 1j * np.r_[1, center / bandwidth / q * np.ones(order), 1]
    inverse = np.linalg.inv(matrix + diagonal[:, None, :] * np.eye(order + 2))[:, [0, -1]][:, :, [0, -1]]
    lines = np.exp(-1j * (np.array(phases) + 2 * np.pi * np.outer(f - center, delays)))
    s = -(np.eye(2) + 2j * inverse) * lines[:, :, None] * lines[:, None, :]
    scatter = np.random.default_rng(sweep.get("seed", 0)).normal(size=(*s.shape, 2)) @ [1, 1j]
    return Response(f, s + noise * scatter, "s")


def random_case(seed):
    """A matrix, its sweep, and the options that name its order and band."""
    random = np.random.default_rng(seed)
    order, center = 3 + seed % 10, 10 ** random.uniform(8.7, 10.3)
    band = {"center": center, "bandwidth": center * 10 ** random.uniform(-2.4, -1.4)}
    matrix = random_folded(random, order, random.choice([1, -1]))
    q = center / band["bandwidth"] / 10 ** random.uniform(-2.4, -1.3) * random.uniform(0.8, 1.25, order)
    data = measured(matrix, q, random.uniform(-np.pi, np.pi, 2), random.uniform(0, 1e-9, 2), 1e-4, seed=seed, **band)
    return matrix, data, band | {"order": order}


def matrix_of(values):
    return CouplingMatrix(values, np.pad(np.ones(len(values) - 2), 1), (0, len(values) - 1))


def distance(found, wanted):
    """The largest difference of an entry, once each node has the sign that makes the main lines agree."""
    signs = np.cumprod(np.r_[1, np.sign(np.diag(found, 1) * np.diag(wanted, 1))])
    return np.abs(found * np.outer(signs, signs) - wanted).max()


def header_matrix(path):
    """The design of order 10 that a Touchstone file of the corpus lists in a comment."""
    matrix = np.zeros((12, 12))
    for row, column, value in re.findall(r"m_(\d+)_(\d+)=([-\d.e]+)", path.read_text()):
        matrix[int(row), int(column)] = matrix[int(column), int(row)] = float(value)
    return matrix
