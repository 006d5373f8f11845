"""Netlist text that is safe to hand to ngspice."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Subcircuit:
    """`text` defines the subcircuit `name`, whose pins are `pins`.

    `ports` names the pin of each port, and `reference` the pins to tie to ground: none, if the model uses node 0.
    Any other pin is left open. `ac_only` says why the model cannot run in time, if it cannot.
    """

    text: str
    name: str
    pins: tuple[str, ...]
    ports: tuple[str, ...]
    reference: tuple[str, ...]
    ac_only: str = ""

    @property
    def lines(self) -> int:
        return self.text.count("\n")
