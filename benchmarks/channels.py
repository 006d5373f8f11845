"""Cables and channels, beside the first release and scikit-rf. Times are processor seconds, ngspice's included.

usage: python -m benchmarks.channels [CORPUS] [--release CHECKOUT] [--peer SECONDS] [--only WORD]

CORPUS is a folder with `channels/*.s4p`, and CHECKOUT holds release 0.1.0, which runs with no options.
That and scikit-rf run on the synthetic channels only.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import spiceplug
from benchmarks.common import print_head, print_row
from spiceplug.core.arrays import rms
from spiceplug.importers.spice.cards import parse_library
from spiceplug.importers.spice.library import extract
from spiceplug.importers.spice.pins import wired
from spiceplug.measurement.dc import dc_point
from spiceplug.measurement.length import length_of
from spiceplug.runtime.children import ONE_THREAD
from spiceplug.simulation.ports import PortBench
from spiceplug.validation.waveforms import waveforms
from tests import applications
from tests.lines import line

LIMIT = 200  # seconds after which any other command is stopped
PEER = """
import sys, skrf
fit = skrf.vectorFitting.VectorFitting(skrf.Network(sys.argv[1]))
fit.auto_fit()
fit.passivity_enforce()
fit.write_spice_subcircuit_s(sys.argv[2])
"""


def run(words, folder, limit):
    """The exit status, the processor seconds, and the MiB of the largest process."""
    child = subprocess.Popen(
        list(map(str, words)),
        cwd=folder,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": str(folder)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    resource.prlimit(child.pid, resource.RLIMIT_CPU, (limit, limit))
    _, status, used = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return child.returncode, used.ru_utime + used.ru_stime, used.ru_maxrss // 1024


def pairs_of(data):
    """Port 1 goes through to its strongest neighbour."""
    far = 2 + int(np.argmax(np.abs(data.s[: len(data.s) // 8, 1:, 0]).mean(axis=0)))
    return None if data.ports != 4 else ((1, 3), (2, 4)) if far == 2 else ((1, 2), (3, 4))


def through(s, pairs):
    """Sdd21, or S21 of a two-port, in dB."""
    one = np.eye(s.shape[1])
    near, far = [(one[plus - 1] - one[minus - 1]) / np.sqrt(2) for plus, minus in pairs] if pairs else one
    return 20 * np.log10(np.abs(s @ near @ far) + 1e-30)


def transient_seconds(netlist, model, data):
    """The `ngspice` program sends a pulse train for five delays, with edges of one period of the top frequency."""
    rise, stop = 1 / data.band[1], 5 * length_of(data).delay
    nodes = ["0" if pin in model.reference else f"n{pin}" for pin in model.pins]
    cards = [f"Xmodel {' '.join(nodes)} {model.name}", *(f"R{pin} n{pin} 0 50" for pin in model.ports)]
    cards += [f"I1 0 {nodes[0]} pulse(0 0.02 0 {rise} {rise} {stop / 20} {stop / 10})", f".tran {rise / 8} {stop}"]
    deck = netlist.with_suffix(".deck")
    deck.write_text("\n".join(["pulses", model.text, *cards, f".print tran v({nodes[1]})", ".end\n"]))
    status, seconds, _ = run(["ngspice", "-b", deck], deck.parent, LIMIT)
    return "stopped" if status else seconds


def report(name, tool, words, folder, limit, source, netlist):
    netlist.unlink(missing_ok=True)
    status, seconds, memory = run([sys.executable, *words], folder, limit)
    if not netlist.exists():
        print_row(name, tool, "stopped" if status < 0 else "no model", seconds, memory, *[""] * 5)
        return
    data, chosen = spiceplug.read(source), extract(parse_library(netlist.read_text(), "model"), None)
    model, pairs = wired(chosen, data.ports, None)[0], pairs_of(data)
    bench = PortBench(model, "s", 10 * LIMIT)
    s = bench.response(data.frequency)
    wanted = through(data.s, pairs)
    decibels = float(np.abs(through(s, pairs) - wanted)[wanted > -20].max())
    detail = waveforms(bench, data, dc_point(data, True), pairs, False)[0].detail
    step = detail.split()[4] + "*" * ("does not fix" in detail) if detail.startswith("a step") else "fails"
    outcome = "written" if tool == "scikit-rf" else "fails" if status else "passes"
    figures = chosen.elements, rms(s - data.s), decibels, step
    print_row(name, tool, outcome, seconds, memory, *figures, transient_seconds(netlist, model, data))


def cases(folder, corpus):
    for path in sorted(corpus.resolve().glob("channels/*.s4p")) if corpus else ():
        yield path.stem, path, []
    for times in (1, 10):
        data = line(np.linspace(0, 40e9, 2000 * times + 1), 1e-8 * times, loss=0.6 * times**0.5)
        spiceplug.convert(data, output=folder / "cable.s2p")
        yield f"cable, {10 * times} ns", folder / "cable.s2p", []
    for seed in range(3):
        yield f"channel, seed {seed}", applications.write("channel", folder / "channel", seed), ["--tol", "5e-3"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path)
    parser.add_argument("--release", type=Path)
    parser.add_argument("--peer", type=int, default=0, help="also run scikit-rf, and stop it after so long")
    parser.add_argument("--only", default="", help="a word in the names of the cases to run")
    arguments, here = parser.parse_args(), Path(__file__).parents[1]
    figures = "elements", "rms error", "through, dB", "step", "transient, s"
    print_head("data", "tool", "outcome", "command, s", "MiB", *figures)
    with tempfile.TemporaryDirectory() as folder:
        netlist = Path(folder, "model.cir")
        for name, source, options in cases(Path(folder), arguments.corpus):
            build = ["-m", "spiceplug", "build", source, "-o", netlist]
            tools = [("spiceplug", [*build, *options], here, LIMIT)]
            if name.startswith("channel"):
                tools += [("0.1.0", build, arguments.release, LIMIT)] * bool(arguments.release)
                tools += [("scikit-rf", ["-c", PEER, source, netlist], here, arguments.peer)] * bool(arguments.peer)
            for tool in tools * (arguments.only in name):
                report(name, *tool, source, netlist)


if __name__ == "__main__":
    main()
