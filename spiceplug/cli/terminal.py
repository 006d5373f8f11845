"""Results on standard output; progress and warnings on standard error."""

import codecs
import json
import logging
import math
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from spiceplug.core.names import one_line
from spiceplug.runtime import progress

_WIDTH = 78
_CLEAR = f"\r{' ' * _WIDTH}\r"  # with no escape code, which the old console of Windows would print
_SPELLINGS = {
    **dict(zip("µμ−–—×·’‘“”′²³", "uu---x.''\"\"'23", strict=True)),
    **dict(zip("Ω\u2126°…±√∞≤≥≈πω", "ohm ohm deg ... +/- sqrt inf <= >= ~ pi w".split(), strict=True)),
}


def spell_out_symbols() -> None:
    """For a stream whose code page has no Ω, as a pipe or a file on Windows."""
    codecs.register_error("spiceplug", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spiceplug")


def _spelt(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _SPELLINGS.get(letter) or letter.encode("ascii", "backslashreplace").decode(), error.start + 1


def say(line: str = "") -> None:
    _clear()
    print(one_line(line))


def tell(line: str) -> None:
    _clear()
    print(one_line(line), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


def _clear() -> None:
    if sys.stderr.isatty():
        print(_CLEAR, end="", file=sys.stderr, flush=True)


def print_json(value: dict[str, Any]) -> None:
    _clear()
    try:
        print(json.dumps(value, allow_nan=False))
    except ValueError:
        print(json.dumps(_finite(value)))


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(rows: Sequence[Sequence[str]], indent: str = "  ") -> None:
    """Aligned columns, never wrapped or cut, so that the output can be searched."""
    encoding, errors = sys.stdout.encoding or "utf-8", sys.stdout.errors or "strict"
    rows = [[one_line(cell).encode(encoding, errors).decode(encoding) for cell in row] for row in rows]
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        say(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


class _Progress(logging.Handler):
    """Silent on short work. A terminal gets one line that is rewritten; a log gets a line every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.due = time.monotonic() + (0.7 if sys.stderr.isatty() else 3)

    def emit(self, record: logging.LogRecord) -> None:
        if time.monotonic() < self.due:
            return
        live, message = sys.stderr.isatty(), one_line(record.getMessage())
        self.due = time.monotonic() + (0.1 if live else 3)
        print(_CLEAR + message[:_WIDTH] if live else message, end="" if live else "\n", file=sys.stderr, flush=True)


@contextmanager
def showing_progress() -> Iterator[None]:
    handler, level = _Progress(), progress.LOGGER.level
    progress.LOGGER.addHandler(handler)
    progress.LOGGER.setLevel(logging.INFO)
    try:
        with progress.heartbeat():
            yield
    finally:
        progress.LOGGER.removeHandler(handler)
        progress.LOGGER.setLevel(level)
        _clear()
