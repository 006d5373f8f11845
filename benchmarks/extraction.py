"""`extract`: random filters with known matrices, the time for order 10, and a folder of real filters.

usage: python -m benchmarks.extraction [CORPUS]
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import spiceplug
from benchmarks.common import command_time, print_head, print_row
from tests.filters import BANDWIDTH, CENTER, distance, header_matrix, measured, random_case, random_folded
from tests.support import save

_WITHIN = 3e-3
_KU10 = {"order": 10, "center": 11544.8e6, "bandwidth": 65.1e6}
_REAL = {
    "ku10_initial": _KU10,
    "ku10_res3_detuned": _KU10,
    "coax9_1950mhz_hfss_S1": {"order": 9, "zeros": 3, "center": 1949.77e6, "bandwidth": 60e6},
    "ku8_12316mhz": {"order": 8, "zeros": 4, "center": 12316e6, "bandwidth": 36e6},
}


def random_filters():
    print_head("random filters", "passed, and within 3e-3", "wrong and not reported", "median / worst error")
    errors, passed = np.zeros(100), np.zeros(100, bool)
    for seed in range(100):
        matrix, data, options = random_case(seed)
        result = spiceplug.extract(data, **options)
        errors[seed], passed[seed] = distance(result.matrix.matrix.real, matrix), result.passed
    right = errors < _WITHIN
    print_row(100, np.sum(passed & right), np.sum(passed & ~right), (float(np.median(errors)), float(errors.max())))


def speed(folder):
    print_head("order 10, 1,000 points", "the command's processor time, s", "elapsed, s")
    data = measured(random_folded(np.random.default_rng(0), 10), 3000, (1, 2), (3e-10, 8e-10), 1e-4, points=1000)
    path = save(data, folder / "filter.s2p")
    for name, options in (("given", {"order": 10, "center": CENTER, "bandwidth": BANDWIDTH}), ("estimated", {})):
        words = [sys.executable, "-m", "spiceplug", "extract", path, *(f"--{k}={v}" for k, v in options.items())]
        before = sum(os.times()[2:4])
        elapsed = command_time(words, 1)
        print_row(f"order and band {name}", sum(os.times()[2:4]) - before, elapsed)


def real_filters(folder):
    print_head("file", "passed", "rms in S", "in S11 / S21 magnitudes, near the band", "order found with no options")
    for name, options in _REAL.items():
        result = spiceplug.extract(path := folder / f"{name}.s2p", **options)
        near = result.to_dict()["band_error"]
        print_row(
            name, result.passed, result.verdict.error.rms, (near["s11"], near["s21"]), spiceplug.extract(path).order
        )
    print_head("ku10_design", "centre, MHz", "largest difference from its header", "the same, off the diagonal")
    design = header_matrix(path := folder / "ku10_design.s2p")
    for name, center in (("centre estimated", None), ("centre of the header", _KU10["center"])):
        result = spiceplug.extract(path, **_KU10 | {"center": center})
        found = result.matrix.matrix.real
        couplings = found - np.diag(np.diag(found - design))
        print_row(
            name, f"{result.center / 1e6:.3f}", float(distance(found, design)), float(distance(couplings, design))
        )


if __name__ == "__main__":
    random_filters()
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
    for corpus in sys.argv[1:]:
        real_filters(Path(corpus) / "filters")
