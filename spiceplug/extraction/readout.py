"""A fitted matrix in an engineer's terms. Every uncertainty is one standard deviation."""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.extraction.identify import Identified
from spiceplug.extraction.refine import SUPPORTED, Network
from spiceplug.extraction.solve import DIFFERENT
from spiceplug.extraction.sweep import Band

_SEEN = 1e-3  # an entry that a free rotation moves by less is still determined
_NEGLIGIBLE = 1e-4  # a difference from the design that nobody can tune out
_CLEARLY_NEARER = 2.0  # times as far from the design, in the entries that differ: such a solution is not the filter
_LOSSLESS = 1e-7


@dataclass(frozen=True)
class Resonator:
    """`detuning` is the matrix's diagonal entry. `q` is None where the data shows no loss."""

    number: int
    detuning: float
    uncertainty: float
    determined: bool
    frequency: float
    frequency_uncertainty: float
    q: float | None
    q_uncertainty: float | None


@dataclass(frozen=True)
class Coupling:
    """`hertz` is the coupling bandwidth: M·B between resonators, and M²·B = f0/Qe at a port."""

    name: str
    nodes: tuple[int, int]
    value: float
    uncertainty: float
    determined: bool
    supported: bool
    hertz: float | None


@dataclass(frozen=True)
class PortLine:
    """What lies ahead of a port, one way. The `phase` lag at the centre and the `delay` were removed."""

    port: int
    phase_deg: float
    phase_uncertainty_deg: float
    delay: float
    delay_uncertainty: float
    loss_db: float


@dataclass(frozen=True)
class Difference:
    """The measurement less the design. `hertz` is that of a resonator's frequency, or of a coupling bandwidth."""

    name: str
    nodes: tuple[int, int]
    design: float
    value: float
    difference: float
    uncertainty: float
    hertz: float | None
    significant: bool
    determined: bool
    action: str


def node_names(nodes: int) -> list[str]:
    return ["S", *map(str, range(1, nodes - 1)), "L"]


def _pair_name(row: int, column: int, nodes: int) -> str:
    return "-".join(node_names(nodes)[node] for node in (row, column))


def undetermined(found: Identified) -> Array:
    """The entries that other solutions have otherwise, unless a design is clearly nearer to this one.

    With no design, the way that the folded form leans is only a convention.
    """
    network, design = found.solution.fit.network, found.request.design
    marked = [np.zeros(network.matrix.shape, bool), *(np.abs(way) > _SEEN for way in network.held)]
    for rival in found.solution.rivals if design or found.request.topology else ():
        differs = np.abs(rival - network.matrix) > DIFFERENT
        own, other = (np.linalg.norm((m - design.matrix)[differs]) if design else 1 for m in (network.matrix, rival))
        marked.append(differs & (other < _CLEARLY_NEARER * own))
    return np.any(marked, axis=0)


def own_losses(network: Network) -> Array:
    """A matched loss at a port is a conductance there, and one on the resonator behind it, which is not its own."""
    lines = network.loss[[0, -1]] / (1 - np.minimum(network.loss[[0, -1]], 0.9) ** 2)
    return (network.loss - lines @ network.matrix[[0, -1]] ** 2)[1:-1]


def resonators_of(found: Identified) -> tuple[Resonator, ...]:
    fit, band, open_ = found.solution.fit, found.band, undetermined(found)
    listed = []
    for k, loss in enumerate(own_losses(fit.network).tolist(), 1):
        value, spread, doubt = (
            float(fit.network.matrix[k, k]),
            float(fit.spread.matrix[k, k]),
            float(fit.spread.loss[k]),
        )
        q = 1 / (band.fraction * loss) if loss > max(doubt, _LOSSLESS) else None
        frequency = float(band.hertz(-value)), spread * band.bandwidth / 2
        listed.append(Resonator(k, value, spread, not open_[k, k], *frequency, q, q and q * doubt / loss))
    return tuple(listed)


def _coupling_hertz(matrix: Array, row: int, column: int, band: Band) -> float | None:
    ports = (row == 0) + (column == len(matrix) - 1)
    return None if ports == 2 else float(matrix[row, column] ** (1 + ports) * band.bandwidth)


def couplings_of(found: Identified) -> tuple[Coupling, ...]:
    """The main line first."""
    fit, open_ = found.solution.fit, undetermined(found)
    matrix, listed = fit.network.matrix, []
    for i, j in sorted(np.argwhere(np.triu(fit.network.pattern, 1)).tolist(), key=lambda pair: pair[1] - pair[0]):
        value, spread = float(matrix[i, j]), float(fit.spread.matrix[i, j])
        standing, hertz = (not open_[i, j], abs(value) >= SUPPORTED * spread), _coupling_hertz(matrix, i, j, found.band)
        listed.append(Coupling(_pair_name(i, j, len(matrix)), (i, j), value, spread, *standing, hertz))
    return tuple(listed)


def dropped_of(found: Identified) -> tuple[str, ...]:
    dropped = found.solution.dropped
    return tuple(_pair_name(i, j, len(dropped)) for i, j in np.argwhere(np.triu(dropped, 1)).tolist())


def lines_of(found: Identified) -> tuple[PortLine, ...]:
    """Half a turn at both ports changes nothing, so the first port's phase is given within ±90°."""
    network, spread = found.solution.fit.network, found.solution.fit.spread
    phases = np.angle(np.exp(1j * network.phases) * (1 if np.cos(network.phases[0]) >= 0 else -1), deg=True)
    delays = np.array([network.slopes, spread.slopes]) / (2 * np.pi * found.band.bandwidth)
    losses = 20 / np.log(10) * np.arctanh(np.minimum(network.loss[[0, -1]], 0.99))
    rows = np.column_stack([phases, np.degrees(spread.phases), *delays, losses])
    return tuple(PortLine(port, *row) for port, row in enumerate(rows.tolist(), 1))


def differences_of(found: Identified) -> tuple[Difference, ...]:
    """Every entry that the matrix or the design has, the largest difference first."""
    if not (plan := found.request.design):
        return ()
    fit, band, open_, listed = found.solution.fit, found.band, undetermined(found), []
    matrix, nodes = fit.network.matrix, len(plan.matrix)
    present = fit.network.pattern | plan.pattern | np.diag(np.pad(np.ones(nodes - 2, bool), 1))
    for i, j in np.argwhere(np.triu(present)).tolist():
        wanted, value, spread = float(plan.matrix[i, j]), float(matrix[i, j]), float(fit.spread.matrix[i, j])
        hertz: float | None
        if i == j:
            name, hertz = f"resonator {i}", float(np.diff(band.hertz(-np.array([wanted, value])))[0])
            action = "raise" if value > wanted else "lower"
        else:
            now, then = (_coupling_hertz(m, i, j, band) for m in (matrix, plan.matrix))
            name, hertz = f"coupling {_pair_name(i, j, nodes)}", None if now is None or then is None else now - then
            action = "weaken" if abs(value) > abs(wanted) else "strengthen"
            action = "stray" if not plan.pattern[i, j] else "reverse" if value * wanted < 0 else action
        significant = abs(value - wanted) > max(SUPPORTED * spread, _NEGLIGIBLE)
        listed.append(
            Difference(name, (i, j), wanted, value, value - wanted, spread, hertz, significant, not open_[i, j], action)
        )
    return tuple(sorted(listed, key=lambda item: -abs(item.difference)))
