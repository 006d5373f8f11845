"""Clamps of the kind that vendors write. All are synthetic."""

import numpy as np
import pytest

import spiceplug
from spiceplug.emc import steady_state
from spiceplug.emc.waiting import waited_for
from tests.support import FIXTURES, run_ngspice

# Each branch hangs between two blocking diodes, so nothing holds its nodes while the branch is off.
SNAPBACK = """.subckt clamp a k
L1 a x 2n
C1 x k 1p
R1 x k 1e7
D1 x p steep
D2 p k slow
S1 p m1 hold 0 trigger
V1 m1 m2 0
S2 m2 m3 charge 0 modulation
D3 m3 k main
D4 n x steep
D5 k n slow
S3 n m4 hold 0 trigger
V2 m4 m5 0
S4 m5 m6 charge 0 modulation
D6 k m6 main
R2 p k 1e100
B1 0 hold I=uramp(V(x,k)-6)*1m
C2 hold 0 20p
R3 hold 0 10k
F1 0 charge V1 1
C3 charge 0 2n
R4 charge 0 200
.model steep D(Is=1e-14 N=0.1 Rs=1m)
.model slow D(Is=1e-16 N=10 Rs=6)
.model main D(Is=1e-16 N=5 Rs=0.3)
.model trigger SW(Ron=1m Roff=1e6 Von=2 Voff=1.8)
.model modulation SW(Ron=1m Roff=50 Von=20 Voff=0)
.ends
"""


def test_a_snapback_clamp_is_tried_again_with_other_options():
    result = spiceplug.dpi(SNAPBACK, transient=True, frequencies=[1e7], power="30dBm")
    assert result.passed and "needed .options" in result.findings[0].detail
    plain = spiceplug.check(SNAPBACK, spiceplug.Response(np.array([1e6]), np.array([1.0]), "z")).netlist
    bench = "V1 s 0 sin(0 20 10Meg)\nR1 s l 50\nC1 l p 6.8n\nX1 p 0 clamp\n.options method=gear rshunt=1e10"
    volts = run_ngspice(f"{plain}{bench}", ["tran 0.2n 5u 4.9u 0.2n"], "v(p)")[:, 1]
    assert result.columns["probe_max_v"][0] == pytest.approx(volts.max(), rel=0.01)
    assert result.columns["probe_min_v"][0] == pytest.approx(volts.min(), rel=0.01)


@pytest.mark.parametrize("frequency", [1e6, 1e9])
def test_waiting_finds_what_newtons_method_finds(monkeypatch, frequency):
    def columns():
        model = FIXTURES / "emc/esd_pin.lib"
        return spiceplug.dpi(
            model, transient=True, frequencies=[frequency], power="20dBm", pin="io", terminate="vdd=3.3V"
        ).columns

    shot = columns()
    monkeypatch.setattr(steady_state, "steady_state", waited_for)
    waited = columns()
    assert abs(shot["dc_shift_v"][0]) > 0.1
    for name in ("dc_shift_v", "probe_voltage_peak_v"):
        assert waited[name] == pytest.approx(shot[name], rel=0.01)
