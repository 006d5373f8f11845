import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spiceplug
from spiceplug import Response
from tests.support import FIXTURES, ROOT, coil, isolator, low_pass, noisy, save


def test_noise_is_measured():
    dense = np.geomspace(1e5, 1e9, 1001)
    assert spiceplug.info(noisy(coil(dense), 0.01))["noise"]["rms"] == pytest.approx(0.01, rel=0.15)
    assert spiceplug.info(coil(dense))["noise"]["rms"] < 1e-5
    assert spiceplug.info(coil(dense[:3]))["noise"] is None


def test_gain_is_found_with_its_band():
    f = np.arange(1.0, 11) * 1e6
    facts = spiceplug.info(Response(f, np.where((f > 3.5e6) & (f < 6.5e6), -10.0, 10.0), "z"))
    assert facts["gain"] == {"max": pytest.approx(60 / 40), "band": [4e6, 6e6]}


def test_reciprocity():
    assert spiceplug.info(low_pass())["reciprocity"]["max"] < 1e-14
    apart = spiceplug.info(isolator())["reciprocity"]
    assert (apart["max"], apart["frequency"]) == (pytest.approx(0.78, rel=1e-3), 1e7)


@pytest.mark.parametrize("two_terminal", [True, False])
@pytest.mark.parametrize(("points", "missed"), [(100, True), (5000, False)])
def test_a_resonance_between_two_points_is_reported(two_terminal, points, missed):
    f = np.linspace(5e6, 15e6, points)
    z = 100 / (1 + 300j * (f / 1e7 - 1e7 / f))
    s = np.array([[z, 100 + 0 * z], [100 + 0 * z, z]]).transpose(2, 0, 1) / (z + 100)[:, None, None]
    gaps = spiceplug.info(noisy(Response(f, z, "z") if two_terminal else Response(f, s, "s"), 0.003))["under_sampled"]
    assert [low < 1e7 < high for low, high in gaps] == [True] * missed


def test_the_command_says_how_a_sweep_was_understood(cli):
    done = cli("info", FIXTURES / "formats/gamry.dta")
    assert done.status == 0
    for words in ("17, 100 kHz to 1 GHz", "'Zreal (ohm)' is the real part of Z", "under-sampled", "noise"):
        assert words in done.out
    assert "reciprocity" in cli("info", save(isolator(), Path("a.s2p"))).out


def test_a_matrix_and_a_resonance_file_are_described(cli):
    matrix, resonances = FIXTURES / "coupling/three_port.json", FIXTURES / "one_port/emc_filter_resonances.toml"
    facts = cli("info", matrix, "--json").json
    assert (facts["nodes"], facts["port_nodes"], facts["couplings"], facts["lossy"]) == (7, [1, 6, 7], 6, False)
    assert "1, 6, 7" in cli("info", matrix).out
    listed = cli("info", resonances, "--json").json["resonances"]
    assert [one["kind"] for one in listed] == ["series", "parallel", "series"]
    assert "1.17968 MHz, bandwidth 96.62 kHz, Q 12.21" in cli("info", resonances).out


@pytest.mark.parametrize(("data", "name"), [(coil(), "a.csv"), (low_pass(), "a.s2p")])
def test_reading_imports_neither_scipy_nor_scikit_rf(tmp_path, data, name):
    script = "import sys, spiceplug; spiceplug.read(sys.argv[1]); print({'scipy', 'skrf'} & set(sys.modules))"
    words = [sys.executable, "-c", script, save(data, tmp_path / name)]
    done = subprocess.run(words, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True)
    assert done.stdout == "set()\n"
