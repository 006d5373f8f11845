"""Progress on long work. It goes to a logger, so library code prints nothing."""

import logging

LOGGER = logging.getLogger("spiceplug.progress")


def report(message: str) -> None:
    LOGGER.info("%s", message)
