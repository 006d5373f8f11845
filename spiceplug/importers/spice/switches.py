"""Switches, and LTspice's diode of straight lines."""

import math
from dataclasses import replace

from spiceplug.importers.spice.functions import Real, apply, written
from spiceplug.importers.spice.models import Model, models_named, safe_name
from spiceplug.importers.spice.scope import ammeter, blaming, node, voltage
from spiceplug.importers.spice.site import Site
from spiceplug.importers.spice.syntax import Unreadable, words

IDEAL_DIODE = frozenset("ron roff vfwd vrev rrev ilimit revilimit epsilon revepsilon".split())
_JUNCTION = frozenset("cjo cj0 vj m fc".split())
_KINDS = {"v": ("sw", "vswitch"), "i": ("csw", "iswitch")}


def switch(site: Site, text: str) -> list[str]:
    by = "v" if site.name[0] in "sS" else "i"
    (_, first, last, *control, name), start = words(text, 6 if by == "v" else 5, "its nodes, its control and a model")
    control = list(map(node if by == "v" else ammeter, control))
    model = models_named(site.scope, name)[0]
    if model.kind not in _KINDS[by] or start.lower() not in ("", "on", "off"):
        raise Unreadable(f"{site.name} must end with a model of type {_KINDS[by][0].upper()}, and then ON or OFF")
    values, lines = dict(model.values), []
    for key, letter in (("lser", "L"), ("vser", "V")):
        if size := values.pop(key, 0.0):
            lines.append(f"{letter}{site.own(key)} {site.own(key)} {last} {size!r}")
            last = site.own(key)
    with blaming(model.card):
        on, off = values.pop("ron", 1.0), values.pop("roff", 1e6 if model.kind.endswith("switch") else 1e12)
        if min(on, off) <= 0:
            raise Unreadable("a switch needs Ron and Roff above 0")
        middle, half, smooth = _thresholds(values, by, model.kind.endswith("switch"))
        unknown = {key: value for key, value in values.items() if (key, value) != ("level", 1)}
        site.refuse(unknown | dict.fromkeys(model.flags), "a switch")
    if smooth:
        site.translated.append("smooth switch")
        signal = voltage(*control) if by == "v" else f"i({control[0]})"
        x = apply("table", signal, middle - half, -0.5, middle + half, 0.5)
        closed = apply("sin", apply("*", 3.0, apply("asin", x)))  # PSpice's cubic, 3x − 4x³, with x worked out once
    else:  # ngspice's own switch is always open in an AC analysis, so it only keeps the state
        state, inner = site.own("state"), {f"{by}t": middle, f"{by}h": abs(half), "ron": 1e-3, "roff": 1e3}
        lines += [f"{site.name} {state} 0 {' '.join(control)} {safe_name(name)} {start}", f"I{state} 0 {state} 1m"]
        lines.append(replace(model, kind=_KINDS[by][0], values=inner).line)
        closed = apply("?", apply("<", voltage(state), 0.5), 1.0, -1.0)
    siemens = apply("exp", apply("-", apply("*", closed, math.log(off / on) / 2), math.log(on * off) / 2))
    return [f"B{site.own('switch')} {first} {last} I={apply('*', voltage(first, last), siemens)}", *lines]


def _thresholds(values: dict[str, float], by: str, pspice: bool) -> tuple[float, float, bool]:
    """The middle and half the width of the change, taken out of `values`, and whether it is smooth.

    Von and Voff ask for that, and so does a negative Vh. ngspice ignores the first, and chatters on the second.
    """
    if f"{by}on" in values or f"{by}off" in values or (pspice and not {f"{by}t", f"{by}h"} & set(values)):
        closed, opened = values.pop(f"{by}on", 1.0 if by == "v" else 1e-3), values.pop(f"{by}off", 0.0)
        return (closed + opened) / 2, (closed - opened) / 2, closed != opened
    half = -values.pop(f"{by}h", 0.0)
    return values.pop(f"{by}t", 0.0), half, half > 0


def ideal_diode(site: Site, anode: str, cathode: str, model: Model, copies: float) -> list[str]:
    site.translated.append("ideal diode")
    get, volts = model.values.get, voltage(anode, cathode)
    with blaming(model.card):
        site.refuse({key: 0 for key in model.values if key not in IDEAL_DIODE | _JUNCTION}, "a diode with Ron or Vfwd")
        leak, on = 1 / get("roff", 1e12), get("ron", 1.0)
        beyond = apply("-", volts, get("vfwd", 0.0))
        forward = _conducting(beyond, 1 / on - leak, get("epsilon", 0.0), get("ilimit"))
        current = apply("+", apply("*", volts, leak), forward)
        if "vrev" in model.values:
            beyond = apply("-", -abs(get("vrev", 0.0)), volts)
            back = _conducting(beyond, 1 / get("rrev", on) - leak, get("revepsilon", 0.0), get("revilimit"))
            current = apply("-", current, back)
    lines = [f"B{site.own('d')} {anode} {cathode} I={written(apply('*', current, copies))}"]
    if junction := {key: value for key, value in model.values.items() if key in _JUNCTION}:
        mute = replace(model, values=junction | {"is": 1e-28, "n": 1e6})  # its capacitance alone
        lines += [f"{site.name} {anode} {cathode} {safe_name(model.name)} m={copies!r}", mute.line]
    return lines


def _conducting(beyond: Real, siemens: float, knee: float, most: float | None) -> Real:
    """0 up to the threshold, a parabola for `knee` volts, and then a straight line that levels off at `most`."""
    volts = apply("uramp", apply("-", beyond, knee))
    if knee > 0:
        volts = apply("+", volts, apply("/", apply("sqr", apply("limit", beyond, 0.0, knee)), 2 * knee))
    current = apply("*", volts, siemens)
    return apply("*", apply("tanh", apply("/", current, abs(most))), abs(most)) if most else current
