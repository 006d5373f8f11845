import numpy as np
import pytest
from scipy.special import erfc, ndtr

from spiceplug.measurement.step import edge, step_response

RISE, DELAY, LAG = 200e-12, 3e-9, 0.5e-9
TIMES = np.linspace(0, 8e-9, 300)


def test_the_edge_has_its_rise_time():
    times = np.linspace(0, 1e-9, 10_001)
    assert np.ptp(np.interp([0.1, 0.9], edge(times, RISE), times)) == pytest.approx(RISE, rel=1e-3)


@pytest.mark.parametrize(
    "f",
    [np.linspace(0, 10e9, 501), np.linspace(2e7, 10e9, 500), np.linspace(3e5, 10e9, 801), np.geomspace(1e3, 1e10, 900)],
    ids=["from DC", "from one step", "offset", "logarithmic"],
)
def test_a_delayed_low_pass(f):
    """The closed form is that of an exponentially modified Gaussian."""
    s, deviation = 2j * np.pi * f, RISE / 2.563
    t = TIMES - DELAY - 4 * deviation
    tail = np.exp(deviation**2 / (2 * LAG**2) - t / LAG) * erfc((deviation / LAG - t / deviation) / np.sqrt(2)) / 2
    found = step_response(f, np.exp(-s * DELAY) / (1 + s * LAG), TIMES, RISE)
    assert np.abs(found - (ndtr(t / deviation) - tail)).max() < 2e-3
