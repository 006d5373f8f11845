"""The plots of what the verdict judges, against closed forms and ngspice's own transient."""

import numpy as np
import pytest

import spiceplug
from spiceplug import Response
from spiceplug.measurement.step import edge
from tests import applications
from tests.circuits import swept
from tests.rendering.test_reports import Page
from tests.support import COIL, coil, low_pass, noisy, run_ngspice, s_from_y

STEP = "Step response, computed from the sweeps"


def panels(result, folder):
    return Page(result.write_report(folder / "a.html")).panels


def curve(panel, name):
    (trace,) = (trace for trace in panel["traces"] if trace["name"] == name)
    return np.array(trace["x"]), np.array(trace["y"], float)


def application(kind, folder, **sizes):
    data = applications.write(kind, folder / kind, **sizes)
    return (folder / f"{kind}.true.cir").read_text(), spiceplug.read(data)


def transient(panel, bench, vector):
    """Of a bench whose source is written `{}`, with the edge that the plot states. Time 0 is the middle of that."""
    times = np.array(panel["traces"][0]["x"])
    rise, start = -times[0] * 2.563 / 4, times[0]
    points = np.linspace(0, 4 * rise, 80)
    wave = " ".join(f"{t!r} {v!r}" for t, v in zip(points.tolist(), edge(points, rise).tolist(), strict=True))
    analysis = f"tran {rise / 20:g} {times[-1] - start:g} 0 {rise / 20:g}"
    rows = run_ngspice(bench.replace("{}", f"pwl({wave})"), [analysis], vector)
    return np.interp(times - start, *rows.T)


def test_a_capacitor_shows_its_esr_c_and_q_and_a_wrong_esr_stands_out(tmp_path):
    data = swept(np.geomspace(1e3, 1e9, 121), lambda s: 0.01 + s * 1e-9 + 1e6 / s)
    found = panels(spiceplug.check(".subckt c p n\nR1 p a 50m\nL1 a b 1n\nC1 b n 1u\n.ends\n", data), tmp_path)
    assert curve(found["ESR"], "data")[1] == pytest.approx(0.01) and found["ESR"]["y"]["log"]
    assert curve(found["ESR"], "ngspice")[1] == pytest.approx(0.05, rel=1e-4)
    f, farads = curve(found["Capacitance"], "data")
    assert farads == pytest.approx(1e-6 / (1 - (2 * np.pi * f) ** 2 * 1e-15), rel=1e-6) and farads.max() < 2.1e-6
    f, q = curve(found["Q"], "data")
    assert q == pytest.approx((1e6 / (2 * np.pi * f) - 2e-9 * np.pi * f) / 0.01, rel=1e-6) and "Inductance" not in found


def test_a_coil_shows_its_inductance_and_a_resistor_shows_neither(tmp_path):
    found = panels(spiceplug.check(COIL, coil()), tmp_path)
    assert curve(found["Inductance"], "ngspice")[1][0] == pytest.approx(1e-6, rel=2e-3) and "Capacitance" not in found
    resistor = spiceplug.check(".subckt r p n\nR1 p n 10\n.ends\n", swept(coil().frequency, lambda s: 10 + 0 * s))
    assert not {"Inductance", "Capacitance", "Q"} & set(panels(resistor, tmp_path))


def test_a_part_in_a_fixture_shows_its_own_figures(tmp_path):
    f = np.geomspace(1e3, 1e9, 121)
    y = 1 / (0.1 + 2j * np.pi * f * 1e-9 + 1e7 / (2j * np.pi * f))
    data = Response(f, s_from_y(y[:, None, None] * np.array([[1, -1], [-1, 1]])), "s")
    model = ".subckt c p1 p2 ref\nR1 p1 a 0.1\nL1 a b 1n\nC1 b p2 100n\n.ends\n"
    found = panels(spiceplug.check(model, data), tmp_path)
    assert curve(found["ESR"], "data")[1] == pytest.approx(0.1, rel=1e-4)
    assert curve(found["Capacitance"], "data")[1][0] == pytest.approx(1e-7, rel=1e-4)
    times, volts = curve(found[STEP], "S21 data")  # its corner, at 16 kHz, lies in the sweep
    assert volts[times > 1e-5] == pytest.approx(np.exp(-times[times > 1e-5] / 1e-5), abs=0.01)


