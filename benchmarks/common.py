"""What the benchmarks share."""

import csv
import multiprocessing
import os
import resource
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spiceplug import Response
from spiceplug.runtime.children import ONE_THREAD
from spiceplug.simulation.simulator import WORKERS


@dataclass(frozen=True)
class Target:
    path: Path
    fixture: str | None
    rms: float
    network: bool


def targets(corpus: Path) -> list[Target]:
    """The rows of `targets.tsv`, which has the columns file, fixture and target_rms."""
    rows = csv.DictReader((corpus / "targets.tsv").read_text().splitlines(), delimiter="\t")
    return [
        Target(
            corpus / row["file"],
            None if row["fixture"] in ("table", "nport") else row["fixture"],
            float(row["target_rms"]),
            row["fixture"] == "nport",
        )
        for row in rows
    ]


def noisy_coil(points: int, seed: int = 0) -> Response:
    """A synthetic coil, with 0.3% noise."""
    frequency, random = np.geomspace(1e5, 1e9, points), np.random.default_rng(seed)
    s = 2j * np.pi * frequency
    z = 1 / (1 / (2 + s * 1e-6) + s * 1e-11 + 1 / 5e3)
    return Response(frequency, z * (1 + random.normal(size=(points, 2)) @ [2e-3, 2e-3j]), "z")


def isolated(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result of `work` in a new process with one BLAS thread, and its peak memory in MiB, ngspice's included."""
    os.environ.update(ONE_THREAD)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = work(*arguments)
    WORKERS.close()
    own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return result, (own + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """In processor seconds of this process, which leaves out ngspice."""
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def best_time(work: Callable[[], Any], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command_time(words: Sequence[Any], repeats: int = 3) -> float:
    return best_time(lambda: subprocess.run(list(map(str, words)), check=True, capture_output=True), repeats)


def _shown(cell: Any) -> str:
    if isinstance(cell, tuple):
        return " / ".join(map(_shown, cell))
    return str(cell) if not isinstance(cell, float) else f"{cell:.0f}" if 1e3 <= cell < 1e5 else f"{cell:.3g}"


def print_row(*cells: Any) -> None:
    """One row of a Markdown table."""
    print("| " + " | ".join(map(_shown, cells)) + " |", flush=True)


def print_head(*names: str) -> None:
    print()
    print_row(*names)
    print_row(*["---"] * len(names))
