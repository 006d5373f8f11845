"""One element's card as plain lines that ngspice runs safely, and as its author meant."""

import re
from collections.abc import Callable, Collection

from spiceplug.importers.spice.devices import FEWEST_NODES, device, lossless_line
from spiceplug.importers.spice.passives import coupling, passive
from spiceplug.importers.spice.scope import ammeter, node
from spiceplug.importers.spice.site import Site
from spiceplug.importers.spice.sources import behavioural, controlled, independent
from spiceplug.importers.spice.switches import switch
from spiceplug.importers.spice.syntax import Unreadable, words

_TRANSLATORS: dict[str, Callable[[Site, str], list[str]]] = {
    **dict.fromkeys("rlc", passive),
    **dict.fromkeys("vi", independent),
    **dict.fromkeys("efgh", controlled),
    **dict.fromkeys("sw", switch),
    **dict.fromkeys(FEWEST_NODES, device),
    "k": coupling,
    "b": behavioural,
    "t": lossless_line,
}
_NODE = r" (?!gnd )\w+"
_PLAIN = re.compile(
    rf"(?:[rlc]\w*(?:{_NODE}){{2}}|[eg]\w*(?:{_NODE}){{4}}) -?(?=[0.]*[1-9])\d+(?:\.\d*)?(?:e[-+]?\d\d?)?",
    re.IGNORECASE | re.ASCII,
)


def is_plain(text: str) -> bool:
    """Whether it can stay as it is. Most lines of a large model can."""
    return len(text) < 200 and _PLAIN.fullmatch(text) is not None


def runnable(site: Site, text: str, sensed: Collection[str]) -> list[str]:
    """`sensed` names the elements whose current another one uses."""
    kind, meter = site.name[0].lower(), []
    if kind in "an":
        raise Unreadable(f"{site.name} is a code-model device, which can read files and so is not run here")
    if kind not in _TRANSLATORS:
        raise Unreadable(f"{site.name[:40]!r} is no element; should this line start with + or *?")
    if kind != "k":
        (_, first, last), rest = words(text, 3, "two nodes and a value")
        first, last = node(first), node(last)
        if kind != "v" and site.name.lower() in sensed:
            meter, first = [f"{ammeter(site.name)} {first} {site.own('sense')} 0"], site.own("sense")
        text = f"{site.name} {first} {last} {rest}"
    lines = _TRANSLATORS[kind](site, text) + site.helpers + meter
    if not site.ac_only and any(re.search(r"[=(, ]hertz[ ,)']", line.partition("=")[2] + " ") for line in lines):
        site.ac_only = "an expression in hertz"
    return lines
