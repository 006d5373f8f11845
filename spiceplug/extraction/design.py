"""The user's own matrices: the design to compare with, and the pattern to rotate into."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.errors import input_error
from spiceplug.extraction.forms import arrow, folded, mirrored, pattern_of
from spiceplug.extraction.options import FORMS, MOST_RESONATORS, ExtractOptions
from spiceplug.extraction.sweep import Band
from spiceplug.importers.read import read_source
from spiceplug.options.modelling import Options

_ABSENT = 5e-5  # what rotations, optimisers and printing leave of a coupling that is not there


@dataclass(frozen=True, eq=False)
class Plan:
    """A user's matrix with unit capacitors, in the order source, resonators, load. Its `band` is seldom stated."""

    name: str
    matrix: Array
    loss: Array
    band: Band | None
    warnings: tuple[str, ...]

    @property
    def order(self) -> int:
        return len(self.matrix) - 2

    @property
    def pattern(self) -> Array:
        return (np.abs(self.matrix) > _ABSENT) & ~np.eye(len(self.matrix), dtype=bool)

    def within(self, form: str) -> bool:
        whole = pattern_of(form, self.order, self.order)
        leans = [whole, mirrored(whole)] if form == "folded" else [whole]
        return any(not (self.pattern & ~allowed).any() for allowed in leans)

    def rotated(self, form: str) -> "Plan":
        if self.within(form):
            return self
        warning = f"{self.name} is not in the {form} form, and was rotated into it; its resonators are not the filter's"
        matrix = (folded if form == "folded" else arrow)(self.matrix)
        return replace(self, matrix=matrix, warnings=(*self.warnings, warning))

    def normalised_to(self, band: Band) -> "Plan":
        """The same frequencies and coupling bandwidths in hertz."""
        if self.band is None or self.band == band:
            return self
        scale = np.pad(np.full(self.order, np.sqrt(self.band.bandwidth / band.bandwidth)), 1, constant_values=1)
        matrix, inner = self.matrix * np.outer(scale, scale), np.arange(1, self.order + 1)
        matrix[inner, inner] = -band.omega(self.band.hertz(-self.matrix[inner, inner]))
        return replace(self, matrix=matrix, loss=self.loss * scale**2, band=band)


@dataclass(frozen=True, eq=False)
class Request:
    """What the user asked for. With a `topology`, the `form` is its name."""

    form: str
    topology: Plan | None
    design: Plan | None
    order: int | None
    zeros: int | None
    center: float | None
    bandwidth: float | None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for plan in (self.topology, self.design) if plan for text in plan.warnings))

    def normalised_to(self, band: Band) -> "Request":
        topology, design = (plan and plan.normalised_to(band) for plan in (self.topology, self.design))
        return replace(self, topology=topology, design=design)


def request_of(options: ExtractOptions) -> Request:
    """A design is compared in its own form, unless another is asked for."""
    design = None if options.compare is None else _plan(options.compare, options)
    form = options.topology if options.topology in FORMS else None
    topology = None if options.topology is None or form else _plan(options.topology, options)
    if design and not (form or topology):
        form = next((name for name in FORMS if design.within(name)), None)
        topology = None if form else design
    order = options.order
    for plan in (topology, design):
        if plan and plan.order != (order := order or plan.order):
            said = f"--order is {order}" if options.order else f"--topology has {order}"
            raise input_error(plan.name, f"has {plan.order} resonators, but {said}")
    if topology and options.zeros is not None and options.topology is not None:
        raise input_error(topology.name, "its pattern fixes how many zeros there can be; leave out --zeros")
    if order and (options.zeros or 0) > order:
        raise input_error("--zeros", f"a filter of order {order} has at most {order} transmission zeros")
    center, bandwidth = options.center, options.bandwidth
    if design and design.band:
        center, bandwidth = center or design.band.center, bandwidth or design.band.bandwidth
    name = topology.name if topology else form or "folded"
    design = design.rotated(name) if design and not topology else design
    return Request(name, topology, design, order, options.zeros, center, bandwidth)


def _plan(source: Any, options: ExtractOptions) -> Plan:
    earlier = getattr(source, "matrix", None)
    given = read_source(
        earlier if isinstance(earlier, CouplingMatrix) else source, Options(terminations=options.terminations)
    )
    name = "the given matrix" if given.origin.format == "memory" else given.origin.name
    if not isinstance(given, CouplingMatrix):
        raise input_error(name, "is not a coupling matrix, which --compare and --topology take")
    inner = [node for node in range(given.nodes) if node not in given.ports]
    if len(given.ports) != 2 or not 1 <= len(inner) <= MOST_RESONATORS:
        sizes = f"{len(given.ports)} port(s) and {len(inner)} other nodes"
        raise input_error(name, f"has {sizes}; extract takes 2 ports and 1 to {MOST_RESONATORS} resonators")
    if not given.capacitors[inner].all() or given.capacitors[list(given.ports)].any():
        raise input_error(name, "has a non-resonating node or a resonating port, which a response does not determine")
    nodes, scale = (
        [given.ports[0], *inner, given.ports[1]],
        np.pad(given.capacitors[inner] ** -0.5, 1, constant_values=1),
    )
    matrix, warnings = given.matrix[np.ix_(nodes, nodes)] * np.outer(scale, scale), given.origin.warnings
    if np.abs(matrix.real[[0, -1], [0, -1]]).max() > _ABSENT:
        cause = "which a measurement cannot tell from the port's phase; the resonators at the ports will differ"
        warnings += (f"{name} has a susceptance at a port, {cause}",)
    band = Band(given.center, given.bandwidth) if given.center and given.bandwidth else None
    plan = Plan(name, matrix.real, -np.diag(matrix).imag, band, warnings)
    if not np.linalg.matrix_power(plan.pattern | np.eye(len(nodes), dtype=bool), len(nodes))[0].all():
        raise input_error(name, "has a resonator or a port that no coupling joins to the source")
    return plan
