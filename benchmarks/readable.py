"""The size, error and time of the circuits that `ladder`, `foster`, `rlc` and `auto` make.

python -m benchmarks.readable [CORPUS]
"""

import sys
from pathlib import Path

import numpy as np

import spiceplug
from benchmarks.common import print_head, print_row, targets, timed
from tests.circuits import ONE_PORT, ladder, line, parallel, random_ladder, random_passive, random_reactance, swept
from tests.support import noisy

RANDOM_CASES = 100
NOISE = 0.005


def figures(model: spiceplug.Model) -> tuple[str, int, float, float]:
    outcome = model.method + ("" if model.passed else " (FAILED)")
    return outcome, len(model.circuit.elements), model.verdict.error.rms, model.seconds.synthesize


def fixtures() -> None:
    print_head("file", "options", "method", "elements", "rms error", "seconds")
    cases = [("reference_ladder.csv", {"method": "ladder"}), ("minimum_function.csv", {"method": "rlc", "tol": "1e-4"})]
    for name in ("reference_ladder", "emc_filter", "close_resonances"):
        cases += [(f"{name}_noisy.csv", {"method": method, "tol": "0.55%"}) for method in ("ladder", "auto")]
    for file, options in cases:
        typed = " ".join(f"--{name} {value}" for name, value in options.items())
        print_row(file, f"`{typed}`", *figures(spiceplug.build(ONE_PORT / file, **options)))


def lossless() -> None:
    print_head("foster_table.csv, `--order 4`", "elements", "sum of squared ΔS at 1 Ω")
    for end in ("short", "open"):
        model = spiceplug.build(ONE_PORT / "foster_table.csv", method="foster", order=4, termination=end)
        simulated, given = ((z - 1) / (z + 1) for z in (model.verdict.simulated.z, model.data.z))
        print_row(f"`--termination {end}`", len(model.circuit.elements), float(np.sum(np.abs(simulated - given) ** 2)))
    print_head("exact Foster functions of order 1 to 12", "at their own order", "largest error")
    right, worst = 0, 0.0
    for seed in range(RANDOM_CASES):
        rng, order = np.random.default_rng(seed), 1 + seed % 12
        data = random_reactance(rng, order, rng.random() < 0.5, np.geomspace(1e6, 1e9, 200))
        model = spiceplug.build(data, method="foster")
        right, worst = right + (model.passed and model.order == order), max(worst, model.verdict.error.max)
    print_row(RANDOM_CASES, right, worst)


def random_ladders() -> None:
    print_head("random ladders, `--tol 0.55%`", "passed", "fewer elements than true", "most extra", "most seconds")
    for method in ("ladder", "auto"):
        passed, extra, slowest = 0, [], 0.0
        for seed in range(RANDOM_CASES):
            parts = random_ladder(np.random.default_rng(seed), 1 + seed % 4)
            model = spiceplug.build(noisy(ladder(parts), NOISE, seed), method=method, tol=1.1 * NOISE)
            passed, slowest = passed + model.passed, max(slowest, model.seconds.synthesize)
            extra.append(len(model.circuit.elements) - len(parts))
        print_row(f"`{method}`", f"{passed} of {RANDOM_CASES}", sum(count < 0 for count in extra), max(extra), slowest)


def speed() -> None:
    wide, even = np.geomspace(1e4, 1e9, 1000), np.linspace(1e6, 3e9, 1000)
    sweeps = {
        "four-section ladder": ladder(random_ladder(np.random.default_rng(3), 4), wide),
        "capacitor with dielectric loss": swept(wide, lambda s: 0.01 + s * 5e-10 + 0.9e7 / s**0.99),
        "choke with skin effect": swept(wide, lambda s: parallel(0.05 + s * 1e-4 + 2e-3 * np.sqrt(s), 2e4, 5e10 / s)),
        "passive function of order 20": random_passive(np.random.default_rng(0), 20, wide),
        "line with 24 resonances": line(even, 200, 2e-9),
        "line with 120 resonances": line(even, 5, 1e-8),
    }
    print_head("`auto` on 1,000 points with 0.1% noise", "method", "elements", "rms error", "seconds")
    for name, data in sweeps.items():
        model, seconds = timed(spiceplug.build, noisy(data, 1e-3))
        print_row(name, *figures(model)[:3], seconds)


def parts(corpus: Path) -> None:
    print_head("part", "tolerance", "poles of `rational`", "elements of `rlc`", "K", "rms error", "seconds of `auto`")
    for target in (target for target in targets(corpus) if not target.network):
        data, tol = spiceplug.read(target.path, fixture=target.fixture), max(0.01, 2 * target.rms)
        rational, model = (spiceplug.build(data, method=method, tol=tol) for method in ("rational", "rlc"))
        elements = model.circuit.elements
        size = len(elements) if model.passed else "FAILED"
        couplings, seconds = sum(item.kind == "K" for item in elements), timed(spiceplug.build, data)[1]
        print_row(target.path.name, tol, rational.order, size, couplings, model.verdict.error.rms, seconds)


if __name__ == "__main__":
    fixtures()
    lossless()
    random_ladders()
    speed()
    if sys.argv[1:]:
        parts(Path(sys.argv[1]))
