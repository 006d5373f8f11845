import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from skrf.calibration.deembedding import IEEEP370_FD_QM

import spiceplug
from spiceplug import Response
from spiceplug.measurement.causality import advance
from tests.support import isolator, low_pass, noisy

F = np.linspace(1e7, 2e10, 201)


def delayed(seconds, f=F):
    return Response(f, isolator(f).s * np.exp(-2j * np.pi * f * seconds)[:, None, None], "s")


@given(st.floats(0, 4e-9), st.sampled_from([0, 1e-3, 3e-2]), st.sampled_from([np.linspace, np.geomspace]))
def test_delay_noise_and_coarse_sampling_are_not_taken_for_an_advance(seconds, noise, spacing):
    seconds = seconds if spacing is np.linspace else seconds / 20  # beyond that, such a sweep cannot tell
    assert advance(noisy(delayed(seconds, spacing(1e7, 2e10, 201)), noise)) is None


@pytest.mark.parametrize("seconds", [1e-10, 3e-10, 1e-9])
@pytest.mark.parametrize("points", [201, 5001])
def test_an_advance_is_measured(seconds, points):
    found = advance(noisy(delayed(-seconds, np.linspace(1e7, 2e10, points)), 1e-4))
    assert (found.entry, found.seconds) == ("S21", pytest.approx(seconds, rel=0.15))


def test_the_delay_that_is_named_counts_what_was_already_removed():
    facts = spiceplug.info(delayed(0), delay="100ps")["causality"]
    assert not facts["causal"] and abs(facts["delay"]) < 1.5e-11


def test_the_ieee_370_figures_are_those_of_scikit_rf():
    data = noisy(Response(low_pass().frequency, 1.02 * low_pass().s, "s"), 2e-3)
    peer = IEEEP370_FD_QM().check_se_quality(skrf.Network(f=data.frequency, f_unit="Hz", s=data.s.copy()))
    figures = spiceplug.info(data)["ieee370"]
    assert figures == pytest.approx({name: item["value"] for name, item in peer.items()}, rel=1e-9)
    assert all(5 < score < 99 for score in figures.values())


def test_a_sharp_resonance_survives_in_a_long_sweep():
    f = np.linspace(1e6, 2e7, 100_001)
    s, farads = 2j * np.pi * f, 1 / ((2 * np.pi * 1e7) ** 2 * 1e-3)
    found = spiceplug.info(Response(f, 1 / (1 / (10 + s * 1e-3 + 1 / (s * farads)) + s * 1e-11), "z"))["resonances"][0]
    assert (found["frequency"], found["q"]) == (pytest.approx(1e7, rel=1e-6), pytest.approx(2 * np.pi * 1e3, rel=0.01))
