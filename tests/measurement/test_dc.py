import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spiceplug
from benchmarks.power_plane import plane
from spiceplug import Response
from spiceplug.measurement.dc import SIGMAS, dc_point
from tests import applications
from tests.support import noisy


@settings(max_examples=12)
@given(st.sampled_from(list(applications.KINDS)), st.integers(0, 10**6))
def test_an_extrapolation_comes_to_the_circuits_own_dc_point(kind, seed):
    random = np.random.default_rng(seed)
    parts, ports, f, noise = applications.KINDS[kind](lambda value: value * np.exp(random.uniform(-0.4, 0.4)))
    found = dc_point(noisy(Response(f, applications.scattering(parts, ports, f), "s"), noise, seed))
    true = applications.scattering(parts, ports, np.array([1e-9]))[0].real
    assert found.source == "extrapolated"
    assert np.abs(found.s - true).max() <= 2 * SIGMAS * found.uncertainty.max() + 1e-7
    assert np.all(found.s[np.abs(true) < 1e-12] == 0) or kind == "mains_filter"


@pytest.mark.parametrize("ports", [2, 8, 16, 32])
def test_a_planes_capacitance_is_not_taken_for_a_short(ports):
    found = dc_point(spiceplug.read(plane(ports, 500)))
    assert found.s.sum(axis=1) == pytest.approx(1) and found.s[0, 1] == pytest.approx(2 / ports, abs=0.01)


def test_a_band_far_from_dc_says_nothing_of_it():
    f = np.linspace(1e9, 1.2e9, 100)
    assert dc_point(Response(f, 5 + 1j * f / 1e7, "z")).source == "unknown"


def test_the_loss_of_a_dielectric_is_not_taken_for_a_leak():
    f = np.geomspace(1e4, 1e8, 200)
    found = dc_point(noisy(Response(f, 0.05 + 1 / (1e-9 * (2j * np.pi * f) ** 0.995), "z"), 1e-4))
    assert found.s is None or found.s[0, 0] == 1


def test_large_capacitors_at_the_ports_are_neither_a_floating_plane_nor_a_short():
    parts, f = [("C", "p1 ref", 5e-6), ("C", "p2 ref", 8e-6), ("C", "p1 p2", 1e-6)], np.geomspace(3e4, 4e5, 400)
    found = dc_point(noisy(Response(f, applications.scattering(parts, 2, f), "s"), 1e-3))
    assert found.s is None or found.s == pytest.approx(np.eye(2), abs=0.1)
