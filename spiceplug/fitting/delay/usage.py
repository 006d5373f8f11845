"""What a model's terms cost in a netlist.

A term is one source. It also needs a line from its column's port and a filter at its row's port, which other terms
share.
"""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.delay import DelayModel

LINE_COST = 50  # elements that take as long in ngspice's transient as one line does
SHARERS = 6  # the terms that are expected to share a new line or filter
_PER_PORT = 8  # elements that turn its voltage into waves, and back


@dataclass
class Usage:
    """How many terms use each line and each pole's filter, at each port."""

    model: DelayModel
    lines: Array
    filters: Array

    @staticmethod
    def of(model: DelayModel) -> "Usage":
        usage = Usage(model, *(np.zeros((len(x), model.ports), int) for x in (model.delays, model.poles)))
        usage.count(model.terms, 1)
        return usage

    def count(self, terms: Array, change: int) -> None:
        for row, column in (("row", "column"), ("column", "row"))[: 1 + self.model.reciprocal]:
            np.add.at(self.lines, (terms["delay"], terms[column]), change)
            np.add.at(self.filters, (terms["filter"] // 2, terms[row]), change)

    def costs(self) -> tuple[Array, Array]:
        """Of a line at each delay, and of a filter at each pole."""
        poles = self.model.poles
        return LINE_COST * (self.model.delays > 0), np.where(poles.imag != 0, 7.0, 3.0 * np.isfinite(poles))

    def opening(self, row: int, column: int) -> tuple[Array, Array]:
        """What a term of this entry would add for its line, at each delay, and for its filter, at each pole."""
        both = self.model.reciprocal and row != column
        ends = ([row, column], [row, column]) if both else ([column], [row])
        line, pole = self.costs()
        return line * (self.lines[:, ends[0]] == 0).sum(axis=1), pole * (self.filters[:, ends[1]] == 0).sum(axis=1)

    @property
    def shared(self) -> float:
        """The cost of all lines and filters."""
        line, pole = self.costs()
        return float(line @ (self.lines > 0).sum(axis=1) + pole @ (self.filters > 0).sum(axis=1))

    @property
    def elements(self) -> int:
        lines = np.count_nonzero(self.lines[1:])
        return int(self.shared - (LINE_COST - 2) * lines + self.lines.sum() + _PER_PORT * self.model.ports)

    @property
    def size(self) -> int:
        """The elements, or what the lines cost if that is more."""
        return max(self.elements, LINE_COST * int(np.count_nonzero(self.lines[1:])))


def sources(model: DelayModel, terms: Array) -> Array:
    return 1 + model.reciprocal * (terms["row"] != terms["column"])
