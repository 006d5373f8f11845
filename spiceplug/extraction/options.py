"""The options of `extract`. Nothing here imports numerics."""

import os
from dataclasses import dataclass
from typing import Any

from spiceplug.core.errors import InputError
from spiceplug.options.modelling import Options
from spiceplug.options.settings import count, did_you_mean, file_or_data, quantity, setting, settings_of

FORMS = ("folded", "arrow")
MOST_RESONATORS = 30


def _matrix(given: Any) -> Any:
    """A path, or in Python a matrix that has been read or extracted."""
    return given if hasattr(given, "matrix") else file_or_data(given)


def _topology(given: Any) -> Any:
    if isinstance(given, str) and given.lower() in FORMS:
        return given.lower()
    if isinstance(given, str) and given.isalpha() and not os.path.exists(given):
        raise InputError(f"{given!r} is not folded, arrow or a file{did_you_mean(given, FORMS)}")
    return _matrix(given)


def _own(parse: Any, metavar: str, help: str, group: str = "the filter") -> Any:
    return setting(None, parse, metavar, help, group, "extract")


def _as_in_build(name: str, group: str | None = None) -> Any:
    declared = settings_of(Options, "build")[name]
    default = getattr(Options(), name)
    return setting(default, declared.parse, declared.metavar, declared.help, group or declared.group, "extract")


@dataclass(frozen=True)
class ExtractOptions(Options):
    order: int | None = _own(count(1, MOST_RESONATORS), "N", "the number of resonators (default: estimated)")
    center: float | None = _own(quantity("Hz"), "F", "the design's centre frequency (default: estimated)")
    bandwidth: float | None = _own(quantity("Hz"), "B", "the design's bandwidth in hertz (default: estimated)")
    zeros: int | None = _own(
        count(0, MOST_RESONATORS), "N", "at most N transmission zeros (default: as the data shows)"
    )
    topology: Any = _own(
        _topology, "folded|arrow|FILE", "the form, or a matrix's pattern (default: the design's, or folded)"
    )
    compare: Any = _own(_matrix, "MATRIX", "the design; lists what to tune")
    terminations: tuple[float, ...] | None = _as_in_build("terminations", "the filter")

    tol: float | None = _own(quantity(), "X", "the rms error in S to meet (default: 0.02)", "the verdict")
    timeout: float | None = _as_in_build("timeout")
    band: tuple[float, float] | None = _as_in_build("band")
    symmetric: bool = _as_in_build("symmetric")
    columns: tuple[str, ...] | None = _as_in_build("columns")
    frequency_unit: str | None = _as_in_build("frequency_unit")
