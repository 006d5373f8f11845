import numpy as np
import pytest

import spiceplug
from spiceplug import Response
from spiceplug.fitting.resonances import find_resonances
from spiceplug.measurement.glitches import without_glitches
from tests.circuits import EMC_SWEEP, ONE_PORT, parallel, swept
from tests.support import coil, noisy


def listed(resonances):
    return np.array([(item.frequency, item.q) for item in resonances]).reshape(-1, 2)


def crystal(s):
    return parallel(15 + s * 0.012 + 5e13 / s, 2.5e11 / s)


@pytest.mark.parametrize("noise", [0, 0.005, 0.05])
def test_a_series_circuit_has_its_textbook_frequency_and_q(noise):
    found = find_resonances(noisy(swept(EMC_SWEEP, lambda s: 2 + s * 1e-6 + 1e10 / s), noise))
    assert listed(found.series) == pytest.approx(np.array([[1e8 / (2 * np.pi), 50]]), rel=1e-4 + noise)
    assert found.parallel == ()


def test_close_resonances_are_told_apart():
    found = find_resonances(spiceplug.read(ONE_PORT / "close_resonances_noisy.csv"))
    assert listed(found.parallel)[:, 0] == pytest.approx([49e6, 62e6], rel=0.01)
    assert len(found.series) == 3 and found.series[1].frequency == pytest.approx(57e6, rel=0.02)


def test_a_bead_resonates_where_its_phase_is_zero():
    found = find_resonances(noisy(swept(EMC_SWEEP, lambda s: parallel(300, s * 1e-6, 1e12 / s)), 0.002))
    assert listed(found.parallel) == pytest.approx(np.array([[1e9 / (2 * np.pi), 0.3]]), rel=0.03)


def test_a_lossless_stub_resonates_at_every_quarter_wave():
    found = find_resonances(swept(np.linspace(1e6, 2.9e9, 600), lambda s: 50j * np.tan(s.imag * 1e-9)))
    assert listed(found.series)[:, 0] == pytest.approx(5e8 * np.arange(1, 6), rel=1e-3)
    assert listed(found.parallel)[:, 0] == pytest.approx(5e8 * np.arange(0.5, 6), rel=1e-3)
    assert all(item.q == np.inf for item in found.series + found.parallel)


@pytest.mark.parametrize("noise", [0.001, 0.03, 0.2])
@pytest.mark.parametrize("impedance", [lambda s: 50, lambda s: 1 + s * 1e-7, lambda s: 10 + 1e5 / np.sqrt(s)])
def test_noise_is_no_resonance(impedance, noise):
    found = find_resonances(noisy(swept(EMC_SWEEP[::4], impedance), noise))
    assert found.series == found.parallel == ()


@pytest.mark.parametrize("points", [[50], [50, 51]])
def test_a_glitch_is_no_resonance(points):
    data = noisy(coil(), 1e-3)
    z = data.z.copy()
    z[points] *= -0.5j
    glitched = Response(data.frequency, z, "z")
    assert np.flatnonzero(without_glitches(glitched).z != z).tolist() == points
    found = find_resonances(glitched)
    assert (len(found.series), len(found.parallel)) == (0, 1)


def test_a_resonance_narrower_than_the_sweep_is_no_glitch():
    data = noisy(swept(np.geomspace(1e6, 1e8, 801), crystal), 1e-3)
    assert without_glitches(data) is data
    assert listed(find_resonances(data).series)[:, 0] == pytest.approx([np.sqrt(5e13 / 0.012) / (2 * np.pi)], rel=1e-4)
