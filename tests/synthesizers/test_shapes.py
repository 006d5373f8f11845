"""Built-in shapes, `rlc` on N-ports and `auto`'s choice, on synthetic parts whose values are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spiceplug
from spiceplug import InputError, Response
from spiceplug.core.circuit import coupling_matrix
from tests import applications
from tests.circuits import parallel, swept
from tests.support import LOG_SWEEP, coil, isolator, low_pass, noisy, save, witness
from tests.synthesizers.test_circuit import by_name, network


def figures(model):
    return {item["name"]: item["value"] for item in model.to_dict()["figures"]}


def assert_figures(model, wanted, rel):
    assert model.passed
    assert {name: figures(model)[name] for name in wanted} == pytest.approx(wanted, rel=rel, abs=0)


def application(kind, folder, **sizes):
    return spiceplug.read(applications.write(kind, folder / kind, **sizes))


def choke(second=1.0, noise=1e-5):
    """From port 1 to 3, and from 2 to 4. The second winding has `second` times the resistance and capacitance."""
    parts = [
        part
        for k, share in ((1, 1), (2, second))
        for part in (
            ("R", f"p{k} w{k}", 0.08 * share),
            ("L", f"w{k} p{k + 2}", 2e-3),
            ("R", f"w{k} p{k + 2}", 3e4),
            ("C", f"p{k} p{k + 2}", 12e-12 * share),
            ("C", f"p{k} ref", 1e-12),
            ("C", f"p{k + 2} ref", 1e-12),
        )
    ]
    return network([*parts, ("K", "1 7", 0.995)], 4, np.geomspace(1e3, 5e7, 151), noise)


@settings(max_examples=6)
@given(st.floats(-10, -4), st.floats(-2.3, -0.5), st.floats(-9.5, -8))
def test_a_capacitor_comes_out_as_its_data_sheet_with_no_options(c, esr, esl):
    c, esr, esl = 10**c, 10**esr, 10**esl
    tuned = 1 / (2 * np.pi * np.sqrt(c * esl))
    data = noisy(swept(tuned * np.geomspace(1e-3, 30, 151), lambda s: esr + s * esl + 1 / (s * c)), 1e-4)
    model = spiceplug.build(data)
    assert_figures(model, {"C": c, "ESR": esr, "ESL": esl, "self-resonance": tuned}, 0.01)
    assert model.method == "circuit" and set(by_name(model)) == {"Cmain", "Resr", "Lesl"}


def test_dielectric_loss_takes_sections_beside_one_main_capacitance():
    data = swept(np.geomspace(1e3, 1e8, 151), lambda s: 0.02 + s * 1e-9 + 1e7 / (s * (s / 6e3) ** -0.01))
    model = spiceplug.build(data)
    sizes = sorted(item.value for item in model.circuit.elements if item.kind == "C")
    assert_figures(model, {"C": 1e-7, "ESL": 1e-9}, 0.02)
    assert len(sizes) > 3 and sizes[-1] == by_name(model)["Cmain"].value > 5 * sum(sizes[:-1])


def test_the_command_prints_a_coils_figures(cli, tmp_path):
    done = cli("build", save(coil(), tmp_path / "coil.csv"), "--circuit", "inductor")
    assert done.status == 0 and all(
        words in done.out for words in ("inductor: L 999.", "DC resistance 1.999 Ω", "Lmain")
    )
    assert "self-resonance 50.3" in done.out


def test_a_bead_has_its_impedance_at_100_mhz():
    def z(s):
        return 0.2 + s * 4e-10 + parallel(s * 2e-6, 700, 1 / (s * 6e-13), 900 + s * 3e-6)

    model = spiceplug.build(noisy(swept(LOG_SWEEP * 3, z), 1e-3), circuit="bead")
    assert_figures(model, {"|Z|": abs(z(2e8j * np.pi)), "L": 2e-6, "DC resistance": 0.2}, 0.02)


def test_a_crystal_has_a_branch_for_each_mode():
    modes = [(20, 10e-3, 25e-15), (90, 40e-3, 6.2e-15)]
    data = swept(
        np.linspace(10.04e6, 10.14e6, 801),
        lambda s: parallel(1 / (s * 4e-12), *(r + s * henries + 1 / (s * c) for r, henries, c in modes)),
    )
    model = spiceplug.build(noisy(data, 1e-3))
    assert_figures(model, {"static capacitance": 4e-12, "motional resistance": 20, "Q": np.sqrt(4e11) / 20}, 0.01)
    assert figures(model)["series resonance"] == pytest.approx(1 / (2 * np.pi * np.sqrt(25e-17)), rel=1e-6)
    assert [by_name(model)[name].value for name in ("Lm1", "Lm2")] == pytest.approx([10e-3, 40e-3], rel=0.01)


def test_an_on_chip_coil_has_its_substrate():
    parts = [("R", "p1 a", 2), ("L", "a p2", 1e-9), ("C", "p1 p2", 8e-15)]
    for k, oxide in ((1, 40e-15), (2, 55e-15)):
        parts += [("C", f"p{k} s{k}", oxide), ("R", f"s{k} ref", 600), ("C", f"s{k} ref", 15e-15)]
    model = spiceplug.build(network(parts, 2, np.geomspace(1e8, 3e10, 101), 1e-6), circuit="pi")
    assert_figures(model, {"L": 1e-9, "DC resistance": 2}, 0.01)
    assert [by_name(model)[name].value for name in ("Cox_1", "Cox_2")] == pytest.approx([4e-14, 55e-15], 0.01, 0)


@pytest.mark.parametrize("options", [{}, {"method": "rlc"}, {"circuit": "transformer"}])
def test_a_transformer_has_its_ratio_and_leakage(options, tmp_path):
    model = spiceplug.build(application("transformer", tmp_path), **options)
    assert_figures(model, {"turns ratio": 4, "k": 0.994, "leakage": figures(model)["inductance"] * 0.011964}, 2e-3)
    assert model.elements <= 12 and model.verdict.error.rms < 1e-4


def test_the_windings_of_a_choke_are_found_in_any_order_of_ports():
    model = spiceplug.build(applications.shuffled(choke(), 3))
    assert_figures(model, {"common-mode inductance": 1.995e-3, "differential-mode inductance": 2e-5, "k": 0.995}, 2e-3)
    few = model.data.select(np.arange(0, 151, 30))
    np.testing.assert_allclose(witness(model.netlist, model.name, few), few.values, atol=1e-4)


def test_a_choke_is_balanced_unless_the_data_shows_otherwise():
    alike = by_name(spiceplug.build(choke(noise=3e-4), circuit="choke"))
    own = sorted(name for name in alike if name.count("_") == 1)
    assert [alike[name].value for name in own[::2]] == [alike[name].value for name in own[1::2]]
    assert alike["Rw_2"].value == pytest.approx(0.08, rel=0.3)
    unlike = by_name(spiceplug.build(choke(1.5), circuit="choke"))
    assert [unlike[name].value for name in ("Rw_1", "Rw_2")] == pytest.approx([0.08, 0.12], rel=0.01)


@pytest.mark.parametrize(("pins", "options"), [(2, {"circuit": "pins"}), (3, {}), (5, {"method": "rlc"})])
def test_ic_pins_share_their_ground_lead(pins, options, tmp_path):
    model = spiceplug.build(applications.shuffled(application("ic_pins", tmp_path, pins=pins), 1), **options)
    truth = applications.guessed((tmp_path / "ic_pins.true.cir").read_text(), 0)[1]
    assert model.passed and model.elements <= 26 and model.verdict.error.rms < 1e-3
    couplings = [item.value for item in model.circuit.elements if item.kind == "K"]
    if pins == 2:  # their mutual inductance acts as more ground lead would
        assert_figures(model, {"shared return L": truth["L0"] + 0.3 * np.sqrt(truth["L3"] * truth["L8"])}, 0.01)
    else:
        assert_figures(model, {"shared return L": truth["L0"]}, 0.01)
        assert couplings == pytest.approx([0.3], rel=0.02)


@pytest.mark.parametrize("kind", ["mains_filter", "dc_block"])
def test_a_network_of_no_one_shape_gets_positive_parts(kind, tmp_path):
    model = spiceplug.build(application(kind, tmp_path), method="rlc")
    elements = model.circuit.elements
    assert model.passed and len(elements) <= 26 and all(item.kind in "RLCK" and item.value > 0 for item in elements)
    assert (np.linalg.eigvalsh(coupling_matrix(elements)) > 0).all()


def test_auto_keeps_a_fitted_model_with_a_tolerance_and_for_a_one_way_part():
    assert spiceplug.build(low_pass()).elements == 4
    assert spiceplug.build(low_pass(), tol=1e-3).method == spiceplug.build(isolator()).method == "rational"


def test_a_shape_that_cannot_follow_the_data_fails_and_says_what_to_do():
    model = spiceplug.build(coil(), circuit="capacitor")
    assert not model.passed and not figures(model) and any("--method rlc may add" in note for note in model.notes)


def test_an_order_is_a_ceiling_on_a_shape():
    model = spiceplug.build(coil(), circuit="inductor", order=1)
    assert model.order == 1 and "Lmain" in by_name(model)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (low_pass(), {"circuit": "capacitor"}, "takes two-terminal data; give --fixture"),
        (coil(), {"circuit": "choke"}, "takes 2, 4, 6 or 8 ports"),
        (Response(np.arange(1, 9), np.tile(np.eye(9) / 2, (8, 1, 1)), "s"), {"method": "rlc"}, "up to 8 ports"),
    ],
)
def test_the_wrong_number_of_ports_is_refused(data, options, words):
    with pytest.raises(InputError, match=words):
        spiceplug.build(data, **options)


def test_an_old_electrolytic_and_a_piezo_show_their_physics(corpus):
    assert by_name(spiceplug.build(corpus / "exports/bode100_old_elcap.csv"))["Cmain"].value == pytest.approx(
        218e-6, 0.15
    )
    assert {"C0", "Rm1", "Lm1", "Cm1"} <= set(by_name(spiceplug.build(corpus / "exports/piezo_keysight.csv")))


@pytest.mark.parametrize(
    ("file", "band", "rms", "most"),
    [("in_use/choke_exam3.s4p", "0:30MHz", 0.01, 32), ("networks/onchip_ind_500ph_ihp.s2p", None, 0.005, 14)],
)
def test_a_measured_choke_and_an_on_chip_coil_take_few_elements(corpus, file, band, rms, most):
    model = spiceplug.build(corpus / file, method="rlc", band=band)
    assert model.passed and model.verdict.error.rms < rms and model.elements <= most
    assert {"Rs"} <= set(by_name(model)) or {"Rw_1", "Rw_2"} <= set(by_name(model))


@pytest.mark.parametrize("shape", ["capacitor", "inductor", "pins"])
def test_a_resistor_gets_no_figures_of_another_part(shape):
    assert not figures(spiceplug.build(swept(LOG_SWEEP, lambda s: 10 + 0 * s), circuit=shape))


def test_an_ideal_through_is_a_resistance_that_ngspice_can_solve():
    model = spiceplug.build(Response(LOG_SWEEP, np.tile([[0, 1], [1, 0]], (201, 1, 1)), "s"), method="rlc")
    assert model.passed and model.elements == 1
