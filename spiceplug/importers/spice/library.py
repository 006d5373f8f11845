"""One subcircuit of a library, as text that plain ngspice runs."""

import re
from dataclasses import dataclass, field

from spiceplug.importers.spice.cards import Card, Library
from spiceplug.importers.spice.definitions import Definition, choose, definitions, nodes_of
from spiceplug.importers.spice.expansion import Copy, Expansion
from spiceplug.importers.spice.scope import node

_MOST_WARNINGS = 5
_GLOBAL = "_24_g_"  # how `$G_` is written, which starts a global node in PSpice and LTspice


@dataclass(frozen=True)
class Extract:
    """Runnable text for one subcircuit. `nodes` are its own, and `grounded` says that it uses node 0 inside.

    `ac_only` says why it cannot run in time, if it cannot.
    """

    text: str
    name: str
    pins: tuple[str, ...]
    nodes: frozenset[str]
    grounded: bool
    elements: int
    file: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    ac_only: str = ""
    copy: Copy | None = field(default=None, compare=False, repr=False)

    def card_behind(self, message: str) -> Card | None:
        """The card that a message of ngspice is about. It names `d.x1.x2.d1`, or a model as `x1.x2:name`."""
        for found in re.finditer(r"\bx[^\s.:]*((?:\.x[^\s.:]*)*)([.:])([^\s(:;,]+)", message.lower()):
            copy = self.copy
            for call in found[1].split(".")[1:]:
                copy = copy and copy.calls.get(call)
            name = f".model {found[3]}" if found[2] == ":" else found[3].rstrip(".")
            if copy and name in copy.places:
                return copy.places[name]
        return None


def extract(library: Library, name: str | None, pin_counts: tuple[int, ...] = ()) -> Extract:
    """The subcircuit `name`; else the one that no other calls, with `pin_counts` to break a tie."""
    top = definitions(library)
    chosen, expansion = choose(top, library.origin.name, name, pin_counts), Expansion()
    copy = expansion.outermost(top, chosen)
    nodes = {item: {name for card in item.cards for name in nodes_of(card)} for item in expansion.used}
    _require_local(top, chosen, nodes)
    translated = ", ".join(f"{what} (line {card.line})" for what, card in expansion.translated.items())
    ac_only = [f"{card.file} line {card.line} has {what}" for what, card in expansion.ac_only.items()]
    return Extract(
        "".join(line + "\n" for item in expansion.copies.values() for line in item.lines),
        chosen.name,
        chosen.pins,
        frozenset(nodes[chosen]),
        any(node(name) == "0" for names in nodes.values() for name in names),
        copy.elements,
        library.origin.name,
        (f"translated for ngspice: {translated}",) if translated else (),
        tuple(expansion.warnings)[:_MOST_WARNINGS],
        "".join(ac_only[:1]),
        copy,
    )


def _require_local(top: Definition, chosen: Definition, nodes: dict[Definition, set[str]]) -> None:
    """A global node is fed from outside the model, or joins its calls behind their pins."""
    used = set().union(*nodes.values()) - {"0", "gnd"}
    for card in top.cards:
        if card.keyword == ".global" and used & set(card.text.lower().split()[1:]):
            raise card.error(".global is not supported in a model; make the node a pin")
    for item, names in nodes.items():
        if item is not chosen and any(name.startswith(_GLOBAL) for name in names):
            raise item.head.error(f"{item.name} uses a global $G_ node, which is not supported; make it a pin")
