import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import spiceplug
from tests.support import COIL, FIXTURES, coil, low_pass, run_ngspice

ESD = FIXTURES / "emc/esd_pin.lib"
DIODE = ".subckt pin p n\nR1 p n 2k\nC1 p n 3p\nD1 n p d\n.model d d is=1e-14 rs=1 cjo=1p\n.ends\n"
CHANNELS = ("pin_voltage_peak_v", "pin_current_peak_a", "absorbed_power_w", "reflected_power_w")


def divider(f, z, power=1.0, between=0.0, capacitor=6.8e-9):
    return np.sqrt(8 * 50 * power) * z / (50 + 1 / (2j * np.pi * f * capacitor) + between + z)


def test_a_linear_pin_matches_the_closed_form():
    columns = spiceplug.dpi(COIL, limit="5V").columns
    f = columns["frequency_hz"]
    z = coil(f).z
    volts = np.abs(divider(f, z))
    assert (f[0], f[-1]) == (150e3, 1e9)
    np.testing.assert_allclose(columns["pin_voltage_peak_v"], volts, rtol=1e-9)
    np.testing.assert_allclose(columns["pin_current_peak_a"], volts / np.abs(z), rtol=1e-9)
    np.testing.assert_allclose(columns["absorbed_power_w"] + columns["reflected_power_w"], 1, rtol=1e-9)
    np.testing.assert_allclose(np.abs(divider(f, z, 10 ** (columns["immunity_dbm"] / 10 - 3))), 5, rtol=1e-9)


def test_the_series_resistor_and_the_bias_network_load_the_pin():
    options = {"series_resistor": 100, "bias_inductor": "5uH", "bias_resistor": 10, "coupling_capacitor": "1nF"}
    columns = spiceplug.dpi(COIL, power="100mW", **options).columns
    f = columns["frequency_hz"]
    z = 1 / (1 / coil(f).z + 1 / (10 + 2j * np.pi * f * 5e-6))
    np.testing.assert_allclose(columns["pin_voltage_peak_v"], np.abs(divider(f, z, 0.1, 100, 1e-9)), rtol=1e-9)


def test_a_path_of_the_same_name_replaces_the_capacitor():
    path = ".subckt coil a b ref\nC1 a x 1n\nR1 x b 100\nR2 b ref 1e15\n.ends\n"
    columns = spiceplug.dpi(COIL, path=path).columns
    f = columns["frequency_hz"]
    np.testing.assert_allclose(columns["pin_voltage_peak_v"], np.abs(divider(f, coil(f).z, 1, 100, 1e-9)), rtol=1e-9)


@pytest.mark.parametrize(("load", "reflection"), [(None, 0), ("p1=open", 1), ("short", -1), ("p1=150", 0.5)])
def test_one_pin_of_a_network_sees_the_others_terminated(load, reflection):
    f, model = low_pass().frequency[:60:6], spiceplug.build(low_pass(), tol=1e-8)
    s = low_pass(f).s
    seen = s[:, 1, 1] + s[:, 1, 0] * s[:, 0, 1] * reflection / (1 - s[:, 0, 0] * reflection)
    columns = spiceplug.dpi(model, pin="p2", terminate=load, frequencies=f.tolist()).columns
    np.testing.assert_allclose(
        columns["pin_voltage_peak_v"], np.abs(divider(f, 50 * (1 + seen) / (1 - seen))), rtol=1e-5
    )


def test_the_emission_bench_is_the_150_ohm_divider():
    columns = spiceplug.dpi(COIL, bench="emission").columns
    f, end = columns["frequency_hz"], 1 / (1 / 51 + 1 / 50)
    network = 120 + 1 / (2j * np.pi * f * 6.8e-9) + end
    np.testing.assert_allclose(10 ** (columns["transfer_db"] / 20), np.abs(end / network), rtol=1e-9)
    np.testing.assert_allclose(columns["receiver_voltage_peak_v"], np.abs(end / (network + coil(f).z)), rtol=1e-9)


@pytest.mark.parametrize(
    "model",
    [COIL, ".subckt a p n\nC1 p n 10p\n.ends\n", ".subckt a p n\nL1 p x 2u\nC1 x n 12.665p\nR1 x n 1Meg\n.ends\n"],
)
def test_on_a_linear_pin_the_transient_agrees_with_the_small_signal_run(model):
    options = {"frequencies": "150k,31.6M,1G", "limit": 2}
    small, timed = spiceplug.dpi(model, **options).columns, spiceplug.dpi(model, transient=True, **options).columns
    for name in CHANNELS:
        np.testing.assert_allclose(timed[name], small[name], rtol=0.01, atol=2e-3 * ("power" in name))
    found = np.isfinite(timed["immunity_dbm"])
    np.testing.assert_allclose(timed["immunity_dbm"][found], small["immunity_dbm"][found], atol=0.09)
    assert (small["immunity_dbm"][~found] > 40).all()
    assert np.abs(timed["dc_shift_v"]).max() < 1e-3 * timed["pin_voltage_peak_v"].max()


