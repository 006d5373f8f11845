import numpy as np
import pytest

from spiceplug.core.arrays import rms
from spiceplug.measurement.echoes import stray_start
from spiceplug.measurement.uncertainty import uncertainty_of
from tests.lines import SWEEP, line, with_values
from tests.support import noisy


def test_echoes_are_not_noise():
    assert rms(uncertainty_of(line(delay=11e-9, ohms=60))) < 1e-4


@pytest.mark.parametrize("level", [1e-4, 3e-3])
def test_noise_shows_between_echoes(level):
    found = rms(uncertainty_of(noisy(line(delay=11e-9, ohms=60, resistance=5), level)))
    assert 0.8 * level < found < 2 * level


def test_a_first_point_off_the_trend_is_uncertain():
    data = line(SWEEP[1:])
    values = data.values.copy()
    values[0] *= np.exp(1j)
    assert stray_start(data) == 0
    assert stray_start(with_values(data, values)) == pytest.approx(1, abs=0.05)
    assert uncertainty_of(with_values(data, values))[0, 1, 0] > 0.9


def test_a_dc_block_is_no_stray_point():
    data = line(np.append(1e5, SWEEP[1:]))
    passed = 1j * data.frequency / (1j * data.frequency + 1e5)
    assert stray_start(with_values(data, data.values * passed[:, None, None])) == 0
