"""Semiconductors and transmission lines. ngspice has these itself, and judges their parameters."""

import re
from dataclasses import replace

from spiceplug.importers.spice.models import Model, is_model, models_named, safe_name
from spiceplug.importers.spice.scope import node
from spiceplug.importers.spice.site import Site
from spiceplug.importers.spice.switches import IDEAL_DIODE, ideal_diode
from spiceplug.importers.spice.syntax import Unreadable, assignments, items, words

FEWEST_NODES = {"d": 2, "o": 4, "y": 4, "p": 4} | dict.fromkeys("jmquz", 3)
_INSTANCE_KEYS = {"t_abs": "temp", "t_rel_global": "dtemp"}  # PSpice puts them in the model
_PSPICE_BSIM3, _BSIM3 = 7, 8


def device(site: Site, text: str) -> list[str]:
    kind = site.name[0].lower()
    lead, pairs = assignments(text.lower())
    _, *given = items(lead)
    pairs.pop("ic", None)
    place = next((k for k in range(FEWEST_NODES[kind], len(given)) if is_model(site.scope, given[k])), None)
    if place is None:
        if len(given) <= FEWEST_NODES[kind]:
            raise Unreadable(f"{site.name} needs {FEWEST_NODES[kind]} nodes and a model")
        if kind == "u":
            raise Unreadable(f"{site.name} is a digital device of PSpice, which is not run here")
        raise Unreadable(f"the model of {site.name} ({given[-1][:40]}?) is not defined here or in an included file")
    nodes = words(" ".join(node(name.strip("[]")) for name in given[:place]), place, "plain nodes")[0]
    models = models_named(site.scope, given[place])
    extras = [word if word == "off" else repr(site.scope.constant(word)) for word in given[place + 1 :]]
    if kind == "d" and IDEAL_DIODE & set(models[0].values):
        copies = site.scope.constant(pairs.pop("m", "1")) * site.scope.constant(pairs.pop("area", "1"))
        site.refuse(pairs, "a diode with Ron or Vfwd")
        area = next((float(word) for word in extras if word != "off"), 1.0)
        return ideal_diode(site, nodes[0], nodes[1], models[0], copies * area)
    pairs |= {ours: repr(models[0].values[key]) for key, ours in _INSTANCE_KEYS.items() if key in models[0].values}
    line = " ".join([site.name, *nodes, safe_name(given[place]), *extras]) + site.settings(pairs)
    return [line, *(_for_ngspice(model).line for model in models)]


def _for_ngspice(model: Model) -> Model:
    values = {key: value for key, value in model.values.items() if key not in _INSTANCE_KEYS}
    if model.kind == "d":
        if values.pop("ibvl", 0.0) and "bv" in values:  # ngspice drops it, on some versions without a word
            raise model.card.error("ngspice has nothing for ibvl, the low-level breakdown of this diode")
        values.pop("nbvl", None)
    if model.kind in ("nmos", "pmos") and values.get("level") == _PSPICE_BSIM3:
        values["level"] = _BSIM3
    if model.kind == "lpnp":
        return replace(model, kind="pnp", values=values | {"subs": -1})
    return replace(model, values=values)


def lossless_line(site: Site, text: str) -> list[str]:
    (_, *nodes), rest = words(text, 5, "four nodes, Z0 and TD")
    lead, pairs = assignments(rest.lower())
    if lead or re.search(r"\blen ?=", rest.lower()):
        raise Unreadable(f"{site.name} is PSpice's lossy line; ngspice has an O element with an LTRA model for that")
    pairs.pop("ic", None)
    return [" ".join([site.name, *map(node, nodes)]) + site.settings(pairs)]
