"""Each part of `applications` on its own bench: the model beside the true circuit, in the ngspice program.

A bench returns its figures by name, each as what was measured and the most that is allowed.
"""

from pathlib import Path

import numpy as np

import spiceplug
from tests import applications
from tests.support import ac_volts, run_ngspice


class Pair:
    """`wiring` has `{x}` for the subcircuit's name."""

    def __init__(self, kind, folder, seed, **options):
        path = applications.write(kind, folder / kind, seed)
        self.model = spiceplug.build(path, **options, **({"pairs": "1,2:3,4"} if kind == "mains_filter" else {}))
        true = Path(f"{folder / kind}.true.cir").read_text()
        self.both = [(self.model.netlist, self.model.name), (true, f"true_{kind}")]
        self.frequency = np.geomspace(*self.model.data.band, 97)  # between the samples

    def ac(self, wiring, vector):
        return [ac_volts(f"{text}\n{wiring.format(x=x)}", self.frequency, vector)[:, 0] for text, x in self.both]

    def dc(self, wiring, vector):
        return [run_ngspice(f"{text}\n{wiring.format(x=x)}", ["op"], vector)[0, -1] for text, x in self.both]


def off(found, true):
    return float(np.max(np.abs(found / true - 1)))


def decibels(found, true, floor=0.0):
    return float(np.abs(20 * np.log10(np.abs(found / true)))[np.abs(true) > floor].max())


def rail(pair):
    part = "X1 p1 p2 p3 p4 0 {x}\n"
    impedances = [off(*pair.ac(f"{part}I1 0 p{k} ac 1", f"v(p{k})")) for k in range(1, 5)]
    drops = [off(*pair.dc(f"{part}I1 p{k} 0 10", f"v(p{k})")) for k in range(1, 5)]
    return {"self impedances": (max(impedances), 0.05), "DC drop": (max(drops), 0.05)}


def mains_filter(pair):
    def loss(sign, vector):
        drive = f"V1 a 0 ac 1\nV2 b 0 ac {sign}\nR1 a p1 50\nR2 b p2 50\nR3 p3 0 50\nR4 p4 0 50\n"
        return decibels(*pair.ac(drive + "X1 p1 p2 p3 p4 0 {x}", vector), floor=1e-4)

    return {"differential mode, dB": (loss(-1, "v(p3)-v(p4)"), 1), "common mode, dB": (loss(1, "v(p3)+v(p4)"), 1)}


def ic_pins(pair):
    part = "X1 p1 p2 p3 0 {x}\nV3 p3 0 3.3\n"
    drives = [f"{part}V1 a 0 ac 1\nR1 a p{k} 50\nR2 p{3 - k} 0 10k" for k in (1, 2)]
    coupled = [decibels(*pair.ac(drive, f"v(p{3 - k})")) for k, drive in enumerate(drives, 1)]
    behind = decibels(*pair.ac(f"{part}V1 a 0 ac 1\nR1 a p1 10k\nR2 p2 0 10k", "v(p1)"))
    leaks = [abs(pair.dc(f"{part}V1 p1 0 3.3\nV2 p2 0 {low}", "i(V1)")[0]) for low in (0, 3.3)]
    return {"into and behind 10 kΩ, dB": (max(*coupled, behind), 1), "leak at 3.3 V, A": (max(leaks), 1e-6)}


def transformer(pair):
    def primary(secondary):
        return off(*pair.ac(f"X1 p1 {secondary} 0 {{x}}\nI1 0 p1 ac 1", "v(p1)")), 0.05

    return {"secondary open": primary("p2"), "secondary shorted": primary("0")}


def dc_block(pair):
    passed = pair.dc("X1 p1 p2 p3 0 {x}\nV3 p3 0 5\nR1 p1 0 50\nR2 p2 0 50", "v(p1)")[0]
    return {"of 5 V, V": (abs(passed), 1e-3)}


BENCHES = {bench.__name__: bench for bench in (rail, mains_filter, ic_pins, transformer, dc_block)}
