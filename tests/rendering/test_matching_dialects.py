"""A model is written so that the program that it is meant for reads it rightly."""

from pathlib import Path

import pytest

import spiceplug
from tests.support import coil, save


def test_a_symbol_selects_its_dialect(cli):
    assert cli("build", save(coil(), Path("part.csv")), "--symbol", "ltspice").status == 0
    assert "Rser=0" in Path("part.cir").read_text() and Path("part.asy").exists()


@pytest.mark.parametrize(("symbol", "dialect"), [("ltspice", "ngspice"), ("kicad", "ltspice"), ("kicad", "spectre")])
def test_a_mismatch_is_refused(cli, symbol, dialect):
    done = cli("build", save(coil(), Path("part.csv")), "--symbol", symbol, "--dialect", dialect)
    assert done.status == 2 and f"--symbol {symbol} needs --dialect" in done.err


def test_a_symbol_that_is_asked_for_after_the_build(tmp_path):
    text = spiceplug.build(coil()).write(tmp_path / "a.cir", "ltspice").read_text()
    assert "Rser=0" in text and "The same circuit was run in ngspice" in text
    assert spiceplug.check(text, coil(), tol=1e-3).passed


def test_a_symbol_in_a_suite(cli):
    save(coil(), Path("part.csv"))
    Path("suite.toml").write_text('[[case]]\ndata = "part.csv"\nsymbol = "ltspice"\n')
    assert "Rser=0" in Path(cli("run", "suite.toml", "--json").json["cases"][0]["output"]).read_text()


def test_a_spectre_subcircuit_is_not_named_like_a_primitive(cli):
    path = save(coil(), Path("inductor.csv"))
    assert cli("build", path, "--dialect", "spectre", "--json").json["name"] == "inductor_model"
    assert cli("build", path, "--dialect", "spectre", "--name", "resistor").status == 2
    assert cli("build", path, "--json").json["name"] == "inductor"