def test_a_mains_filter_shows_its_insertion_loss_in_both_modes(tmp_path):
    true, data = application("mains_filter", tmp_path)
    result = spiceplug.check(true, data, pairs="1,2:3,4")
    found, s = panels(result, tmp_path), data.s
    assert list(found)[:3] == ["Differential mode", "Common mode", "Transmission"]
    for title, name, sign in (("Differential mode", "Sdd21", -1), ("Common mode", "Scc21", 1)):
        wanted = (s[:, 2, 0] + s[:, 3, 1] + sign * (s[:, 2, 1] + s[:, 3, 0])) / 2
        assert curve(found[title], f"{name} data")[1] == pytest.approx(20 * np.log10(np.abs(wanted)), abs=1e-3)
        assert len(found[title]["traces"]) == 2
    assert curve(found["Transmission"], "S31 ngspice")[1] == pytest.approx(20 * np.log10(abs(s[:, 2, 0])), abs=0.2)
    picture = result.write_plot(tmp_path / "a.svg").read_text()
    assert all(title in picture for title in ("Differential mode", "others shorted", "Error in S", "Passivity", STEP))


def test_a_rail_shows_its_impedances_and_its_load_step(tmp_path):
    true, data = application("rail", tmp_path)
    found, one = panels(spiceplug.check(true, data), tmp_path), np.eye(4)
    z = 50 * np.linalg.solve(one - data.s, one + data.s)
    for others, wanted in (("open", z[:, 1, 1]), ("shorted", 1 / np.linalg.inv(z)[:, 1, 1])):
        panel = found[f"Port impedance, others {others}"]
        assert panel["x"]["log"] and panel["y"]["log"]
        assert curve(panel, "port 2 ngspice")[1] == pytest.approx(np.abs(wanted), rel=1e-4)
    volts = transient(found[STEP], f"{true}X1 a b c d 0 true_rail\nR1 a 0 50\nI1 0 a {{}}", "v(a)")
    assert curve(found[STEP], "port 1 data")[1] == pytest.approx(volts, abs=0.01 * volts.max())


def test_a_coils_step_is_the_transient_of_ngspice(tmp_path):
    panel = panels(spiceplug.check(COIL, noisy(coil(), 1e-3)), tmp_path)[STEP]
    volts = transient(panel, f"{COIL}X1 a 0 coil\nR1 s a 50\nV1 s 0 {{}}", "v(a)")
    assert all(curve(panel, name)[1] == pytest.approx(volts, abs=0.01) for name in ("data", "ngspice"))


def test_crosstalk_that_starts_in_the_noise_gives_a_true_step(tmp_path):
    true, data = application("ic_pins", tmp_path)
    panel = panels(spiceplug.check(true, data), tmp_path)[STEP]
    bench = f"{true}X1 a b c 0 true_ic_pins\nR1 s a 50\nR2 b 0 50\nR3 c 0 50\nV1 s 0 {{}}"
    volts = 2 * transient(panel, bench, "v(c)")
    assert curve(panel, "S31 data")[1] == pytest.approx(volts, abs=0.03 * np.abs(volts).max())


def test_a_corner_below_the_sweep_is_said_to_be_extrapolated(tmp_path):
    data = swept(np.geomspace(1e5, 1e8, 61), lambda s: 0.1 + 1e6 / s)
    panel = panels(spiceplug.check(".subckt c p n\nR1 p a 0.1\nC1 a n 1u\n.ends\n", data), tmp_path)[STEP]
    times, volts = curve(panel, "data")
    assert "extrapolated below 100 kHz" in panel["remark"]
    assert volts[times > 3e-5] == pytest.approx(1 - np.exp(-times[times > 3e-5] / 50.1e-6), abs=0.01)


def test_a_model_that_is_wrong_at_dc_settles_elsewhere(tmp_path):
    blocked = ".subckt f a b ref\nC1 a ref 2p\nL1 a m 8n\nR1 m x 1\nC3 x b 20p\nC2 b ref 3p\n.ends\n"
    panel = panels(spiceplug.check(blocked, low_pass()), tmp_path)[STEP]
    assert curve(panel, "S21 data")[1][-1] == pytest.approx(100 / 101, abs=0.01)
    assert curve(panel, "S21 ngspice")[1][-1] < 0.2


def test_a_channel_shows_its_delay_and_a_narrow_sweep_has_no_step(tmp_path):
    f, s = applications.channel(lambda typical, spread=0: typical, 0.3, np.linspace(0, 5e9, 251))
    times, volts = curve(panels(spiceplug.build(Response(f, s, "s"), pairs="1,3:2,4"), tmp_path)[STEP], "Sdd21 data")
    assert times[np.argmax(volts > 0.5)] == pytest.approx(0.3 * np.sqrt(3.5 * 1.02) / 3e8, rel=0.04)
    assert STEP not in panels(spiceplug.check(COIL, coil(np.linspace(4e7, 6e7, 50))), tmp_path)
