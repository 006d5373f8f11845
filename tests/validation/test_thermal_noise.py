"""A model's noise in the `ngspice` program, against the true circuit's or a closed form. All data is synthetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spiceplug
from spiceplug import InputError, Response
from spiceplug.core.rational import RationalModel
from spiceplug.core.subcircuit import Subcircuit
from spiceplug.options.modelling import DIALECTS
from spiceplug.rendering.netlist import render_subcircuit
from spiceplug.simulation.ports import PortBench
from spiceplug.synthesizers.state_space import realise
from spiceplug.validation.noise import thermal_noise
from tests.support import (
    COIL,
    FIXTURES,
    LINEAR_SWEEP,
    LOG_SWEEP,
    ac_volts,
    coil,
    isolator,
    low_pass,
    run_ngspice,
    s_from_y,
)

KT = 1.380649e-23 * 300.15
PI = ".subckt part a b n\nC1 a n 2p\nL1 a x 8n\nR1 x b 1\nC2 b n 3p\n.ends\n"
MATCHED = "X1 a b 0 part\nRa a 0 50 noisy=0\nRb b 0 50 noisy=0"
F = [1e8, 7e8]


def power(netlist, bench, output="v(b)", frequency=F):
    """V²/Hz."""
    analyses = [f"noise {output} i1 lin 1 {f} {f}" for f in frequency]
    return run_ngspice(f"{netlist}\n{bench}\nI1 0 a dc 0 ac 1", analyses, "onoise_spectrum")[:, -1] ** 2


def built(data, **options):
    model = spiceplug.build(data, name="part", **{"method": "rational", "noise": True} | options)
    assert model.passed, model.verdict.failures
    return model


@pytest.mark.parametrize(("name", "decibels"), [("coil", 0.086), ("pad", 6.02)])
def test_noise_figures(name, decibels):
    model = built(FIXTURES / f"faults/{name}.s2p", method="auto")
    source = "X1 a b 0 part\nRa a 0 50\nRb b 0 50 noisy=0"
    ohms = abs(ac_volts(f"{model.netlist}{source}\nI1 0 a ac 1", F, "v(b)")[0, 0])
    factor = power(model.netlist, source)[0] / (4 * KT / 50 * ohms**2)
    assert 10 * np.log10(factor) == pytest.approx(decibels, abs=0.01)
    assert "thermal noise: ngspice's .noise is within" in model.netlist and "noiseless" not in model.netlist


@pytest.mark.parametrize("loads", ["Ra a 0 1m noisy=0", "La a 0 3n\nCb b 0 1p", "Ca a b 5p\nLb b 0 10n"])
def test_a_network_has_its_true_noise_between_any_loads(loads):
    bench, model = f"X1 a b 0 part\n{loads}", built(low_pass(), tol=1e-8)
    np.testing.assert_allclose(power(model.netlist, bench), power(PI, bench), rtol=1e-4)


@pytest.mark.parametrize("impedance", [lambda s: s * 1e-6, lambda s: 0.01 + s * 1e-9 + 1 / (s * 1e-9)])
def test_a_part_with_little_or_no_loss(impedance):
    y = 1 / impedance(2j * np.pi * LOG_SWEEP)
    model = built(Response(LOG_SWEEP, s_from_y(y[:, None, None] * (2 * np.eye(2) - 1)), "s"), tol=1e-8)
    z = impedance(2j * np.pi * np.array(F))
    due = 4 * KT * z.real * np.abs(50 / (100 + z)) ** 2
    np.testing.assert_allclose(power(model.netlist, MATCHED), due, rtol=1e-3, atol=1e-7 * KT * 50)


@pytest.mark.parametrize("method", ["rational", "ladder"])
def test_an_impedance_has_its_true_noise(method):
    found = power(built(coil(), method=method, tol=1e-7).netlist, "X1 a 0 part", "v(a)", [1e5, 5e7, 1e9])
    np.testing.assert_allclose(found, power(COIL, "X1 a 0 coil", "v(a)", [1e5, 5e7, 1e9]), rtol=1e-4)


def test_an_isolator_is_quieter_forwards():
    model, s = built(isolator(), tol=1e-8), isolator(np.array(F)).s
    for port, node in enumerate("ab"):
        due = KT * 50 * (1 - (np.abs(s[:, port]) ** 2).sum(axis=1))
        np.testing.assert_allclose(power(model.netlist, MATCHED, f"v({node})"), due, rtol=1e-5)


def lossy_line():
    through = 0.7 * np.exp(-2j * np.pi * LINEAR_SWEEP * 3e-9)
    return Response(LINEAR_SWEEP, through[:, None, None] * (1 - np.eye(2)), "s")


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(("data", "method"), [(low_pass(), "rational"), (coil(), "rational"), (lossy_line(), "delay")])
def test_without_the_option_a_model_is_silent(data, method, dialect):
    model = built(data, method=method, noise=False, dialect=dialect)
    assert "this model is noiseless" in model.netlist
    text = spiceplug.check(model.netlist, data).netlist
    bench = MATCHED.replace("a b 0", "b 0") if data.two_terminal else MATCHED
    assert power(text, bench).max() < 1e-8 * KT * 50


@pytest.mark.parametrize("dialect", DIALECTS)
def test_with_it_each_dialect_is_proved(dialect):
    assert "thermal noise" in [item.name for item in built(low_pass(), dialect=dialect).verdict.findings]


def finding(text, data):
    pins = tuple(text.split("\n")[0].split()[2:])
    bench = PortBench(Subcircuit(text, "part", pins, pins[:-1], pins[-1:]), data.kind)
    return thermal_noise(bench, data.frequency, bench.response(data.frequency))


@pytest.mark.parametrize("fault", ["noisy=0", "dtemp=6"])
def test_the_check_can_fail(fault):
    assert finding(PI, low_pass()).ok and not finding(PI.replace("b 1", f"b 1 {fault}"), low_pass()).ok
    part = COIL.replace("coil", "part")
    assert finding(part, coil()).ok and not finding(part.replace("5k", f"5k {fault}"), coil()).ok


def test_the_check_sees_a_wrong_correlation():
    """Two ports of a pad, each with the right noise power but from sources that are independent."""
    silent = "R1 a n 100 noisy=0\nR2 b n 100 noisy=0\nR3 a b 100 noisy=0\n"
    apart = "R4 a n 50\nG4 a n a n -0.02\nR5 b n 50\nG5 b n b n -0.02\n"
    assert not finding(f".subckt part a b n\n{silent}{apart}.ends\n", low_pass()).ok


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 10**6), st.integers(0, 4), st.integers(0, 5))
def test_any_passive_model_gets_its_noise(seed, ports, count):
    """Each term is bounded on its own, so the sum is passive. No ports stands for an impedance."""
    chance, size = np.random.default_rng(seed), max(ports, 1)
    paired = chance.integers(2, size=count)
    poles = 10 ** chance.uniform(3, 10, count) * (-(10 ** chance.uniform(-3, 0, count)) + 1j * paired)
    shapes = chance.normal(size=(count + 1, size, size, 2)) @ [1, 1j]
    shapes = np.where(np.r_[paired, 0][:, None, None], shapes, shapes.real)
    shapes /= np.linalg.norm(shapes, 2, axis=(1, 2), keepdims=True) * (2 * count + 1.001)
    shapes = shapes if ports else np.abs(shapes) * 10 ** chance.uniform(-3, 6, (count + 1, 1, 1)) + 0j
    model = RationalModel("s" if ports else "z", poles, -poles.real[:, None, None] * shapes[:-1], shapes[-1].real)
    frequency = np.geomspace(10, 1e10, 19)
    data = Response(frequency, model.at(2 * np.pi * frequency), model.kind)
    assert finding(render_subcircuit(realise(model, data, noisy=True), "part", "ngspice"), data).ok


@pytest.mark.parametrize("lowest", [1e-6, 1e-7, 1e-8])
def test_a_capacitor_whose_poles_span_many_decades(lowest):
    poles = np.r_[-lowest, -np.geomspace(3e3, 3e7, 4), -2e6 + 8e10j, -7e9 + 2e11j]
    residues = np.r_[1e9, np.full(4, 3e6), 2e7, 1e10][:, None, None] + 0j
    model, frequency = RationalModel("z", poles, residues, np.array([[0.02]]), 1e-9), np.geomspace(100, 1e10, 17)
    data = Response(frequency, model.at(2 * np.pi * frequency), "z")
    text = render_subcircuit(realise(model, data, noisy=True), "part", "ngspice")
    bench = "X1 a 0 part\nRdc a 0 1 ac=1e30 noisy=0"
    np.testing.assert_allclose(power(text, bench, "v(a)", frequency), 4 * KT * data.z.real, rtol=1e-4)


@pytest.mark.parametrize(("options", "cause"), [({"allow_active": True}, "passive"), ({"method": "delay"}, "delay")])
def test_what_cannot_have_it_is_refused(options, cause):
    with pytest.raises(InputError, match=f"--noise.*{cause}"):
        built(lossy_line(), **options)
