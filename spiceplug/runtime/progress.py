"""Progress on long work. It goes to a logger, so library code prints nothing."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

LOGGER = logging.getLogger("spiceplug.progress")
_BEAT = 1.0  # seconds of silence after which the last report is repeated

_latest = ("working", 0.0)


def report(message: str) -> None:
    global _latest
    _latest = message, time.monotonic()
    LOGGER.info("%s", message)


@contextmanager
def heartbeat() -> Iterator[None]:
    """While a step runs that cannot report, such as a factorisation or a run of ngspice, say how long it has taken."""
    global _latest
    _latest, done = ("working", time.monotonic()), threading.Event()

    def beat() -> None:
        while not done.wait(_BEAT / 2):
            message, since = _latest
            if (silent := time.monotonic() - since) >= _BEAT:
                LOGGER.info("%s (for %.0f s)", message, silent)

    thread = threading.Thread(target=beat, name="spiceplug progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
