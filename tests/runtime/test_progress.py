import logging
import threading

from spiceplug.runtime import progress


def test_a_silent_step_is_reported_until_it_ends(caplog):
    heard, threads = threading.Event(), threading.active_count()

    def listen(record):
        if record.getMessage().startswith("factorising (for "):
            heard.set()
        return True

    with caplog.at_level(logging.INFO, progress.LOGGER.name), progress.heartbeat():
        caplog.handler.addFilter(listen)
        progress.report("factorising")
        assert heard.wait(30)
    caplog.handler.removeFilter(listen)
    assert threading.active_count() <= threads
