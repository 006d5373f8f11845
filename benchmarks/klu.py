"""ngspice's usual solver beside KLU, on models that spiceplug builds. It needs an `ngspice` program that has KLU.

usage: python -m benchmarks.klu [PROGRAM]
"""

import sys
import tempfile
from pathlib import Path

import spiceplug
from benchmarks.channels import run
from benchmarks.common import print_head, print_row
from benchmarks.power_plane import plane
from tests import applications


def seconds(program, folder, model, analysis, solver):
    ports = range(1, model.data.ports + 1)
    edge = 1 / model.data.band[1]
    cards = [f"X1 {' '.join(f'n{port}' for port in ports)} 0 {model.name}", *(f"R{k} n{k} 0 50" for k in ports)]
    cards += [f"I1 0 n1 ac 1 pulse(0 0.02 0 {edge} {edge} {10 * edge} {20 * edge})", f".options {solver}"]
    cards += [f".ac lin 500 {1e-3 / edge} {1 / edge}" if analysis == "ac" else f".tran {edge / 8} {200 * edge}"]
    (folder / "deck").write_text("\n".join(["solvers", model.netlist, *cards, f".print {analysis} v(n2)", ".end\n"]))
    status, used, _ = run([program, "-b", folder / "deck"], folder, 300)
    return "fails" if status else used


def main(program):
    print("Each pair is the usual solver / KLU, in processor seconds.")
    print_head("model", "elements", "AC, 500 points", "transient, 1,600 steps")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = {"4-port channel": applications.write("channel", folder / "channel", 0)}
        sources |= {f"{ports}-port plane": plane(ports, 500, 0) for ports in (16, 32)}
        for title, source in sources.items():
            model = spiceplug.build(source, tol=1e-3)
            times = (
                tuple(seconds(program, folder, model, analysis, solver) for solver in ("sparse", "klu"))
                for analysis in ("ac", "tran")
            )
            print_row(title, len(model.circuit.elements), *times)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "ngspice")
