"""Least squares on the logarithms of a template's values, and on artanh K."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.circuit import Circuit, Template
from spiceplug.fitting.descent import Linearisation, descend
from spiceplug.synthesizers.nodal.equations import Equations, Solution
from spiceplug.synthesizers.nodal.targets import Target

_FURTHEST = 35.0  # e-folds from a first guess; beyond them an element is as good as gone
TIGHTEST = 1 - 1e-7  # simulators that invert the inductance matrix fail on K = 1
_LEAST_MODE = 1e-9  # of the coupling matrix


@dataclass
class Work:
    """Work done, in about seconds. It is counted and not timed, so that the same input gives the same circuit."""

    done: float = 0.0

    def solving(self, equations: Equations, points: int) -> None:
        size, ports = len(equations.constant), equations.ports
        self.done += 1e-6 * (90 + points * (0.6 + size**2 * (0.022 + 6e-4 * size + 3e-3 * ports) + 0.3 * ports**2))

    def scoring(self, rows: int, columns: int) -> None:
        self.done += 1e-6 * (35 + rows * (0.01 + 2e-4 * columns))

    def linearising(self, unknowns: int, slope: Array) -> None:
        points, entries, residuals = slope.shape
        per_unknown = 0.012 * entries + residuals * (0.002 + 1e-4 * entries + 4e-5 * unknowns)
        self.done += 1e-6 * (130 + points * (unknowns * per_unknown + 0.004 * entries * residuals))


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A point is the distance of each unknown from its first guess."""

    template: Template
    work: Work

    @cached_property
    def equations(self) -> Equations:
        return Equations.of(self.template.circuit)

    @cached_property
    def powers(self) -> Array:
        """How far each unknown moves each element."""
        elements = self.template.circuit.elements
        laws = [dict(self.template.laws.get(item.name, ((f" {item.name}", 1.0),))) for item in elements]
        names = dict.fromkeys(name for law in laws for name in law)
        return np.array([[law.get(name, 0.0) for law in laws] for name in names]).reshape(len(names), len(laws))

    @cached_property
    def guesses(self) -> Array:
        return np.array([item.value for item in self.template.circuit.elements])

    @property
    def origin(self) -> Array:
        return np.zeros(len(self.powers))

    def values(self, point: Array) -> Array:
        moved, couplings = np.clip(point @ self.powers, -_FURTHEST, _FURTHEST), self.equations.couplings
        values = self.guesses * np.exp(moved)
        if len(couplings):
            k = np.tanh(np.arctanh(np.clip(self.guesses[couplings], -TIGHTEST, TIGHTEST)) + moved[couplings])
            values[couplings] = np.where(moved[couplings], np.clip(k, -TIGHTEST, TIGHTEST), self.guesses[couplings])
        return values

    def towards(self, values: Array) -> Array:
        """The point that comes nearest to these values."""
        couplings = self.equations.couplings
        moved = np.log(np.abs(values) + 1e-300) - np.log(np.abs(self.guesses) + 1e-300)
        new, old = (np.arctanh(np.clip(k[couplings], -TIGHTEST, TIGHTEST)) for k in (values, self.guesses))
        moved[couplings] = new - old
        return np.linalg.lstsq(self.powers.T, moved)[0]

    def circuit(self, point: Array) -> Circuit:
        circuit = self.template.circuit
        pairs = zip(circuit.elements, self.values(point).tolist(), strict=True)
        return replace(circuit, elements=tuple(replace(item, value=value) for item, value in pairs))

    def definite(self, values: Array) -> bool:
        """Whether the inductance matrix is positive definite; a held K of 1 makes it semidefinite at best."""
        equations = self.equations
        if len(equations.couplings) < 2:
            return True
        coils, places = np.unique(equations.coils, return_inverse=True)
        matrix, k, (first, second) = np.eye(len(coils)), values[equations.couplings], places.reshape(-1, 2).T
        matrix[first, second] = matrix[second, first] = k
        return bool(np.linalg.eigvalsh(matrix)[0] > (_LEAST_MODE if np.abs(k).max() < 1 else -1e-14))

    def feasible(self, point: Array) -> Array:
        """With the free couplings loosened, or else drawn together, until real windings could have them."""
        values, couplings = self.values(point), self.equations.couplings
        if self.definite(values):
            return point
        trials = [values[couplings] * share for share in (0.999, 0.99, 0.9, 0.7, 0.5, 0.3, 0.0)]
        trials += [np.copysign(k, values[couplings]) for k in (0.9, 0.99, 0.999, 0.9999)]
        for trial in trials:
            values[couplings] = trial
            if self.definite(self.values(moved := self.towards(values))):
                return moved
        return point

    def solve(self, point: Array, omega: Array) -> Solution:
        self.work.solving(self.equations, len(omega))
        return self.equations.solve(self.values(point), omega)

    def linearised(self, target: Target, point: Array, pull: float = 0.0) -> Linearisation:
        """`pull` weighs the distance from the first guesses."""
        solution = self.solve(point, target.omega)
        residual, slope = target.misfit(solution.entries)

        def rows() -> Array:
            by_entry = slope()
            self.work.linearising(len(point), by_entry)
            by_element = (solution.slopes().view(float) @ by_entry).transpose(1, 0, 2).reshape(len(self.guesses), -1)
            found = np.nan_to_num(self.powers @ by_element if self.template.laws else by_element, copy=False)
            return np.hstack([found, pull * np.eye(len(point))]) if pull else found

        whole = np.append(residual, pull * point) if pull else residual.ravel()
        return whole if self.definite(solution.values) else np.full(len(whole), np.inf), rows

    def cost(self, target: Target, point: Array) -> float:
        residual = self.linearised(target, point)[0]
        return float(np.nan_to_num(residual @ residual, nan=np.inf, posinf=np.inf))

    def fitted(self, target: Target, start: Array, steps: int, gain: float = 1e-3, pull: float = 0.0) -> Array:
        """Until steps lower the cost by less than the share `gain`."""
        return descend(lambda point: self.linearised(target, point, pull), start, steps, lambda cost: gain * cost)