def plain_shift(frequency, volts, seconds, steps=200):
    """The mean over the last period of a run from rest."""
    deck = f"{DIODE}V1 s 0 sin(0 {volts} {frequency})\nR1 s a 50\nC1 a b 6.8n\nX1 b 0 pin\n.options reltol=1e-5"
    step = 1 / frequency / steps
    time, pin = run_ngspice(deck, [f"tran {step} {seconds} {seconds - 2 / frequency} {step}"], "v(b)").T
    return np.interp(seconds - np.arange(2000) / 2000 / frequency, time, pin).mean()


@pytest.mark.parametrize("frequency", [1e6, 1e7, 1e8])
def test_a_diodes_dc_shift_matches_a_long_plain_run(frequency):
    shift = spiceplug.dpi(DIODE, transient=True, power="20dBm", frequencies=[frequency]).columns["dc_shift_v"][0]
    assert shift > 3
    assert shift == pytest.approx(plain_shift(frequency, np.sqrt(40), 20e-6), rel=0.005)


@pytest.mark.parametrize("change", [("2k", "1Meg"), ("cjo=1p", "cjo=1p tt=5n bv=8"), ("R1 p n 2k", "")])
def test_slow_and_stiff_pins_settle_at_a_gigahertz(change):
    result = spiceplug.dpi(DIODE.replace(*change), transient=True, power="20dBm", frequencies=[1e9])
    assert result.passed and 1 < result.columns["dc_shift_v"][0] < np.sqrt(40)


def test_the_power_found_for_a_shift_gives_that_shift():
    result = spiceplug.dpi(DIODE, transient=True, frequencies=[1e7], limit=1, limit_on="shift")
    volts = np.sqrt(400 * 10 ** (result.columns["immunity_dbm"][0] / 10 - 3))
    assert not result.passed
    assert plain_shift(1e7, volts, 40e-6) == pytest.approx(1, rel=0.01)


def test_a_frequency_that_never_settles_is_reported_and_the_others_run():
    clocked = ".subckt a p n\nR1 p x 100\nV1 x n sin(0 1 1Meg)\n.ends\n"
    result = spiceplug.dpi(clocked, transient=True, frequencies=[1e6, np.pi * 1e6])
    assert np.isnan(result.columns["dc_shift_v"]).tolist() == [False, True]
    assert not result.passed and "3.142 MHz" in result.findings[0].detail


def test_the_command_writes_the_table_and_fails_below_the_test_power(cli):
    Path("a.cir").write_text(COIL)
    assert cli("dpi", "a.cir", "--limit", "25V", "-o", "out.csv").status == 0
    assert Path("out.csv").read_text().startswith("frequency_hz,pin_voltage_peak_v,pin_current_peak_a,")
    assert cli("dpi", "a.cir", "--limit", "5V").status == 1
    assert cli("dpi", "a.cir", "--limit", "5V", "--power", "-10dBm", "--json").json["passed"] is True


def run_saved():
    done = subprocess.run(["ngspice", "-b", "deck.cir"], capture_output=True, text=True)
    assert done.returncode == 0 and "rror" not in done.stderr, done.stderr
    return done.stdout


def test_saved_decks_run_in_plain_ngspice(cli):
    Path("a.cir").write_text(COIL)
    assert cli("dpi", "a.cir", "--save-deck", "deck.cir").status == 0
    f, volts = np.array(re.findall(r"^\d+\t(\S+)\t(\S+)\t", run_saved(), re.MULTILINE)[:300], float).T
    np.testing.assert_allclose(volts, np.abs(divider(f, coil(f).z)), rtol=1e-4)
    words = ["--pin", "io", "--terminate", "vdd=3.3V", "--probe", "core", "--frequencies", "300MHz", "--transient"]
    found = cli("dpi", ESD, *words, "--save-deck", "deck.cir", "--json").json["columns"]
    assert float(re.search(r"probe_mean\s*=\s*(\S+)", run_saved())[1]) == pytest.approx(
        found["dc_shift_v"][0], rel=0.01
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "3 pins"),
        (["--pin", "out"], "no pin 'out'"),
        (["--pin", "vss"], "reference"),
        (["--pin", "io", "--probe", "cor"], "did you mean 'core'"),
        (["--pin", "io", "--probe", "x1.deep"], "no node"),
        (["--pin", "io", "--terminate", "io=5"], "under test"),
        (["--pin", "io", "--power", "30"], "unit"),
        (["--pin", "io", "--bias-voltage", "5"], "--bias-inductor"),
    ],
)
def test_a_wrong_bench_is_refused_with_its_cause(cli, words, cause):
    done = cli("dpi", ESD, *words)
    assert done.status == 2 and cause in done.err
