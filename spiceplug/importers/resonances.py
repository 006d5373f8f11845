"""A resonance file: the series and parallel resonances of a two-terminal part."""

import math
from collections.abc import Mapping
from typing import Any

from spiceplug.core.errors import InputError, input_error
from spiceplug.core.origin import Origin
from spiceplug.core.resonances import Resonance, Resonances
from spiceplug.core.units import format_quantity
from spiceplug.importers.documents import require_keys, require_version
from spiceplug.options.settings import quantity
from spiceplug.runtime import limits

KEYS = ("series", "parallel", "coupling_capacitor", "version", "name", "note")
_EDGES = ("edge", "band_edge", "lower_edge", "upper_edge")
_ENTRY_KEYS = ("frequency", "bandwidth", "q", *_EDGES, "note")
_AGREEMENT = 0.05  # figures read off a screen


def read_resonances(document: Mapping[str, Any], origin: Origin) -> Resonances:
    require_version(document, origin.name)
    require_keys(document, KEYS, origin.name)
    series, parallel = (_listed(document.get(kind, []), kind, origin.name) for kind in ("series", "parallel"))
    if not series and not parallel:
        raise input_error(origin.name, 'lists no resonance; add series = [{ frequency = "12MHz", bandwidth = "1MHz" }]')
    capacitor = None
    if "coupling_capacitor" in document:
        try:
            capacitor = _value(document, "coupling_capacitor", "F")
        except InputError as error:
            raise input_error(origin.name, str(error)) from None
    entries = [entry for kind in ("series", "parallel") for entry in _entries(document.get(kind, []))]
    if any("bandwidth" not in entry and sum(edge in entry for edge in _EDGES) == 1 for entry in entries):
        origin = origin.noting("where one band edge is given, the other is frequency²/edge")
    return Resonances(series, parallel, capacitor, origin)


def _entries(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def _listed(given: Any, kind: str, name: str) -> tuple[Resonance, ...]:
    limits.RESONANCES.require(len(_entries(given)), name)
    found: list[Resonance] = []
    for number, entry in enumerate(_entries(given), 1):
        place = f"{kind} resonance {number}: "
        if not isinstance(entry, dict):
            raise input_error(name, place + 'must be a table such as { frequency = "12MHz", bandwidth = "1MHz" }')
        require_keys(entry, _ENTRY_KEYS, name, place)
        try:
            resonance = _resonance(entry)
        except InputError as error:
            raise input_error(name, f"{place}{error}") from None
        if any(other.frequency == resonance.frequency for other in found):
            raise input_error(name, f"{place}{format_quantity(resonance.frequency, 'Hz')} appears twice; keep one")
        found.append(resonance)
    return tuple(sorted(found))


def _value(entry: Mapping[str, Any], key: str, unit: str = "Hz") -> float:
    try:
        value = float(quantity(unit, zero=key == "bandwidth")(entry[key]))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if value and not 1e-30 < value < 1e30:
        raise InputError(f"{key}: {value:g} is out of range")
    return value


def _resonance(entry: Mapping[str, Any]) -> Resonance:
    edges = {key: _value(entry, key) for key in _EDGES if key in entry}
    both = "lower_edge" in edges and "upper_edge" in edges
    if "frequency" not in entry and not both:
        raise InputError("needs a frequency")
    centre = _value(entry, "frequency") if "frequency" in entry else math.sqrt(math.prod(edges.values()))
    if edges.get("lower_edge", 0) >= centre or edges.get("upper_edge", math.inf) <= centre or centre in edges.values():
        raise InputError("a lower band edge must lie below the frequency, and an upper one above it")
    # The two edges have the resonance as their geometric mean.
    widths = {key: abs(centre**2 / edge - edge) for key, edge in edges.items()}
    if both:
        del widths["lower_edge"], widths["upper_edge"]
        widths = {"the edges": edges["upper_edge"] - edges["lower_edge"], **widths}
    if "q" in entry:
        widths = {"q": centre / _value(entry, "q", ""), **widths}
    if "bandwidth" in entry:
        widths = {"bandwidth": _value(entry, "bandwidth"), **widths}
    if not widths:
        raise InputError("needs a bandwidth, a q, or one band edge (edge, lower_edge or upper_edge)")
    (first, width), *others = widths.items()
    for key, other in others:
        if not math.isclose(width, other, rel_tol=_AGREEMENT):
            sizes = " and ".join(format_quantity(value, "Hz") for value in (width, other))
            raise InputError(f"{first} and {key} give different bandwidths, {sizes}; keep one")
    return Resonance(centre, width)
