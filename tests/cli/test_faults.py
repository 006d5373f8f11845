"""Small synthetic files, each of a kind that once gave a wrong answer, run as a user would run them."""

import csv
import re

import numpy as np
import pytest

import spiceplug
from tests.support import FIXTURES

FAULTS = FIXTURES / "faults"


@pytest.fixture
def run(cli):
    return lambda line: cli(*(FAULTS / word if (FAULTS / word).is_file() else word for word in line.split()))


def column(name):
    with open("out.csv") as table:
        return float(next(csv.DictReader(table))[name])


def test_one_path(run):
    done = run("build one_path_lowpass.s2p")
    assert done.status == 2 and "--symmetric" in done.err and "--fixture" in done.err
    assert run("build one_path_lowpass.s2p --symmetric").status == 0
    assert run("build one_path_lowpass.s2p --one-way").status != 2


def test_placeholder_rows():
    model = spiceplug.build(FAULTS / "dc_rows.txt")
    assert model.passed and len(model.data.frequency) == 13
    s = np.ravel(model.to_dict()["dc"]["s"])[0]
    assert 50 * (1 + s) / (1 - s) == pytest.approx(0.027, rel=0.02)


def test_a_negative_delay(run):
    done = run("build amp_negative_delay.s2p --allow-active --json")
    assert (done.status, done.json["cause"]) == (1, "causality")
    advance, delay = re.search(r"up to (\d+) ps .* (--delay \S+)", done.out).groups()
    assert int(advance) == pytest.approx(40, abs=5)
    assert run(f"build amp_negative_delay.s2p --allow-active {delay}").status == 0
    assert "not causal" in run("info amp_negative_delay.s2p").out


def test_a_clamped_sweep(run):
    facts = run("info clamped_sweep.s1p --json").json
    assert facts["resonances"] == [] and not facts["causality"]["causal"]


@pytest.mark.parametrize(
    ("name", "impedance", "within"),
    [
        ("z_and_esr.csv", lambda s: 0.05 + s * 0.8e-9 + 1 / (s * 1e-9), 1e-5),
        ("one_port.cti", lambda s: 25 + s * 1e-7, 1e-5),
        ("nul_in_header.idf", lambda s: 100 + 1 / (s * 1e-6), 2e-3),
    ],
)
def test_formats(run, name, impedance, within):
    data = spiceplug.read(FAULTS / name)
    np.testing.assert_allclose(data.z, impedance(2j * np.pi * data.frequency), rtol=within)
    assert run(f"info {name}").status == 0


@pytest.mark.parametrize("model", ["switch_von.lib", "switch_vt.lib"])
def test_a_switch_stays_open_below_its_threshold(run, model):
    assert run(f"dpi {model} --transient --frequencies 1MHz --power 20dBm -o out.csv").status == 0
    assert column("pin_voltage_peak_v") == pytest.approx(6.324, rel=1e-3)


def test_gnd_is_node_0(run):
    assert run("dpi gnd_inside.lib --probe core --frequencies 100MHz --limit 12V -o out.csv").status == 1
    assert column("immunity_dbm") == pytest.approx(23.6, abs=0.05)


@pytest.mark.parametrize(
    "line",
    [
        "diode_ikf_zero.lib rc_1k_10p.s1p",
        "poly_source.lib rc_1k_10p.s1p",
        "undeclared_params.lib coil_10uh.csv",
        "laplace_coil.lib coil_10uh.csv",
        "charge_cap.lib cap_1uf.csv",
        "cap_model.lib cap_1uf.csv",
        "table_clamp.lib cap_1uf.csv",
        "cm_choke.lib cm_choke_common_mode.csv --pins a1+a2,b1+b2",
    ],
)
def test_models_that_pass(run, line):
    done = run(f"check {line} --tol 1e-4")
    assert (done.status, done.err) == (0, ""), done.out


def test_an_encrypted_library(run):
    done = run("check encrypted.lib cap_1uf.csv")
    assert done.status == 2 and "encrypted for LTspice" in done.err


def test_a_bare_diode(run):
    done = run("check diode_model_only.lib cap_1uf.csv --json")
    assert done.status == 1 and [item["name"] for item in done.json["findings"] if not item["ok"]][:1] == ["error"]
    assert done.json["name"] == "esd5"
