"""The fitter on hard kinds of data, always through ngspice."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spiceplug
from spiceplug import Response
from spiceplug.core.rational import RationalModel
from spiceplug.fitting.rational.hamiltonian import is_passive
from tests.support import ac_volts, coil, isolator, low_pass, noisy, witness

EIGHT_DECADES = np.geomspace(10, 1e9, 401)


def fit(data, **options):
    model = spiceplug.build(data, method="rational", **options)
    assert model.passed and model.verdict.passive, model.verdict.failures
    return model


def line(f, delay, loss):
    """A 55 Ω transmission line with skin loss."""
    s, r = 2j * np.pi * f, 5 / 105
    e = np.exp(-s * delay - loss * np.sqrt(s / (np.pi * f[-1])))
    back, through = r * (1 - e * e) / (1 - r * r * e * e), e * (1 - r * r) / (1 - r * r * e * e)
    return Response(f, np.array([[back, through], [through, back]]).T, "s")


@pytest.mark.parametrize(
    ("impedance", "most"),
    [
        (lambda s: 10 + 0 * s, 0),
        (lambda s: s * 1e-6, 0),
        (lambda s: 1 / (s * 1e-12), 1),
        (lambda s: 1 / (s * 1e-9 + 1 / (s * 1e-6)), 2),
        (lambda s: 1 / (s * 1e-6) + 5e-3 + s * 1e-9, 1),
        (lambda s: 0.1 + np.sqrt(s * 1e-6) + s * 1e-7, 24),
    ],
)
def test_eight_decades(impedance, most):
    assert fit(Response(EIGHT_DECADES, impedance(2j * np.pi * EIGHT_DECADES), "z"), tol=1e-4).order <= most


def test_ten_thousand_noisy_points_give_the_true_order():
    assert fit(noisy(coil(np.linspace(1e5, 1e9, 10_000)), 0.01)).order == 2


def test_a_delay_of_twenty_periods():
    assert fit(line(np.linspace(1e7, 1e10, 800), 2e-9, 0.2), tol=1e-3).order < 100


@pytest.mark.parametrize("data", [coil(np.linspace(0, 3e8, 101)), line(np.linspace(0, 1e10, 201), 3e-10, 0.1)])
def test_a_dc_point_is_kept(data):
    model = fit(data, tol=2e-3)
    at_dc = data.select(np.arange(1))
    np.testing.assert_allclose(witness(model.netlist, model.name, at_dc), at_dc.values, atol=1e-7)


def test_without_a_dc_point_a_capacitor_stays_open_and_a_choke_keeps_its_resistance():
    s = 2j * np.pi * coil().frequency
    ohms = [
        ac_volts(fit(noisy(data, 3e-3), name="a").netlist + "X1 x 0 a\nI1 0 x ac 1", [0.0], "v(x)")[0, 0].real
        for data in (Response(coil().frequency, 1 / (s * 1e-9) + 0.5, "z"), coil())
    ]
    assert ohms[0] > 1e10
    assert ohms[1] == pytest.approx(2, rel=0.02)


def test_reciprocal_data_with_noise_gives_a_reciprocal_model():
    s = fit(noisy(low_pass(), 1e-3)).verdict.simulated.s
    np.testing.assert_allclose(s, s.mT, atol=1e-12)


def test_relative_error_keeps_a_stop_band_true_in_decibels():
    data = low_pass(np.geomspace(1e7, 3e10, 201))
    simulated = fit(data, metric="relative", tol=1e-3).verdict.simulated
    assert abs(data.s[-1, 1, 0]) < 2e-4
    assert simulated.s[-1, 1, 0] == pytest.approx(data.s[-1, 1, 0], rel=0.01)


def test_a_little_gain_costs_little_more_than_clipping_it():
    data = Response(low_pass().frequency, 1.02 * low_pass().s, "s")
    floor = np.sqrt(np.mean(np.maximum(np.linalg.svd(data.s)[1] - 1, 0) ** 2) / 2)
    assert floor <= fit(data, metric="absolute").verdict.error.rms < 1.15 * floor


def test_a_glitch_is_named_and_draws_no_resonance():
    z = noisy(coil(), 1e-3).z.copy()
    z[[20, 60]] *= 1.3
    model = spiceplug.build(Response(coil().frequency, z, "z"), method="rational")
    assert model.order == 2 and "jumps off its curve at 251.2 kHz, 1.585 MHz" in model.warnings[0]


def test_four_points_are_enough_for_a_simple_part():
    assert fit(coil(np.geomspace(1e5, 1e9, 4))).order == 2


def test_a_one_way_network_keeps_its_direction():
    np.testing.assert_allclose(fit(isolator(), tol=1e-7).verdict.simulated.s, isolator().s, atol=1e-6)


@pytest.mark.parametrize("peak", [0.999, 1.001])
@pytest.mark.parametrize("shape", [[[0, 0], [1, 0]], [[0, 1], [1, 0]]])
def test_the_proof_sees_a_narrow_gain_in_either_direction(peak, shape):
    pole = np.array([-1e3 + 1e9j])
    model = RationalModel("s", pole, np.array([shape], complex) * 1e3 * peak, np.zeros((2, 2)))
    assert is_passive(model) == (peak < 1)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(1, 5))
def test_a_random_passive_network_is_recovered(seed, ports, pairs):
    """A port-Hamiltonian system, which is passive and in general not reciprocal."""
    random, f = np.random.default_rng(seed), np.linspace(1e7, 2e9, 150)
    turn, into = random.normal(size=(2 * pairs, 2 * pairs)), random.normal(size=(2 * pairs, ports)) / 2
    a = (turn - turn.T) / np.sqrt(pairs) - into @ into.T / 2 - 0.02 * np.eye(2 * pairs)
    s = np.eye(ports) - into.T @ np.linalg.solve(2j * f[:, None, None] / 1e9 * np.eye(2 * pairs) - a, into)
    assert fit(Response(f, s, "s"), tol=1e-4).order <= 2 * pairs + 2


def test_a_band_cut_from_a_lossless_line_is_matched_up_to_its_edges():
    """The fit's own poles are all in the band, where they cannot bend the response back to passive beyond it."""
    model = fit(line(np.linspace(4e9, 6e9, 101), 1e-9, 0.0), tol=1e-4)
    assert model.verdict.error.max < 2e-3


def test_a_lone_first_point_is_reached_without_gain():
    """A solver's point at 1 MHz, where a line that passes 100 MHz reflects nearly all."""
    data = line(np.arange(100) * 1e8 + 1e6, 5e-10, 0.3)
    values = data.values.copy()
    values[0] = [[0.98, 0.02 - 0.01j], [0.02 - 0.01j, 0.98]]
    assert fit(Response(data.frequency, values, "s"), tol=1e-3).order < 45


@pytest.mark.parametrize("corners", [[3e8], [2e7, 3e8], [5e6, 6e7, 7e8]])
def test_long_strides_still_end_at_the_true_order(corners):
    f, shapes = np.geomspace(1e6, 1e9, 100), np.random.default_rng(0).normal(size=(len(corners), 3, 3)) / 30
    s = np.tensordot(1 / (1 + 1j * f[:, None] / corners), shapes + shapes.mT, 1)
    assert fit(Response(f, s, "s"), tol=1e-6).order == len(corners)
