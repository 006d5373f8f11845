"""How a build grows with ports and points, and what it costs to start.

usage: python -m benchmarks.scale
"""

import contextlib
import io
import json
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import spiceplug
from benchmarks.common import command_time, isolated, noisy_coil, print_head, print_row
from benchmarks.power_plane import plane
from spiceplug.cli.main import main as command


def whole_command(path, options=("--tol", "1e-3")):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(io.StringIO()):
        command(["build", str(path), *options, "-o", str(path.with_suffix(".cir")), "--json"])
    result = json.loads(output.getvalue())
    return result | {"elements": len(result["elements"])}


def ports(folder):
    print_head("ports", "seed", "passed, passive", "rms error", "elements", "fit, s", "ngspice, s", "command, s", "MiB")
    totals = {}
    for count in (8, 16, 32, 64):
        for seed in range(3):
            spiceplug.convert(plane(count, 500, seed), path := folder / f"plane.s{count}p")
            start = time.perf_counter()
            result, memory = isolated(whole_command, path)
            totals[count, seed] = time.perf_counter() - start
            good, seconds = "yes" if result["passed"] and result["passive"] else "NO", result["seconds"]
            times = seconds["synthesize"], seconds["simulate"], totals[count, seed]
            print_row(count, seed, good, result["error"]["rms"], result["elements"], *times, round(memory))
    growth = ", ".join(f"{totals[64, seed] / totals[16, seed]:.1f}" for seed in range(3))
    print(f"\nFrom 16 to 64 ports the command grows {growth} times.")


def with_no_options(folder):
    print_head("ports, no options", "passed", "worst view", "elements", "command, s", "MiB")
    for count in (16, 64):
        spiceplug.convert(plane(count, 500), path := folder / f"plane.s{count}p")
        start = time.perf_counter()
        result, memory = isolated(whole_command, path, ())
        worst = f"{max(view['error'] for view in result['views']):.1%}"
        seconds = time.perf_counter() - start
        print_row(count, "yes" if result["passed"] else "NO", worst, result["elements"], seconds, round(memory))


def cost(data):
    """Seconds, and the peak of allocated bytes."""
    runs = [spiceplug.build(data, method="rational").seconds for _ in range(3)]
    tracemalloc.start()
    spiceplug.build(data, method="rational")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(run.synthesize + run.simulate for run in runs), peak])


def points():
    print_head("from 1,000 to 10,000 points", "time grows", "memory grows")
    for name, make in {"impedance": noisy_coil, "4-port plane": lambda count: plane(4, count)}.items():
        print_row(name, *(f"{ratio:.2f}" for ratio in cost(make(10_000)) / cost(make(1000))))


def start_up(folder):
    spiceplug.convert(noisy_coil(1000), folder / "coil.csv")
    words = ["build", folder / "coil.csv", "--method", "rational", "-o", folder / "coil.cir"]
    build = command_time([sys.executable, "-m", "spiceplug", *words], 5)
    imports = command_time([sys.executable, "-c", "import scipy.optimize, skrf"], 5)
    print(f"\n1,000 points build in {build:.2f} s: {build / imports:.2f} times the import of scipy.optimize and skrf.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch))
        points()
        ports(Path(scratch))
        with_no_options(Path(scratch))
