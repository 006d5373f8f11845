"""What Windows does by Python's own account, brought about here."""

import errno
import io
import sys
from pathlib import Path

import pytest

from spiceplug.cli import terminal
from spiceplug.cli.main import main
from tests.support import FIXTURES, python, wait_until

COIL_TABLE = FIXTURES / "faults/coil_10uh.csv"


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_code_page_without_an_omega(tmp_path, encoding):
    words = "-m", "spiceplug", "dpi", FIXTURES / "faults/gnd_inside.lib", "--frequencies", "1MHz"
    process = python(*words, folder=tmp_path, wait=False, PYTHONIOENCODING=encoding)
    with process:
        printed = process.stdout.buffer.read().decode(encoding)
    assert "50 ohm" in printed and "\\" not in printed


def test_a_closed_pipe_that_is_called_an_invalid_argument(monkeypatch, tmp_path):
    class Closed(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Closed((tmp_path / "out").open("wb")) as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        assert main(["info", str(COIL_TABLE)]) == 141


def test_a_console_gets_no_escape_codes(monkeypatch):
    console = io.StringIO()
    console.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", console)
    terminal.tell("a warning")
    assert console.getvalue().startswith("\r") and "\x1b" not in console.getvalue()


BUSY_CHILD = """
import os, pathlib, time
from spiceplug.runtime.children import serve
os.getppid = lambda: 1234
serve(lambda started: (pathlib.Path(started).write_text(os.getcwd()), time.sleep(200)), lambda: None)
"""
PARENT = """
import os
from spiceplug.runtime.children import Child
Child("busy", lambda _: {}).ask(os.path.abspath("started"), 200)
"""


def test_a_busy_child_leaves_with_its_parent_although_the_parents_id_never_changes(tmp_path):
    (tmp_path / "busy.py").write_text(BUSY_CHILD)
    started = tmp_path / "started"
    with python("-c", PARENT, folder=tmp_path, wait=False) as parent:
        wait_until(lambda: started.exists() and started.read_text())
        folder = Path(started.read_text())
        assert folder.exists()
        parent.kill()
    wait_until(lambda: not folder.exists())
