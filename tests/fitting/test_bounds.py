"""The proof of passivity for rational models with many states."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import spiceplug
from spiceplug.core.rational import RationalModel
from spiceplug.fitting.rational.bounds import bounded_violations, violations_within
from spiceplug.fitting.rational.hamiltonian import is_passive
from tests.lines import line


def gain(model, omega):
    return np.linalg.norm(model.at(np.atleast_1d(omega)), 2, axis=(1, 2))


def random_model(seed, ports, pairs, peak):
    """Its largest gain is `peak`, by a fine sweep and a search around the highest point of that."""
    rng = np.random.default_rng(seed)
    poles = -rng.uniform(0.003, 0.05, pairs) + 1j * rng.uniform(0.02, 1, pairs)
    residues = (rng.normal(size=(pairs, ports, ports, 2)) @ [1, 1j]) * poles.real[:, None, None]
    model = RationalModel("s", poles, residues, 0.1 * rng.normal(size=(ports, ports)))
    grid = np.linspace(0, 2, 20_001)
    best = grid[np.argmax(gain(model, grid))]
    top = minimize_scalar(lambda x: -gain(model, best + 1e-4 * x)[0], bounds=(-1, 1)).fun
    return replace(model, residues=residues * peak / -top, constant=model.constant * peak / -top)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_it_agrees_with_a_fine_sweep_to_a_hair(seed, ports):
    model = random_model(seed, ports, 6, 1 - 1e-6)
    assert len(violations_within(model, 1e5)) == 0
    model = replace(model, residues=model.residues * (1 + 2e-6), constant=model.constant * (1 + 2e-6))
    peaks = violations_within(model, 1e5)
    assert len(peaks) and gain(model, peaks).min() > 1


@pytest.mark.parametrize("centre", [0.41234, 2.7, 400.0])
@pytest.mark.parametrize("peak", [0.999, 1.001])
def test_a_planted_gain_is_caught_in_and_above_the_band(centre, peak):
    """A resonance of Q = 500,000 lifts the largest singular value to `peak`."""
    model = random_model(0, 4, 70, 0.9)
    u, size, vh = np.linalg.svd(model.at(np.array([centre]))[0])
    bump = 1e-6 * centre * (peak - size[0]) * np.outer(u[:, 0], vh[0])
    model = replace(model, poles=np.append(model.poles, centre * (1j - 1e-6)), residues=np.r_[model.residues, [bump]])
    assert is_passive(model) == (peak < 1)
    assert bounded_violations(model) == pytest.approx([centre] * (peak > 1), rel=1e-5)


def test_what_is_not_settled_is_left_to_the_hamiltonian_test():
    assert violations_within(random_model(1, 2, 6, 1 - 1e-6), 10) is None
    assert bounded_violations(random_model(1, 2, 6, 0.5)) is None
    all_pass = RationalModel("s", np.array([-1 + 0j]), np.full((1, 1, 1), 2 + 0j), -np.ones((1, 1)))
    assert violations_within(all_pass, 1e5) is None


def test_the_verdict_says_which_proof_it_was():
    model = spiceplug.build(line(np.linspace(0, 10e9, 301), 7e-9, 50), method="rational", tol=0.02)
    assert model.passed and model.order > 140
    assert any("proved at all frequencies by bounding" in item.detail for item in model.verdict.findings)
