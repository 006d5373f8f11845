"""The proof of passivity, on models whose gain is known in closed form or from a very fine sweep."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spiceplug.core.delay import DIRECT, TERM, DelayModel
from spiceplug.fitting.delay.proof import prove


def model_of(ports, delays, poles, terms, reciprocal=True):
    """Each term is a row, a column, a delay, a filter and a gain."""
    return DelayModel(
        np.eye(ports),
        reciprocal,
        np.array(delays, float),
        np.array(poles, complex),
        np.array([term[:4] for term in terms], TERM),
        np.array([term[4] for term in terms], float),
    )


def line_with_bump(centre, peak):
    """A matched line of gain 0.9. At `centre`, a resonance of Q = 50,000 lifts that to `peak`."""
    return model_of(2, [0, 600], [DIRECT, centre * (1j - 1e-5)], [(1, 0, 1, 0, 0.9), (1, 0, 1, 2, 2 * (peak - 0.9))])


@pytest.mark.parametrize("centre", [0.41234, 2.7, 40.0])
def test_a_planted_gain_is_caught_in_and_above_the_band(centre):
    assert prove(line_with_bump(centre, 0.999)).holds
    proof = prove(line_with_bump(centre, 1.001))
    assert not proof.holds
    assert proof.gain.max() > 1
    assert proof.omega[np.argmax(proof.gain)] == pytest.approx(centre, rel=1e-5)


@pytest.mark.parametrize(("total", "holds"), [(0.999, True), (1.001, False)])
def test_two_echoes_that_meet_in_phase_at_one_frequency(total, holds):
    """Both pass the same band-pass filter, and only the ripple's crest at its centre can exceed 1."""
    terms = [(0, 0, 1, 0, total), (0, 0, 2, 0, total)]
    assert prove(model_of(1, [0, 100, 100 + 200 * np.pi], [-0.01 + 1j], terms)).holds == holds


def test_echoes_that_never_die_away_are_not_proved():
    assert not prove(model_of(1, [0, 50], [DIRECT], [(0, 0, 0, 0, 0.5), (0, 0, 1, 0, -0.501)])).holds


def test_an_unstable_pole_is_not_passive():
    assert not prove(model_of(1, [0], [0.5], [(0, 0, 0, 0, 0.1)])).holds


@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans())
def test_the_proof_agrees_with_a_fine_sweep(seed, ports, reciprocal):
    rng = np.random.default_rng(seed)
    poles = np.append(-rng.uniform(0.02, 0.3, 3) + 1j * rng.uniform(0.1, 1, 3), -0.2)
    entries = [(row, column) for row in range(ports) for column in range(row + 1 if reciprocal else ports)]
    picks = [(*entry, *divmod(int(k), 7)) for entry in entries for k in rng.choice(21, 4, replace=False)]
    terms = [(*pick, rng.normal()) for pick in picks]
    model = model_of(ports, [0, *rng.uniform(10, 60, 2)], poles, terms, reciprocal)
    s, values = 1j * np.linspace(0, 3, 12_000), np.zeros((12_000, ports, ports), complex)
    for row, column, delay, which, gain in terms:
        pole = poles[which // 2]
        upper, lower = -pole.real / (s - pole), -pole.real / (s - pole.conjugate())
        part = gain * np.exp(-s * model.delays[delay]) * ((upper - lower) / 2j if which % 2 else (upper + lower) / 2)
        values[:, row, column] += part
        values[:, column, row] += part * (reciprocal and row != column)
    peak = np.linalg.norm(values, 2, axis=(1, 2)).max()
    assert prove(replace(model, gains=model.gains * 0.999 / peak)).holds
    assert not prove(replace(model, gains=model.gains * 1.001 / peak)).holds
