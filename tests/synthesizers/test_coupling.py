from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spiceplug
from spiceplug import CouplingMatrix
from tests.matrices import CASES, case, inverted, random_matrix
from tests.support import witness


def mapped(coupling, frequency, fraction):
    return np.array([inverted(coupling, 1j * (f / 1e9 - 1e9 / f) / fraction) for f in frequency])


@pytest.mark.parametrize("fraction", [0.01, 0.1])
@pytest.mark.parametrize("name", ["elliptic3", "elliptic11", "elliptic11_q30"])
def test_a_symmetric_filter_is_exact(name, fraction):
    model = spiceplug.build(case(name), method="coupling", center=1e9, bandwidth=fraction * 1e9)
    assert model.passed and model.verdict.passive and model.verdict.error.max < 1e-6
    few = model.data.select(np.arange(0, len(model.data.frequency), 20))
    wanted = mapped(model.source, few.frequency, fraction)
    np.testing.assert_allclose(np.abs(witness(model.netlist, model.name, few)), np.abs(wanted), atol=1e-6)


@pytest.mark.parametrize("fraction", [0.005, 0.1])
@pytest.mark.parametrize("name", CASES)
def test_auto_meets_its_aim_on_every_case(name, fraction):
    model = spiceplug.build(case(name), center=1e9, bandwidth=fraction * 1e9)
    assert model.passed and model.verdict.passive and model.verdict.error.rms <= 1e-3


def test_the_stated_phases_are_the_true_ones():
    """Two resonators make three gyrators, so the ports end up a quarter turn apart."""
    m = np.diag([1.0, 0.9, 1.0], 1)
    coupling = CouplingMatrix(m + m.T, [0, 1, 1, 0], (0, 3))
    model = spiceplug.build(coupling, center=1e9, bandwidth=5e7)
    few = model.data.select(np.arange(0, 601, 50))
    assert "p2 -90 deg out and 90 deg in" in model.netlist
    wanted = mapped(coupling, few.frequency, 0.05) * np.outer([1, -1j], [1, 1j])
    np.testing.assert_allclose(witness(model.netlist, model.name, few), wanted, atol=1e-8)


@given(st.integers(0, 10**6), st.integers(3, 14), st.integers(1, 3), st.sampled_from([1e-5, 0.3]))
def test_any_matrix_gives_a_passive_circuit_that_is_right_in_a_narrow_band(seed, nodes, ports, fraction):
    model = spiceplug.build(random_matrix(seed, nodes, ports), method="coupling", center=1e9, bandwidth=fraction * 1e9)
    assert {finding.name for finding in model.verdict.findings if not finding.ok} <= {"error", "views", "DC"}
    assert "construction" in model.verdict.findings[1].detail
    assert fraction > 0.1 or model.verdict.error.rms < 1e-3


def test_q_gives_the_loss_of_one_resonator():
    m = np.diag([1.0, 1.0], 1)
    model = spiceplug.build(CouplingMatrix(m + m.T, [0, 1, 0], (0, 2)), center=1e9, bandwidth=1e7, q=400)
    assert np.abs(model.verdict.simulated.s[:, 1, 0]).max() == pytest.approx(2 / (2 + 100 / 400), rel=1e-5)


def test_without_frequencies_the_message_names_both_options(cli):
    done = cli("build", case("elliptic3"))
    assert done.status == 2 and "--center" in done.err and "--bandwidth" in done.err


def test_convert_and_check_take_a_matrix(cli):
    band = ["--center", "1GHz", "--bandwidth", "20MHz"]
    assert cli("convert", case("three_port"), "-o", "m.s3p", *band).status == 0
    data = spiceplug.read("m.s3p")
    np.testing.assert_allclose(data.s, mapped(spiceplug.read(case("three_port")), data.frequency, 0.02), atol=1e-10)
    Path("m.txt").write_text("0 1 0 0\n1 0 0.9 0\n0 0.9 0 1\n0 0 1 0\n")
    assert cli("build", "m.txt", *band).status == 0
    assert cli("check", "m.cir", "m.txt", *band, "--tol", "1e-8").status == 0
    assert cli("check", "m.cir", "m.txt", "--center", "1.001GHz", "--bandwidth", "20MHz").status == 1
