"""Which pin of a subcircuit is which port."""

import re

from spiceplug.core.errors import input_error
from spiceplug.core.subcircuit import Subcircuit
from spiceplug.importers.spice.library import Extract
from spiceplug.importers.spice.scope import node

_RETURN_PIN = re.compile(r"(.*(ref|gnd|vss|com|ret|return|_n|-)\d*|n|0)", re.IGNORECASE)


def wired(model: Extract, ports: int | None, chosen: tuple[str, ...] | None) -> tuple[Subcircuit, tuple[str, ...]]:
    """The subcircuit as a network of `ports` ports (None: as many as it has), and warnings about that reading."""
    pins, warnings, text = model.pins, list(model.warnings), model.text
    grounds = tuple(pin for pin in pins if node(pin) == "0")
    if chosen is not None:
        groups = _as_chosen(model, ports := ports or max(1, len(chosen) - 1), chosen)
        signal, reference = tuple(group[0] for group in groups[:ports]), sum(groups[ports:], ())
        text = _joined(text, groups[:ports])
        if unused := [pin for pin in pins if pin not in sum(groups, grounds)]:
            warnings.append(f"{model.name}: pin(s) {' '.join(unused)} are left open")
    elif grounds and ports in (None, len(pins) - len(grounds)) and len(pins) > len(grounds):
        signal, reference = tuple(pin for pin in pins if pin not in grounds), grounds
    else:
        if ports is None:
            has_reference = len(pins) > 1 and (not model.grounded or _RETURN_PIN.fullmatch(pins[-1]) or len(pins) == 2)
            ports = len(pins) // 2 if _paired(pins) else len(pins) - bool(has_reference)
        if ports and len(pins) == ports + 1:
            signal, reference = pins[:-1], pins[-1:]
            if model.grounded and not _RETURN_PIN.fullmatch(pins[-1]):
                warnings.append(f"{model.name} uses node 0 inside, and its pin {pins[-1]} is tied to that as well")
        elif ports and len(pins) == ports and model.grounded:
            signal, reference = pins, ()
        elif len(pins) == 2 * ports and _paired(pins):
            signal, reference = pins[::2], pins[1::2]
        else:
            raise input_error(
                model.file,
                f"{model.name} has {len(pins)} pin(s) ({' '.join(pins[:12])}), and {max(ports, 1)} port(s) need "
                f"{max(ports, 1) + 1} with the reference; say which is which with --pins"
                + (", or use --fixture if the data is one part" if (ports, len(pins)) == (2, 2) else ""),
            )
    if clash := [pin for pin in signal if pin in grounds]:
        raise input_error(model.file, f"{clash[0]} is node 0 inside {model.name}, so it can only be the reference")
    return Subcircuit(text, model.name, pins, signal, reference, ac_only=model.ac_only), tuple(warnings)


def _joined(text: str, groups: list[tuple[str, ...]]) -> str:
    """A short from each group's first pin to its others, inside the outermost subcircuit, which comes last."""
    pairs = [(group[0], pin) for group in groups for pin in group[1:]]
    shorts = "".join(f"Vjoin__{index} {first} {node(other)} 0\n" for index, (first, other) in enumerate(pairs))
    return text.removesuffix(".ends\n") + shorts + ".ends\n" if shorts else text


def _paired(pins: tuple[str, ...]) -> bool:
    """Such as `p1 p1_ref p2 p2_ref`."""
    return len(pins) > 2 and len(pins) % 2 == 0 and all(_RETURN_PIN.fullmatch(pin) for pin in pins[1::2])


def _as_chosen(model: Extract, ports: int, chosen: tuple[str, ...]) -> list[tuple[str, ...]]:
    """The pins of each port, and then those of the reference."""
    named = [_group(model, word) for word in chosen if word != "0" or "0" in model.pins]
    if len(set(every := sum(named, ()))) < len(every) or len(named) < ports:
        raise input_error(
            model.file, f"--pins must name {ports} different pin(s), one per port, and then the reference"
        )
    if len(named) == ports and not model.grounded:
        raise input_error(model.file, f"{model.name} does not use node 0, so --pins must end with its reference pin")
    return named


def _group(model: Extract, word: str) -> tuple[str, ...]:
    """`a1+a2`. A pin's own name may hold a plus too, as in `P++S+`, so the longest name that fits is taken."""
    known, parts, group = {pin.lower() for pin in model.pins}, word.split("+"), []
    while parts:
        count = next((k for k in range(min(len(parts), 4), 0, -1) if "+".join(parts[:k]).lower() in known), 1)
        group.append(pin_named(model.pins, "+".join(parts[:count]).strip(), model.file))
        parts = parts[count:]
    return tuple(group)


def pin_named(pins: tuple[str, ...], word: str, file: str) -> str:
    """A pin by its name or, where no pin has a number for a name, by its position from 1."""
    by_name = {pin.lower(): pin for pin in pins}
    if not any(pin.isdigit() for pin in pins):
        by_name |= {str(position): pin for position, pin in enumerate(pins, 1)}
    if word.lower() not in by_name:
        raise input_error(file, f"there is no pin {word!r}; the pins are {' '.join(pins[:40])}")
    return by_name[word.lower()]
