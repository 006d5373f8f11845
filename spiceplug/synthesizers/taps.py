"""A delay model as a circuit: lines that delay each incoming wave, and filters that sum the taps into outgoing ones.

A port is 50 Ω fed by twice its outgoing wave, the voltage of node `b`. Each mode's incoming wave is the voltage of
node `a`, from which its lines start side by side: in a chain, their short pieces would limit the time step.
"""

from collections.abc import Iterator

import numpy as np

from spiceplug.core.circuit import Circuit, Element
from spiceplug.core.delay import DelayModel
from spiceplug.core.response import Z0


def realise(model: DelayModel, pins: tuple[str, ...]) -> Circuit:
    return Circuit(pins, tuple(_elements(model, pins[:-1], pins[-1])))


def _elements(model: DelayModel, ports: tuple[str, ...], ref: str) -> Iterator[Element]:
    def load(node: str, ohms: float = 1.0) -> Element:
        return Element(f"R{node}", "R", (node, ref), ohms, silent=True)

    def feed(node: str, source: str, gain: float, minus: str = ref) -> Element:
        return Element(f"G{node}_{source}", "G", (ref, node, source, minus), float(gain))

    for number, pin in enumerate(ports, 1):
        yield from (load(pin, Z0), feed(pin, f"b{number}", 2 / Z0), load(f"b{number}"))
    terms, gains = model.all_terms()
    taps, inputs = {}, {}
    for mode in range(model.ports):
        mixed = np.flatnonzero(model.modes[:, mode]).tolist()
        wave, output = f"a{mode + 1}", f"b{mode + 1}" if len(mixed) == 1 else f"y{mode + 1}"
        used = np.unique(terms["delay"][terms["column"] == mode])
        delays = sorted(used[model.delays[used] > 0].tolist(), key=model.delays.__getitem__)
        for port in mixed:
            share = model.modes[port, mode]
            yield feed(wave, ports[port], share * max(len(delays), 1) / Z0, f"b{port + 1}")
            if len(mixed) > 1:
                yield feed(f"b{port + 1}", output, share)
        yield from [load(output)] * (len(mixed) > 1) + [load(wave, Z0)] * (not delays)
        taps[mode, 0] = wave
        for number, delay in enumerate(delays, 1):
            tap = taps[mode, delay] = f"{wave}d{number}"
            yield from (Element(f"T{tap}", "T", (wave, ref, tap, ref), float(model.delays[delay])), load(tap, Z0))
        for number, which in enumerate(np.unique(terms["filter"][terms["row"] == mode] // 2).tolist(), 1):
            pole, first, second = complex(model.poles[which]), f"x{mode + 1}c{number}", f"x{mode + 1}s{number}"
            inputs[mode, 2 * which], inputs[mode, 2 * which + 1] = first if np.isfinite(pole) else output, second
            if not np.isfinite(pole):
                continue
            for node in (first, second)[: 1 + bool(pole.imag)]:
                yield from (Element(f"C{node}", "C", (node, ref), -1 / pole.real), load(node))
            if pole.imag:
                yield from (feed(first, second, -pole.imag / pole.real), feed(second, first, pole.imag / pole.real))
            yield feed(output, first, 1.0)
    for (row, column, delay, which), gain in zip(terms.tolist(), gains.tolist(), strict=True):
        yield feed(inputs[row, which], taps[column, delay], gain)
