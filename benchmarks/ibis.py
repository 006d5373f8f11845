"""IBIS files: a package of 60 pins in each matrix form, and every signal pin of a folder of real files.

usage: python -m benchmarks.ibis [FOLDER]
"""

import collections
import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np

import spiceplug
from benchmarks.common import best_time, command_time, print_head, print_row
from spiceplug.core.ibis import NO_BUFFER
from spiceplug.options.modelling import CORNERS
from tests.chips import matrices_of, packaged, ring


def package(folder):
    print_head("60 pins, coupled to 3 neighbours a side", "the whole command, s", "worst error in R, L and C")
    for form in ("Full", "Banded", "Sparse"):
        path = packaged(folder, ring(60), form)
        words = [sys.executable, "-m", "spiceplug", "build", path, "--package-only", "-o", folder / "out.cir"]
        found = matrices_of(spiceplug.build(path, package_only=True))
        errors = [np.abs(a[b != 0] / b[b != 0] - 1).max() for a, b in zip(found, ring(60), strict=True)]
        print_row(form, command_time(words, 1), tuple(map(float, errors)))


def real_files(folder):
    print_head("file", "read, s", "pins × corners", "passed", "worst error in current")
    for path in sorted(folder.glob("*.ibs")):
        file, outcomes, worst = spiceplug.read(path), collections.Counter(), 0.0
        pins = [(part.name, pin.name) for part in file.components for pin in part.pins if pin.model not in NO_BUFFER]
        for (component, pin), corner in itertools.product(pins, CORNERS):
            model = spiceplug.build(file, component=component, pin=[pin], corner=corner)
            outcomes[model.passed] += 1
            worst = max(worst, model.to_dict()["ibis"]["current_error"] or 0)
        print_row(
            path.name, best_time(lambda path=path: spiceplug.read(path), 1), outcomes.total(), outcomes[True], worst
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        package(Path(scratch))
    for name in sys.argv[1:]:
        real_files(Path(name))
