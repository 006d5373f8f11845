"""Choosing one subcircuit of a library, with just the definitions that it needs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from spiceplug.core.errors import input_error
from spiceplug.importers.spice.cards import Card, Library
from spiceplug.importers.spice.elements import runnable
from spiceplug.options.settings import did_you_mean

MOST_ELEMENTS = 5_000_000
_NODE_COUNT = dict.fromkeys("rlcbdfhivw", 2) | dict.fromkeys("jquz", 3) | dict.fromkeys("egmosty", 4) | {"k": 0}


@dataclass(frozen=True)
class Definition:
    """A `.subckt` card, its own cards, and the definitions nested in it."""

    head: Card
    cards: list[Card] = field(default_factory=list)
    inner: dict[str, "Definition"] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return _positional(self.head.text)[1]

    @property
    def pins(self) -> tuple[str, ...]:
        return tuple(_positional(self.head.text)[2:])

    def all_cards(self) -> Iterator[Card]:
        yield self.head
        for nested in self.inner.values():
            yield from nested.all_cards()
        yield from self.cards
        yield Card(".ends", self.head.file, self.head.line)


@dataclass(frozen=True)
class Extract:
    """Runnable text for one subcircuit. `nodes` are its own, and `grounded` says that it uses node 0 inside."""

    text: str
    name: str
    pins: tuple[str, ...]
    nodes: frozenset[str]
    grounded: bool
    elements: int
    file: str


def extract(library: Library, name: str | None, pin_counts: tuple[int, ...] = ()) -> Extract:
    """The subcircuit `name`; else the one that no other calls, with `pin_counts` to break a tie."""
    top = _definitions(library)
    chosen = _choose(top, library.origin.name, name, pin_counts)
    used: dict[int, tuple[Definition, int]] = {}
    if (size := _size(chosen, (top,), used, ())) > MOST_ELEMENTS:
        raise chosen.head.error(f"{chosen.name} expands to more than {MOST_ELEMENTS:,} elements")
    body = [card for item in top.inner.values() if id(item) in used for card in item.all_cards()]
    lines = [_plain_head(line) for card in [*_shared(top, body), *body] for line in runnable(card)]
    head = _positional(runnable(chosen.head)[0])
    grounded = any(node in ("0", "gnd") for item, _ in used.values() for card in item.cards for node in _nodes(card))
    nodes = frozenset(node for card in chosen.cards for node in _nodes(card))
    return Extract("\n".join(lines) + "\n", head[1], tuple(head[2:]), nodes, grounded, size, library.origin.name)


def _positional(text: str) -> list[str]:
    """The words of a `.subckt` or X card ahead of its parameters."""
    ahead = re.split(r"\s(?:params|optional|text)\s*:|\s[^\s=]+\s*=", text, maxsplit=1, flags=re.IGNORECASE)[0]
    return re.split(r"[\s(),]+", ahead.strip(" )"))


def _plain_head(line: str) -> str:
    """ngspice takes no brackets or commas among the pins of a definition."""
    if not line.startswith(".subckt"):
        return line
    parameters = re.search(r"\s(?:params\s*:|[^\s=]+\s*=).*", line, re.IGNORECASE)
    return " ".join(_positional(line)) + (parameters[0] if parameters else "")


def _nodes(card: Card) -> list[str]:
    kind = card.keyword[0]
    if kind == "x":
        return _positional(card.text.lower())[1:-1]
    return re.split(r"[\s(),]+", card.text.lower())[1 : 1 + _NODE_COUNT.get(kind, 0)]


def _definitions(library: Library) -> Definition:
    stack = [Definition(Card("", library.origin.name, 0))]
    for card in library.cards:
        if card.keyword == ".subckt":
            if len(_positional(card.text)) < 2 or len(stack) > 50:
                raise card.error(".subckt has no name" if len(stack) <= 50 else "subcircuits nest more than 50 deep")
            stack.append(Definition(card))
        elif card.keyword != ".ends":
            stack[-1].cards.append(card)
        elif len(stack) > 1:
            done = stack.pop()
            first = stack[-1].inner.setdefault(done.name.lower(), done)
            if [item.text for item in first.all_cards()] != [item.text for item in done.all_cards()]:
                stack[-1].inner[done.name.lower()].cards.append(Card(".twice", done.head.file, done.head.line))
    if len(stack) > 1:
        raise stack[-1].head.error(f".subckt {stack[-1].name} has no .ends; is the file cut short?")
    return stack[0]


def _choose(top: Definition, file: str, name: str | None, pin_counts: tuple[int, ...]) -> Definition:
    if not top.inner:
        raise input_error(file, "holds no .subckt; a model has to be a subcircuit")
    if name is not None:
        if name.lower() in top.inner:
            return top.inner[name.lower()]
        hint = did_you_mean(name.lower(), list(top.inner)) or f"; it has {_listed(list(top.inner.values()))}"
        raise input_error(file, f"has no subcircuit {name!r}{hint}")
    cards = (card for item in top.inner.values() for card in item.all_cards())
    called = {_positional(card.text)[-1].lower() for card in cards if card.keyword[0] == "x"}
    roots = [item for key, item in top.inner.items() if key not in called] or list(top.inner.values())
    fitting = [item for item in roots if len(item.pins) in pin_counts] or roots
    if len(fitting) > 1:
        raise input_error(file, f"holds several subcircuits ({_listed(fitting)}); choose one with --subckt")
    return fitting[0]


def _listed(definitions: list[Definition]) -> str:
    return ", ".join(item.name for item in definitions[:8]) + (", …" if len(definitions) > 8 else "")


def _size(
    item: Definition, scopes: tuple[Definition, ...], used: dict[int, tuple[Definition, int]], callers: tuple[int, ...]
) -> int:
    """The number of elements after expansion. Every call is checked on the way, and noted in `used`."""
    if id(item) in callers or len(callers) > 100:
        raise item.head.error(f"{item.name} calls itself, or calls nest more than 100 deep")
    if id(item) not in used:
        total, visible = 0, (*scopes, item)
        for card in item.cards:
            if card.keyword == ".twice":
                raise card.error(f"{item.name} is defined a second time, differently; keep one of them")
            if card.keyword[0] != "x":
                total += card.keyword[0] != "."
                continue
            *nodes, name = _positional(card.text)[1:] or [""]
            depth = next((k for k in reversed(range(len(visible))) if name.lower() in visible[k].inner), None)
            if depth is None:
                raise card.error(f"the subcircuit {name!r} is not defined here or in an included file")
            callee = visible[depth].inner[name.lower()]
            if len(nodes) != len(callee.pins):
                raise card.error(f"{name} has {len(callee.pins)} pins, and this call gives {len(nodes)}")
            total += _size(callee, visible[: depth + 1], used, (*callers, id(item)))
        used[id(item)] = item, total
    return used[id(item)][1]


def _shared(top: Definition, body: list[Card]) -> list[Card]:
    """The top-level parameters, functions and models that `body` leads to. Others may be broken and not matter."""
    offered = [(card, _defined(card)) for card in top.cards if card.keyword[0] == "."]
    needed: set[int] = set()
    fresh = body
    while fresh and offered:
        joined = "\n".join(card.text for card in fresh).lower()
        words = {*re.findall(r"\w+", joined), *re.split(r"[\s():]+", joined)}
        fresh = [card for card, names in offered if id(card) not in needed and (names is None or names & words)]
        needed.update(map(id, fresh))
    return [card for card, _ in offered if id(card) in needed]


def _defined(card: Card) -> set[str] | None:
    """The names that a card defines; None for a card that bears on everything."""
    text = card.text.lower()
    if card.keyword == ".param":
        return set(re.findall(r"(\w+)\s*(?:\([^()]*\))?\s*=", text)) or set(text.split()[1:2])
    if card.keyword in (".func", ".model"):
        return {name for word in re.split(r"[\s(]+", text)[1:2] for name in (word, word.split(".")[0])}
    return set(text.split()[1:]) - {"0", "gnd"} if card.keyword == ".global" else None
