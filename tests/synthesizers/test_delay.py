"""`--method delay`, and `auto` on long parts. The witness is the `ngspice` program on a bench of its own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spiceplug
from spiceplug import InputError, Response
from spiceplug.core.arrays import rms
from tests import applications
from tests.lines import SWEEP, line, with_values
from tests.support import ac_volts, low_pass, noisy, run_ngspice, save, witness


def some(data, count=40):
    return data.select(np.linspace(0, len(data.frequency) - 1, count).astype(int))


def finding(model, name):
    return next(item for item in model.verdict.findings if item.name == name)


def delays(model):
    return sorted(element.value for element in model.circuit.elements if element.kind == "T")


@pytest.fixture(scope="module")
def cable():
    return spiceplug.build(line(), name="cable")


def test_auto_finds_the_delay_of_a_cable(cable):
    assert (cable.passed, cable.method) == (True, "delay")
    assert len(cable.circuit.elements) <= 300
    assert delays(cable)[0] == pytest.approx(3e-9, abs=0.1e-9)
    assert finding(cable, "passivity").detail.startswith("proved at all frequencies")
    assert finding(cable, "in time").ok


def test_the_netlist_is_right_between_the_samples_reciprocal_and_exact_at_dc(cable):
    between = line(np.append(0, SWEEP[::12][:-1] + 7e6))
    found = witness(cable.netlist, "cable", between)
    assert rms(found - between.values) < 2e-3
    assert np.abs(found - found.mT).max() < 1e-10
    assert 100 * found[0, 0, 0] / found[0, 1, 0] == pytest.approx(0.5, rel=1e-3)


def test_the_netlist_has_no_gain_far_beyond_the_band(cable):
    grid = Response(f := np.geomspace(1e3, 1e13, 300), np.zeros((len(f), 2, 2)), "s")
    assert np.linalg.norm(witness(cable.netlist, "cable", grid), 2, axis=(1, 2)).max() < 1


def test_a_slow_transient_does_not_step_past_the_lines():
    """Between a stiff source and an open, extrapolated lines make 100 V and more of this 1 V pulse."""
    model = spiceplug.build(line(ohms=60, loss=0.02, resistance=0.05), name="cable")
    bench = "X1 a b 0 cable\nV1 s 0 pulse(0 1 2u 1u 1u 8u 20u)\nRs s a 5\nRl b 0 1e6"
    time, volts = run_ngspice(f"{model.netlist}\n{bench}", ["tran 1u 20u"], "v(b)").T
    assert np.abs(volts - np.interp(time, np.array([2, 3, 11, 12]) * 1e-6, [0, 1, 1, 0])).max() < 0.02


def test_a_line_ten_times_as_long_is_hardly_larger():
    short, long = (
        spiceplug.build(line(np.linspace(0, 10e9, 200 * times + 1), 4e-9 * times, loss=1)) for times in (1, 10)
    )
    assert short.passed and long.passed
    assert len(long.circuit.elements) <= 2 * len(short.circuit.elements)


def test_a_coupled_channel(tmp_path):
    data = spiceplug.read(applications.write("channel", tmp_path / "channel", 1))
    model = spiceplug.build(data, tol=5e-3, pairs="1,3:2,4", name="channel")
    assert (model.passed, model.method) == (True, "delay")
    assert len(model.circuit.elements) <= 1000
    assert rms(witness(model.netlist, "channel", some(data)) - some(data).values) < 8e-3
    assert finding(model, "in time").ok and "pair 1,3" in finding(model, "in time").detail


@settings(max_examples=6)
@given(st.floats(1e-9, 12e-9), st.floats(35, 70), st.floats(0, 1.5), st.sampled_from([0, 1]))
def test_any_cable_passes(delay, ohms, loss, first):
    model = spiceplug.build(line(SWEEP[first:], delay, ohms, loss), method="delay")
    assert model.passed
    assert model.verdict.error.rms < 3e-3


def test_an_ideal_line_is_two_lines_and_little_else():
    model = spiceplug.build(line(ohms=50, loss=0, resistance=1e-9))
    assert model.passed and model.verdict.error.rms < 1e-4
    assert delays(model) == pytest.approx([3e-9, 3e-9], rel=1e-5)


def test_a_logarithmic_sweep():
    model = spiceplug.build(line(np.geomspace(1e4, 3e9, 801), 5e-9), method="delay", view_tol="2%")
    assert model.passed


def test_noise_is_not_followed():
    clean = line(np.linspace(1e7, 1e10, 1000), 8e-9)
    model = spiceplug.build(noisy(clean, 4e-3))
    assert model.passed and len(model.circuit.elements) <= 300
    assert rms(model.verdict.simulated.values - clean.values) < 3e-3


def test_a_one_way_part_keeps_its_direction():
    data = with_values(line(), line().values * [[0.9, 0.1], [0.9, 0.9]])
    model = spiceplug.build(data, name="isolator")
    assert (model.passed, model.method) == (True, "delay")
    assert rms(witness(model.netlist, "isolator", some(data)) - some(data).values) < 2e-3


def test_an_open_cable_as_one_port():
    f, s = SWEEP[1:], line(SWEEP[1:]).values
    back = s[:, 0, 0] + s[:, 1, 0] ** 2 / (1 - s[:, 1, 1])
    data = Response(f, 50 * (1 + back) / (1 - back), "z")
    model = spiceplug.build(data, name="stub")
    assert (model.passed, model.method, model.circuit.pins) == (True, "delay", ("p", "n"))
    assert rms(witness(model.netlist, "stub", some(data)) / some(data).values - 1) < 0.01


def test_gain_is_followed_only_if_it_is_allowed():
    data = with_values(line(), line().values * [[1, 0.01], [3, 1]])
    model = spiceplug.build(data, allow_active=True)
    assert (model.passed, model.method, model.verdict.passive) == (True, "delay", False)


def test_a_sweep_that_starts_high_passes_dc_the_right_way_up():
    """At 300 MHz this line has turned S21 to nearly −1."""
    model = spiceplug.build(line(np.linspace(3e8, 4e9, 186), 4.8e-9, 50), name="cable")
    assert model.passed
    volts = ac_volts(f"{model.netlist}\nX1 a b 0 cable\nV1 s 0 ac 2\nRs s a 50\nRl b 0 50", [0.0], "v(b)")
    assert volts[0, 0] == pytest.approx(0.995, abs=0.02)


@pytest.mark.parametrize("tol", [None, 0.02])
def test_a_stray_first_point_is_named_and_not_followed(tol):
    clean = line(np.linspace(1e7, 1e10, 1000))
    values = clean.values.copy()
    values[0] *= np.exp(0.7j)
    model = spiceplug.build(with_values(clean, values), tol=tol, name="cable")
    assert model.passed and any("first point" in warning for warning in model.warnings)
    assert np.abs(witness(model.netlist, "cable", some(clean, 2))[0] - clean.values[0]).max() < 0.02


@pytest.mark.parametrize("dialect", ["ltspice", "pspice", "hspice", "spectre"])
def test_every_dialect_is_the_same_model(cable, dialect):
    model = spiceplug.build(line(), dialect=dialect)
    assert model.passed and "REL=" not in model.netlist and "ltra" not in model.netlist
    assert np.abs(model.verdict.simulated.values - cable.verdict.simulated.values).max() < 1e-9


def test_a_written_model_passes_check(cable, tmp_path):
    assert spiceplug.check(cable.write(tmp_path / "cable.cir"), line()).passed


def test_the_same_data_gives_the_same_bytes(cable):
    assert spiceplug.build(line(), name="cable").netlist == cable.netlist


def test_a_short_part_needs_no_line():
    model = spiceplug.build(low_pass(), method="delay")
    assert model.passed and not delays(model)


@pytest.mark.parametrize("order", [0, 3])
def test_the_order_is_a_ceiling(order):
    model = spiceplug.build(line(), method="delay", order=order)
    assert model.order <= order and model.verdict.passive


@pytest.mark.parametrize(("method", "way_out"), [("rational", "--method delay"), ("delay", "--band")])
def test_a_miss_at_the_ceiling_names_the_delay(cli, tmp_path, method, way_out):
    save(line(), tmp_path / "cable.s2p")
    outcome = cli("build", "cable.s2p", "--method", method, "--order", 1, "--tol", 1e-5, "--json")
    assert (outcome.status, outcome.json["cause"]) == (1, "delay")
    assert "delay of 3 ns" in (detail := outcome.json["findings"][0]["detail"]) and way_out in detail


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (line(), {"noise": True}, "--noise is not available"),
        (line(SWEEP[:5]), {}, "at least 8 points"),
        (Response(SWEEP[:9], np.full((9, 17, 17), 0.01), "s"), {}, "up to 16 ports"),
    ],
)
def test_what_is_out_of_reach_is_refused(data, options, words):
    with pytest.raises(InputError, match=words):
        spiceplug.build(data, method="delay", **options)
