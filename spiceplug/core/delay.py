"""Rational terms behind ideal delays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.response import Kind, from_scattering

DIRECT = -np.inf  # the pole of a term that has no filter
TERM = np.dtype([("row", int), ("column", int), ("delay", int), ("filter", int)])
_CHUNK = 500_000  # values held at once


def filters_at(omega: Array, poles: Array) -> Array:
    """Two columns per pole `−σ + jβ`: σ·(s + σ) and σ·β, each over (s + σ)² + β². Neither exceeds 1 in size."""
    direct = np.isinf(poles.real)
    damping, centre = np.where(direct, 1, -poles.real)[:, None], poles.imag[:, None]
    values = np.empty((len(poles), 2, len(omega)), complex)
    shifted = damping + 1j * omega
    common = damping / (shifted * shifted + centre**2)
    np.multiply(shifted, common, out=values[:, 0])
    np.multiply(centre, common, out=values[:, 1])
    values[direct, 0] = 1
    return values.reshape(2 * len(poles), len(omega)).T


@dataclass(frozen=True, eq=False)
class DelayModel:
    """S(s) = Σ Qₘ(s)·exp(−s·τₘ), with s in rad/s.

    Each of `terms` adds its gain, times one column of `filters_at`, times one delay, to one entry of S. `poles` holds
    real poles and the upper one of each pair. A `reciprocal` model lists only the terms on and below the diagonal.
    The entries are those between `modes`, whose orthonormal columns are mixtures of the ports.
    """

    modes: Array
    reciprocal: bool
    delays: Array
    poles: Array
    terms: Array
    gains: Array
    kind: Kind = "s"

    @property
    def ports(self) -> int:
        return len(self.modes)

    @property
    def order(self) -> int:
        """The number of finite poles in use, counting both of a pair."""
        poles = self.poles[np.unique(self.terms["filter"] // 2)]
        return int(np.isfinite(poles).sum() + np.count_nonzero(poles.imag))

    def all_terms(self) -> tuple[Array, Array]:
        """The terms and their gains, with those that reciprocity implies."""
        implied = (self.terms["row"] != self.terms["column"]) & self.reciprocal
        mirrored = self.terms[implied]
        mirrored["row"], mirrored["column"] = self.terms["column"][implied], self.terms["row"][implied]
        return np.concatenate([self.terms, mirrored]), np.concatenate([self.gains, self.gains[implied]])

    @cached_property
    def paths(self) -> tuple[Array, Array, Array]:
        """A path is the terms of one entry behind one delay: each path's entry and delay, and each term's path."""
        entry = self.terms["row"] * self.ports + self.terms["column"]
        keys, path = np.unique(entry * len(self.delays) + self.terms["delay"], return_inverse=True)
        return keys // len(self.delays), keys % len(self.delays), path

    def by_path(self, filters: Array, gains: Array) -> Array:
        """One row per path: its sum of `gains` times `filters`, which has a row per frequency."""
        entry, _, path = self.paths
        mixing = np.zeros((len(entry), 2 * len(self.poles)))
        mixing[path, self.terms["filter"]] = gains
        return (mixing @ np.ascontiguousarray(filters.T).view(float)).view(filters.dtype)

    def summed(self, by_path: Array) -> Array:
        """One matrix per frequency, from one row per path."""
        entries, first = np.unique(self.paths[0], return_index=True)
        values = np.zeros((by_path.shape[1], self.ports, self.ports), by_path.dtype)
        for entry, rows in zip(entries.tolist(), np.split(by_path, first[1:]), strict=False):
            row, column = divmod(entry, self.ports)
            values[:, row, column] = rows.sum(axis=0)
            if self.reciprocal:
                values[:, column, row] = values[:, row, column]
        return values

    def chunks(self, count: int) -> list[slice]:
        """Runs of frequencies that are short enough to work on at once."""
        size = max(16, _CHUNK // max(len(self.paths[0]), 2 * len(self.poles), self.ports**2))
        return [slice(start, start + size) for start in range(0, max(count, 1), size)]

    def at(self, omega: Array) -> Array:
        """One matrix per angular frequency: S, or the impedance that has it."""
        return from_scattering(self.modes @ self.between_modes(omega) @ self.modes.T, self.kind)

    def between_modes(self, omega: Array) -> Array:
        def part(omega: Array) -> Array:
            lag = np.exp(-1j * np.outer(self.delays, omega))
            return self.summed(self.by_path(filters_at(omega, self.poles), self.gains) * lag[self.paths[1]])

        return np.concatenate([part(omega[chunk]) for chunk in self.chunks(len(omega))])
