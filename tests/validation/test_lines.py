"""`check` on netlists with lines."""

import numpy as np
import pytest

import spiceplug
from spiceplug.core.subcircuit import Subcircuit
from spiceplug.validation.poles import line_delays, poles_of
from tests.lines import SWEEP, line, with_values

MATCHED = line(ohms=50, loss=0, resistance=1e-9)
PADDED = with_values(MATCHED, 0.9 * MATCHED.values)


def padded_line(centre=None, peak=1.0, delay=3e-9):
    """PADDED from waves. A tank of Q = 20,000 at `centre` lifts S21 to `peak`."""
    text = ".subckt cable p1 p2 ref\n"
    for near, far in ("12", "21"):
        text += (
            f"Rp{near} p{near} ref 50\nGp{near} ref p{near} b{near} ref 0.04\nRb{near} b{near} ref 1\n"
            f"Ga{near} ref a{near} p{near} b{near} 0.02\n"
            f"T{near} a{near} ref d{near} ref Z0=50 TD={delay} REL=10 ABS=10\n"
            f"Rd{near} d{near} ref 50\nGb{near} ref b{far} d{near} ref 0.9\n"
        )
    if centre:
        omega = 2 * np.pi * centre
        text += f"Gx ref x d1 ref 1\nRx x ref 1\nCx x ref {2e4 / omega!r}\nLx x ref {5e-5 / omega!r}\n"
        text += f"Gy ref b2 x ref {peak - 0.9!r}\n"
    return text + ".ends\n"


def checked(folder, text, data=PADDED):
    (folder / "cable.lib").write_text(text)
    result = spiceplug.check(folder / "cable.lib", data)
    return result, {finding.name: finding for finding in result.verdict.findings}


@pytest.mark.parametrize(("centre", "shown"), [(4.1273e9, "4.127 GHz"), (17.31e9, "17.31 GHz"), (412e9, "412 GHz")])
def test_a_gain_between_samples_or_above_the_band_is_caught(tmp_path, centre, shown):
    assert np.abs(SWEEP - centre).min() > 5e6
    assert checked(tmp_path, padded_line(centre, 0.999))[0].passed
    result, findings = checked(tmp_path, padded_line(centre, 1.001))
    assert not result.passed
    assert shown in findings["passivity"].detail


def test_sampling_is_not_called_a_proof(tmp_path):
    assert checked(tmp_path, padded_line())[1]["passivity"].detail.endswith("sampled, not proved")


def test_the_comparison_in_time_can_fail(tmp_path):
    """A Gaussian edge of 130 ps that is 10 ps late is 7.6% off at its steepest."""
    assert checked(tmp_path, padded_line())[1]["in time"].ok
    late = checked(tmp_path, padded_line(delay=3.01e-9))[1]["in time"]
    assert not late.ok
    assert float(late.detail.split("within ")[1].split("%")[0]) == pytest.approx(7.6, abs=0.4)


def test_poles_are_found_through_subcircuits_sources_and_couplings():
    """A tank across 50 Ω, and two coupled tanks that a source drives: 1/(2π·√(LC·(1 ± k)))."""
    text = (
        ".subckt tank a b\nL1 a b 1e-6\nC1 a b 1e-9\n.ends\n"
        ".subckt top p n\nX1 p n tank\nE1 e n p n 2\nV1 e f 0\nR1 f n 1\nF1 n u v1 1\nT1 e n w n z0=75 td=2e-9\n"
        "La u n 1e-9\nCa u n 1e-12\nLb v n 1e-9\nCb v n 1e-12\nK1 la lb 0.2\nD1 p n any\n.ends\n"
    )
    model = Subcircuit(text, "top", ("p", "n"), ("p",), ("n",))
    wanted = [np.roots([1e-9, 1 / 50, 1e6]).max(), 1j / np.sqrt(1.2e-21), 1j / np.sqrt(0.8e-21)]
    found = sorted(2 * np.pi * poles_of(model, 1e9), key=abs)
    assert found == pytest.approx([complex(pole.real, abs(pole.imag)) for pole in wanted], rel=1e-6)
    assert line_delays(model) == [2e-9]
