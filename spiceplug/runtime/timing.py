"""Seconds of work, with late imports left out."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
_loading: ContextVar[float] = ContextVar("loading", default=0.0)


@dataclass(frozen=True)
class Seconds:
    read: float = 0.0
    synthesize: float = 0.0
    simulate: float = 0.0


@contextmanager
def loading() -> Iterator[None]:
    """Around a late import, so that `timed` does not count it."""
    before, start = _loading.get(), time.perf_counter()
    try:
        yield
    finally:
        _loading.set(before + time.perf_counter() - start)


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter() - _loading.get()
    result = work()
    return result, time.perf_counter() - _loading.get() - start
