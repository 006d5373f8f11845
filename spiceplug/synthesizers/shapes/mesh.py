"""Seeds for a network that is no one part, such as a filter or a bias tee: a branch wherever Y shows one."""

import itertools
from collections.abc import Iterator

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.circuit import Circuit, Element, port_pins
from spiceplug.core.response import Z0, Response
from spiceplug.synthesizers.nodal.edits import Offer, with_offer
from spiceplug.synthesizers.shapes.chips import admittances, clear_of_noise
from spiceplug.synthesizers.shapes.library import Seed
from spiceplug.synthesizers.shapes.parts import first_reactance, lossy_coil, resonances, series_rlc

_MATTERS = 0.1  # of a port's own admittance, at some frequency
_PASSIVE = -0.2  # the least Re Y over |Y| of a branch: below it, it only stands for a coupling or an inner node
_SLIGHT = 0.01
_COUPLING = 0.99

Pair = tuple[int, int]  # two pins, of which the second may be the reference


def mesh_seeds(data: Response) -> list[Seed]:
    omega, y, doubt = admittances(data)
    own, branches = np.abs(y.diagonal(0, 1, 2)), {}
    for a, b in itertools.combinations(range(data.ports + 1), 2):
        grounded = b == data.ports
        branch, noise = (y[:, a].sum(axis=1), doubt[:, a].sum(axis=1)) if grounded else (-y[:, a, b], doubt[:, a, b])
        at, clear = clear_of_noise(omega, branch, noise)
        share = np.abs(branch) / (own[:, a] if grounded else np.minimum(own[:, a], own[:, b]))
        if len(at) and (grounded or share.max() > _MATTERS) and np.median(clear.real / np.abs(clear)) > _PASSIVE:
            branches[a, b] = at, clear
    layouts = [(), *_chokes(y[: max(3, len(y) // 30)].mean(axis=0), branches)]
    return [Seed("mesh", _mesh(data.ports, branches, windings, omega[-1]), (), ()) for windings in layouts]


def _chokes(low: Array, branches: dict[Pair, tuple[Array, Array]]) -> Iterator[tuple[Pair, Pair]]:
    """Only coupled windings look like a negative inductance, from the start of one to the end of the other."""
    a, b = map(int, np.unravel_index(np.argmin(np.triu(low.imag, 1)), low.shape))
    if len(low) == 4 and low[a, b].imag < -_MATTERS * abs(low[a, a]):
        for c, d in itertools.permutations(set(range(4)) - {a, b}):
            if all((min(pair), max(pair)) in branches for pair in ((a, c), (d, b))):
                yield (a, c), (d, b)


def _mesh(ports: int, branches: dict[Pair, tuple[Array, Array]], windings: tuple[Pair, ...], top: float) -> Circuit:
    """With `windings`, every other inductance at the low end is taken to come from their coupling."""
    pins, coils = port_pins(ports), []
    circuit = Circuit(pins, ())

    def add(kinds: str, stem: str, ends: Pair, *values: float) -> None:
        nonlocal circuit
        tail = "".join(f"_{end + 1}" for end in sorted(ends) if end < ports)
        names, inner = tuple(f"{kind}{stem}{tail}" for kind in kinds), (f"{stem}{tail}", f"{stem}c{tail}")
        circuit = with_offer(circuit, Offer("across", (pins[ends[0]], pins[ends[1]]), kinds, names, inner), [*values])

    for ends, (omega, y) in branches.items():
        wound = next((pair for pair in windings if set(pair) == set(ends)), None)
        if not wound and first_reactance(1 / y) < 0 and abs(y[0].imag) > abs(y[0].real):
            if ends[1] == ports or not windings or len(resonances(omega, y)):
                add("RLC", "c", ends, *series_rlc(omega, 1 / y))
        elif wound or not windings or ends[1] == ports:
            ohms, henries, across, farads = lossy_coil(omega, 1 / y)
            add("RL", "w", wound or ends, ohms, henries / (1 - _COUPLING**2) if wound else henries)
            coils += [circuit.elements[-1].name] if wound else []
            add("R", "p", ends, max(across, 10 * ohms))
            add("C", "p", ends, farads)
        else:
            for values in resonances(omega, y)[:1]:
                add("RLC", "c", ends, *values)
    for port in (port for port in range(ports) if (port, ports) not in branches):
        add("C", "p", (port, ports), _SLIGHT / (Z0 * top))
    coupling = [Element("Kw", "K", tuple(coils), _COUPLING)] if coils else []
    return Circuit(pins, (*circuit.elements, *coupling))
