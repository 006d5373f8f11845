from dataclasses import replace

import numpy as np
import pytest

import spiceplug
from benchmarks.power_plane import plane
from spiceplug import Response
from spiceplug.core.subcircuit import Subcircuit
from spiceplug.options.modelling import Options
from spiceplug.simulation.ports import PortBench, has_klu
from spiceplug.validation.judge import judge
from tests.support import noisy, witness


def power_plane(ports, seed=0, points=300):
    network = plane(ports, points, seed)
    return Response(network.f, network.s, "s")


def highest_gain(model):
    """By the ngspice program, in the band and beyond."""
    frequency = np.concatenate([np.geomspace(1e4, 1e12, 40), np.linspace(2.5e9, 6e9, 60)])
    probe = Response(np.unique(frequency), np.zeros((100, model.data.ports, model.data.ports)), "s")
    return np.linalg.norm(witness(model.netlist, model.name, probe), 2, axis=(1, 2)).max()


def test_a_plane_gets_far_fewer_states_than_ports_times_poles():
    model = spiceplug.build(power_plane(10), tol=1e-3)
    s = model.verdict.simulated.s
    assert model.passed and highest_gain(model) <= 1 + 1e-9
    assert sum(item.kind == "C" for item in model.circuit.elements) < 100
    np.testing.assert_allclose(s, s.mT, atol=1e-12)


def test_a_one_way_plane_is_made_passive_by_clipping():
    data = power_plane(9)
    model = spiceplug.build(Response(data.frequency, data.s * (-1) ** np.arange(9), "s"), tol=1e-3)
    assert model.passed and highest_gain(model) <= 1 + 1e-9


def test_a_planes_dc_point_is_kept():
    data, joined = power_plane(6), np.ones((1, 6, 6)) / 3 - np.eye(6)
    model = spiceplug.build(Response(np.append(0, data.frequency), np.concatenate([joined, data.s]), "s"), tol=2e-3)
    assert model.passed
    np.testing.assert_allclose(model.verdict.simulated.s[0], joined[0], atol=1e-7)


def test_a_noisy_plane_is_fitted_near_its_noise():
    model = spiceplug.build(noisy(power_plane(9), 3e-3))
    assert model.passed and model.verdict.error.rms < 1.35 * 3e-3


@pytest.fixture(scope="module")
def thirty_two():
    f, shapes = np.linspace(1e7, 1e9, 40), np.random.default_rng(0).normal(size=(2, 32, 32)) / 40
    first, second = shapes + shapes.mT
    return spiceplug.build(Response(f, first + second / (1 + 1j * f[:, None, None] / 3e8), "s"), tol=1e-6, name="big")


def judged(model, netlist):
    pins = model.circuit.pins
    return judge(Subcircuit(netlist, "big", pins, pins[:-1], pins[-1:]), model.data, Options(), model._design)


def test_above_sixteen_ports_random_drives_prove_the_netlist(thirty_two):
    assert thirty_two.passed and "random drives" in thirty_two.netlist
    long_way = spiceplug.build(thirty_two.data, tol=1e-6, every_port=True)
    assert "random drives" not in long_way.netlist
    assert long_way.verdict.error.rms == pytest.approx(thirty_two.verdict.error.rms, abs=1e-12)


def test_a_large_model_is_solved_by_klu_where_ngspice_has_it_and_its_user_is_told(thirty_two):
    pins = thirty_two.circuit.pins
    padded = thirty_two.netlist.replace(".ends", "".join(f"Ridle{k} p1 ref 1e20\n" for k in range(2000)) + ".ends")
    advice = [item.detail for item in judged(thirty_two, padded).findings if item.name == "solver"]
    assert len(advice) == 1 and ".options klu" in advice[0]
    assert "klu" not in spiceplug.build(power_plane(2), tol=1e-2).netlist
    bench = PortBench(Subcircuit(padded, "big", pins, pins[:-1], pins[-1:]), "s")
    assert ("klu" in bench._solved(lambda deck: deck.text)) == has_klu()
    found = bench.driven(thirty_two.data.frequency, np.eye(32)[:, :1])
    np.testing.assert_allclose(found, thirty_two.data.s[:, :, :1], atol=1e-5)


def test_random_drives_catch_one_changed_residue_and_two_swapped_pins(thirty_two):
    netlist = thirty_two.netlist
    residues = [line for line in netlist.splitlines() if line.startswith("Gx") and "_out19 " in line]
    line = max(residues, key=lambda line: abs(float(line.split()[-1])))
    changed = netlist.replace(line, f"{line.rpartition(' ')[0]} {float(line.split()[-1]) * 1.001}")
    assert judged(thirty_two, netlist).passed
    for wrong in (changed, netlist.replace(" p11 p12 p13 ", " p12 p11 p13 ")):
        verdict = judged(replace(thirty_two, netlist=wrong), wrong)
        assert not verdict.passed and not verdict.passive and any("differs" in text for text in verdict.failures)
