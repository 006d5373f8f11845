"""Starting ngspice, and judging what it says."""

import json
import os

import pytest

from spiceplug.core.errors import SimulationFailed
from spiceplug.simulation.library import code_models, find_library, opened
from spiceplug.simulation.simulator import Deck, worker
from tests.support import FIXTURES, python

POLY = FIXTURES / "faults/poly_source.lib", FIXTURES / "faults/rc_1k_10p.s1p"


def operating_point(lines):
    with worker() as ngspice:
        return ngspice.run(Deck(f"title\nI1 0 error 1m\nR1 error 0 1k\n{lines}\n.end\n", 60), ["op"], ["error"])


@pytest.mark.parametrize("lines", ["D1 0 error d\n.model d d(ikf=0)", "R2 unknown 0 1e-20", "V1 ignored 0"])
def test_what_is_harmless_is_not_fatal(lines):
    assert operating_point(lines)[0][0][0, 0] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("lines", ["D1 0 error d\n.model d d(wobble=1)", "S1 error 0 error 0 s\n.model s sw(von=1)"])
def test_what_was_ignored_is_fatal(lines):
    with pytest.raises(SimulationFailed, match=r"\((wobble|von)\) - ignored"):
        operating_point(lines)


def test_an_option_does_not_outlive_its_deck():
    deck = "title\nI1 0 a ac 1\nR1 a 0 1\n{}\n.end\n"
    with worker() as ngspice:
        texts = [deck.format(".options cshunt=1 rshunt=1"), deck.format("")]
        shunted, plain = (ngspice.run(Deck(text, 60), ["ac lin 1 1 1"], ["a"])[0][0][0, 0] for text in texts)
    assert abs(shunted) < 0.2 and plain == pytest.approx(1)


def test_code_models_load_without_the_start_up_file(tmp_path):
    assert python("-m", "spiceplug", "check", *POLY, folder=tmp_path, SPICE_LIB_DIR=str(tmp_path)).returncode == 0


def test_doctor_says_that_code_models_are_missing(tmp_path):
    alone = tmp_path / "alone" / "libngspice.so"
    alone.parent.mkdir()
    alone.write_bytes(opened(find_library()).read_bytes())
    if code_models(alone):
        pytest.skip("this system has code models in a usual place")
    settings = {"NGSPICE_LIBRARY_PATH": os.fspath(alone), "SPICE_LIB_DIR": str(tmp_path)}
    findings = json.loads(python("-m", "spiceplug", "doctor", "--json", folder=tmp_path, **settings).stdout)["findings"]
    assert [item["name"] for item in findings if not item["ok"]] == ["a code model"]
    done = python("-m", "spiceplug", "check", *POLY, folder=tmp_path, **settings)
    assert done.returncode == 3 and "code models" in done.stderr


def test_a_library_that_will_not_load_shows_why(tmp_path):
    (tmp_path / "bad.so").write_text("no library\n" * 20)
    done = python("-m", "spiceplug", "doctor", folder=tmp_path, NGSPICE_LIBRARY_PATH=str(tmp_path / "bad.so"))
    assert done.returncode == 3 and "ngcomplex" not in done.stderr
    assert "invalid ELF header" in done.stderr or "mach-o" in done.stderr


NOTES_ON_STANDARD_ERROR = """
import spiceplug
from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi
spiceplug.build({path!r}).to_pyspice()
shared = NgSpiceShared.new_instance()
for line in (b"Using SPARSE 1.3 as Direct Linear Solver", b"Error: bad"):
    shared._send_char(ffi.new("char[]", b"stderr " + line), 0, shared._self_c)
    print(bool(shared._error_in_stderr))
"""


def test_pyspice_no_longer_raises_on_the_line_that_ngspice_42_prints(tmp_path):
    done = python("-c", NOTES_ON_STANDARD_ERROR.format(path=str(POLY[1])), folder=tmp_path)
    assert done.stdout.split() == ["False", "True"], done.stderr
