"""Ctrl-C at each stage of a long build."""

import os
import signal
import subprocess
import sys

import pytest

from tests.lines import line
from tests.support import save

# Prints every report of progress, and waits at the chosen one, so that the signal does not have to race the build.
PROGRAM = """
import logging, sys, time
from spiceplug.cli.main import main

class Waiting(logging.Handler):
    def emit(self, record):
        if record.getMessage().startswith(sys.argv[1]):
            print("now", flush=True)
            time.sleep(60)

logging.getLogger("spiceplug.progress").addHandler(Waiting())
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.skipif(os.name != "posix", reason="it needs process groups")
@pytest.mark.parametrize(
    ("method", "stage"), [("delay", "fitting delays"), ("rational", "fitting: order"), ("delay", "simulating a step")]
)
def test_it_leaves_no_worker_and_no_file(tmp_path, method, stage):
    save(line(), tmp_path / "cable.s2p")
    (scratch := tmp_path / "scratch").mkdir()
    (old := tmp_path / "cable.cir").write_text("the model before")
    words = [stage, "build", tmp_path / "cable.s2p", "--method", method, "-o", old]
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM, *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(scratch)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        assert child.stdout.readline() == "now\n"
        assert list(scratch.iterdir())  # a worker's folder
        os.killpg(child.pid, signal.SIGINT)
        errors = child.communicate(timeout=30)[1]
    assert (child.returncode, errors.splitlines()[-1]) == (130, "interrupted") and "Traceback" not in errors
    with pytest.raises(ProcessLookupError):
        os.killpg(child.pid, 0)
    assert {path.name for path in tmp_path.rglob("*")} == {"cable.s2p", "cable.cir", "scratch"}
    assert old.read_text() == "the model before"
