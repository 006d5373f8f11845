"""Each known trap of libngspice."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spiceplug.core.errors import SimulationFailed
from spiceplug.simulation.simulator import Deck, worker
from spiceplug.simulation.sweep import sweep

GOOD = "title\nI1 0 a ac 1\nR1 a 0 1\nC1 a 0 1n\n.options noopac\n.end\n"


def volts(text, frequency=(1e6,), limit=60):
    with worker() as ngspice:
        return sweep(ngspice, Deck(text, limit), np.array(frequency), ["a"])[:, 0]


def exact(frequency):
    return 1 / (1 + 2j * np.pi * np.array(frequency) * 1e-9)


@pytest.mark.parametrize(
    "bad",
    [
        "title\nI1 0 a ac 1\nX1 a 0 nothing\n.end\n",
        "title\nI1 0 a ac 1\n.subckt two p n\nR1 p n 1\n.ends\nX1 a 0 b two\n.end\n",
        "title\nI1 0 a ac 1\nR1 a 0 2\n",
        "title\nI1 0 a ac 1\nR1 a 0 {undefined}\n.end\n",
        "title\nI1 0 a ac 1\nR1 a 0 {1\n.end\n",
        "title\nI1 0 a ac 1\nR1 a 0 1\n.control\nquit\n.endc\n.end\n",
    ],
)
def test_a_bad_deck_never_returns_the_circuit_before_it(bad):
    assert volts(GOOD) == pytest.approx(exact([1e6]))
    with pytest.raises(SimulationFailed):
        volts(bad)
    assert volts(GOOD) == pytest.approx(exact([1e6]))


def test_a_run_that_never_ends_is_stopped():
    with pytest.raises(SimulationFailed, match="did not finish"), worker() as ngspice:
        ngspice.run(Deck(GOOD, 0.5), ["tran 1 1e9 0 1e-3"], ["a"])
    assert volts(GOOD) == pytest.approx(exact([1e6]))


@given(st.lists(st.floats(1e-3, 1e12), min_size=1, max_size=30, unique=True), st.integers(0, 50))
def test_any_frequencies_are_simulated_as_given(scattered, even):
    frequency = np.unique([*scattered, *np.linspace(0, 5e8, even)])
    np.testing.assert_allclose(volts(GOOD, frequency), exact(frequency), rtol=1e-9)


@pytest.mark.parametrize("step", [1e-3, 1, 1e3])
def test_a_narrow_sweep_keeps_all_its_points(step):
    frequency = 2.4e9 + step * np.arange(3001)
    np.testing.assert_allclose(volts(GOOD, frequency), exact(frequency), rtol=1e-9)


@pytest.mark.parametrize("points", [1, 3])
def test_a_noise_analysis_gives_the_spectrum(points):
    command = f"noise v(a) i1 lin {points} 1e8 {points}e8"
    with worker() as ngspice:
        results, _ = ngspice.run(Deck(GOOD, 60), [command, command], ["frequency", "onoise_spectrum"])
    for frequency, volts_per_root_hertz in results:
        np.testing.assert_allclose(frequency, 1e8 * np.arange(1, points + 1))
        thermal = np.sqrt(4 * 1.380649e-23 * 300.15 * exact(frequency).real)
        np.testing.assert_allclose(volts_per_root_hertz, thermal, rtol=1e-5)
