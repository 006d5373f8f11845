"""`.model` cards, with their values worked out and their catalogue data left out."""

import re
from dataclasses import dataclass

from spiceplug.importers.spice.cards import Card, inert
from spiceplug.importers.spice.scope import Scope, blaming
from spiceplug.importers.spice.syntax import Unreadable, assignments, leading_expression

_KINDS = frozenset(
    "r res c cap l ind d npn pnp lpnp njf pjf nmos pmos nmf pmf vdmos sw csw vswitch iswitch ltra urc txl cpl".split()
)
_CATALOGUE = frozenset("mfg pn type description iave ipk irms vpk vp diss vceo icrating".split())
_FLAGS = re.compile(r"\b(?:[np]chan|oneway|nocontrol|\w*steplimit|\w+interp|truncnr|truncdontcut|noiseless)\b(?! ?=)")
_TOLERANCE = re.compile(r"\b(?:dev|lot)(?:/\w+){0,2}[ =]+[\d.]+\w*%?")
_HEAD = re.compile(r"\.model ([^\s(]+)(?: ako: ?([^\s(]+))?(?: ([a-z]\w*)\b(?! ?=))?(.*)")
_PREFIX = "model_"
_RENAMED = {"t_measured": "tnom"}
_TEXT = re.compile(r"\d+(\.\d+)+")  # a version, such as 3.3.0


@dataclass(frozen=True)
class Model:
    name: str
    kind: str
    flags: tuple[str, ...]
    values: dict[str, float]
    card: Card
    version: str = ""

    @property
    def line(self) -> str:
        pairs = [f"{key}={value!r}" for key, value in self.values.items()]
        version = [f"version={self.version}"] if self.version else []
        return f".model {safe_name(self.name)} {self.kind} ({' '.join([*self.flags, *pairs, *version])})"


def safe_name(name: str) -> str:
    """ngspice takes a model named `1N4148` for a number."""
    plain = re.sub(r"[^\w.]", lambda found: f"_{ord(found[0]):x}", name.lower())
    return plain if plain[0].isalpha() else _PREFIX + plain


def is_model(scope: Scope, name: str) -> bool:
    return any(name.lower() in item.models for item in scope.chain())


def model_card(scope: Scope, name: str) -> Card | None:
    name = name.removeprefix(_PREFIX)
    return next((item.models[name][name] for item in scope.chain() if name in item.models.get(name, ())), None)


def models_named(scope: Scope, name: str) -> list[Model]:
    """One model, or all the bins of one."""
    for owner in scope.chain():
        if name.lower() in owner.models:
            return [_read(card, owner) for card in owner.models[name.lower()].values()]
    raise Unreadable(f"the model {name[:40]!r} is not defined here or in an included file")


def _read(card: Card, scope: Scope) -> Model:
    with blaming(card):
        head = _HEAD.fullmatch(inert(card.text).lower())
        if not head:
            raise Unreadable("this .model has no name")
        name, parent, kind, body = head.groups("")
        base = models_named(scope, parent)[0] if parent else Model(name, kind, (), {}, card)
        if base.kind not in _KINDS:
            raise Unreadable(f"this .model is of a type that is not run here ({kind[:20] or 'none given'})")
        body = body.strip().removeprefix("(")
        body = body.removesuffix(")") if body.count(")") > body.count("(") else body
        flags = tuple(flag for flag in _FLAGS.findall(body) if flag != "noiseless")
        lead, pairs = assignments(_FLAGS.sub("", _TOLERANCE.sub("", body)))
        loose = lead.replace(",", " ").split()  # SPICE 2 needs no equals signs
        if len(loose) % 2 or not all(re.fullmatch(r"[a-z]\w*", key) for key in loose[::2]):
            raise Unreadable(f"cannot read {lead[:40]!r} in this .model")
        pairs |= dict(zip(loose[::2], loose[1::2], strict=True))
        version = pairs.pop("version") if _TEXT.fullmatch(pairs.get("version", "")) else base.version
        values = {_RENAMED.get(k, k): _value(scope, k, text) for k, text in pairs.items() if k not in _CATALOGUE}
        return Model(name, base.kind, base.flags + flags, base.values | values, card, version)


def _value(scope: Scope, key: str, text: str) -> float:
    if rest := leading_expression(text)[1].strip(" )"):
        raise Unreadable(f"cannot read {rest[:30]!r} after {key} in this .model")
    return scope.constant(text[: len(text) - len(leading_expression(text)[1])])
