"""A subcircuit set against data: all that a report shows."""

from dataclasses import dataclass

from spiceplug.core.response import Response
from spiceplug.core.source import Source
from spiceplug.core.verdict import Verdict
from spiceplug.runtime.timing import Seconds


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`source` is the input as it was read, and `data` the response that the model was compared with."""

    name: str
    netlist: str
    elements: int
    source: Source
    data: Response
    verdict: Verdict
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seconds: Seconds

    @property
    def passed(self) -> bool:
        return self.verdict.passed
