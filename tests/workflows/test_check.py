import numpy as np
import pytest

import spiceplug
from spiceplug import Response
from tests.support import COIL, LOG_SWEEP, coil, isolator


def failed(result):
    return {finding.name for finding in result.verdict.findings if finding.required and not finding.ok}


def test_the_true_circuit_passes():
    result = spiceplug.check(COIL, coil(), tol=1e-9)
    assert result.passed
    assert "sampled" in result.verdict.findings[1].detail


def test_a_changed_value_fails():
    assert failed(spiceplug.check(COIL.replace("1u", "1.02u"), coil(), tol="1%")) == {"error"}


def test_swapped_ports_fail_on_a_one_way_network():
    model = spiceplug.build(isolator(), name="net")
    assert spiceplug.check(model, isolator()).passed
    assert failed(spiceplug.check(model.netlist.replace("net p1 p2", "net p2 p1"), isolator())) == {"error"}


def test_a_negative_resistor_fails_although_the_data_matches():
    s = 2j * np.pi * LOG_SWEEP
    data = Response(LOG_SWEEP, 1 / (s * 1e-9) + 1e-3, "z")
    assert failed(spiceplug.check(".subckt a p n\nC1 p x 1n\nR1 x n -1m\n.ends\n", data)) == {"passivity"}


def test_a_narrow_gain_outside_the_band_is_found():
    model = COIL.replace(".ends", "L9 p y 1u\nC9 y z 1e-17\nR9 z n -2k\n.ends")
    assert "passivity" in failed(spiceplug.check(model, coil()))


@pytest.mark.parametrize("pole", [1e4, 1e7, 1e10])
def test_an_unstable_model_fails_although_no_frequency_shows_gain(pole):
    hidden = f"G1 n x p n 1e-3\nC9 x n {1 / pole}\nR9 x n -1\nG2 p n x n 1e-6\n.ends"
    assert failed(spiceplug.check(COIL.replace(".ends", hidden), coil())) == {"transient"}


def test_a_model_with_no_dc_path_fails():
    model = COIL.replace(".ends", "C8 p x 1e-18\nC9 x n 1e-18\n.ends")
    assert "operating point" in failed(spiceplug.check(model, coil()))


@pytest.mark.parametrize("line", ["R3 p n {nowhere}", "D1 p n nomodel", "G1 p n", "K1 L1 L7 0.5", "H1 p n Vnone 1"])
def test_a_broken_deck_after_a_good_one_is_refused_and_harms_nothing(line):
    assert spiceplug.check(COIL, coil()).passed
    with pytest.raises(spiceplug.InputError, match="line 6"):
        spiceplug.check(COIL.replace(".ends", f"{line}\n.ends"), coil())
    assert spiceplug.check(COIL, coil()).passed
