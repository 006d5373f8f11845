"""`--circuit FILE`."""

from pathlib import Path

import numpy as np
import pytest

import spiceplug
from spiceplug import InputError, Response
from tests import applications
from tests.circuits import parallel, swept
from tests.support import COIL, LOG_SWEEP, coil, low_pass, noisy, save, witness


def by_name(model):
    return {item.name: item for item in model.circuit.elements}


def subckt(*lines, pins="p n"):
    return "\n".join([f".subckt mine {pins}", *lines, ".ends", ""])


def network(parts, ports, f, noise=1e-5):
    return noisy(Response(f, applications.scattering(parts, ports, f), "s"), noise)


@pytest.mark.parametrize("kind", ["ic_pins", "transformer", "mains_filter", "dc_block"])
def test_the_true_topology_gives_the_true_values_from_poor_guesses(kind, tmp_path):
    data = applications.write(kind, tmp_path / kind, seed=3)
    true = Path(tmp_path, f"{kind}.true.cir").read_text()
    template, truth = applications.guessed(true, seed=3)
    model = spiceplug.build(data, circuit=template)
    assert model.passed and model.method == "circuit"
    assert model.verdict.error.rms < 1.01 * spiceplug.check(true, data).verdict.error.rms
    assert [(e.name, *e.nodes) for e in model.circuit.elements] == [
        tuple(line.split()[:3]) for line in true.splitlines()[1:-1]
    ]
    off = [abs(e.value / truth[e.name] - 1) / e.uncertainty for e in model.circuit.elements if e.determined]
    assert len(off) >= 0.75 * len(truth) and np.mean(np.less(off, 3)) >= 0.9
    assert np.sqrt(np.mean(np.square(off))) > 0.2  # and the deviations are not padded


def test_guesses_that_know_nothing_are_enough_for_a_small_circuit():
    model = spiceplug.build(coil(), circuit=subckt("R1 p a 1", "L1 a n 1", "C1 p n 1", "R2 p n 1"))
    assert [e.value for e in model.circuit.elements] == pytest.approx([2, 1e-6, 1e-11, 5e3], rel=1e-6, abs=0)


def test_the_command_keeps_names_and_pins_and_gives_the_same_bytes_again(cli, tmp_path):
    lines = ["Cin IN gnd_pin 1p", "Lwire in mid 20nH", "Rwire mid out+ 3", "Cout out+ gnd_pin 1p"]
    Path("mine.cir").write_text(subckt(*lines, pins="in out+ gnd_pin"))
    data = save(low_pass(), tmp_path / "lp.s2p")
    first = cli("build", data, "--circuit", "mine.cir", "--json").json
    text = Path("lp.cir").read_text()
    assert first["pins"] == ["in", "out+", "gnd_pin"] and first["method"] == "circuit"
    assert {e["name"]: e["value"] for e in first["elements"]} == pytest.approx(
        {"Cin": 2e-12, "Lwire": 8e-9, "Rwire": 1, "Cout": 3e-12}, rel=1e-6, abs=0
    )
    few = low_pass().select(np.arange(0, 200, 40))
    np.testing.assert_allclose(witness(text, "lp", few), few.values, atol=1e-8)
    assert "Lwire" in cli("build", data, "--circuit", "mine.cir").out and Path("lp.cir").read_text() == text


def test_the_template_is_never_overwritten(cli, tmp_path):
    Path("coil.cir").write_text(COIL)
    assert cli("build", save(coil(), tmp_path / "coil.csv"), "--circuit", "coil.cir").status == 2
    assert Path("coil.cir").read_text() == COIL


def test_a_parameter_ties_values_and_fixed_holds_one():
    lines = [".param c=1p", "C1 a ref {c}", "L1 a m 5n", "R1 m b 1.1 ; fixed", "C2 b ref {1.5*c}"]
    found = by_name(spiceplug.build(noisy(low_pass(), 1e-3), circuit=subckt(*lines, pins="a b ref")))
    assert found["C2"].value == pytest.approx(1.5 * found["C1"].value, rel=1e-12, abs=0)
    assert found["C1"].value == pytest.approx(2e-12, rel=2e-3, abs=0)
    assert found["C1"].uncertainty == pytest.approx(found["C2"].uncertainty)
    assert (found["R1"].value, found["R1"].uncertainty) == (1.1, None)


def test_a_circuit_with_every_value_held_is_only_judged():
    held = subckt("R1 p a 2 ; fixed", "L1 a n 2u ; fixed")
    model = spiceplug.build(coil(), circuit=held)
    assert not model.passed and [e.value for e in model.circuit.elements] == [2, 2e-6]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["R1 p a 1", "R2 a b 5", "L1 b n 2u"], "only the sum R1 + R2 = 3 Ω"),
        (["R1 p a 1", "L1 a b 1n", "L2 b n 1m"], "only the sum L1 + L2 = 1 µH"),
        (["R1 p a 1", "R2 p a 5", "L1 a n 2u"], "only R1 and R2 in parallel"),
    ],
)
def test_values_that_only_count_together_are_not_called_determined(lines, words):
    model = spiceplug.build(noisy(swept(LOG_SWEEP, lambda s: 3 + s * 1e-6), 1e-6), circuit=subckt(*lines))
    assert model.passed and sum(not e.determined for e in model.circuit.elements) == 2
    assert any(words in note for note in model.notes)


def test_a_ratio_is_named():
    """A loaded secondary that no port reaches shows only its time constant."""
    data = swept(LOG_SWEEP, lambda s: 1 + s * 0.36e-6 + parallel(s * 0.64e-6, 64))
    lines = ["R1 p a 2", "L1 a n 2u", "L2 b n 5u", "R2 b n 200", "K1 L1 L2 0.5"]
    model = spiceplug.build(noisy(data, 1e-6), circuit=subckt(*lines))
    assert by_name(model)["K1"].value == pytest.approx(0.8, rel=1e-5)
    assert any("only the ratio L2/R2 = 1e-08" in note for note in model.notes)


def test_a_large_value_stays_determined_while_small_ones_trade():
    data = noisy(swept(LOG_SWEEP / 100, lambda s: 0.2 + parallel(800, 0.4 + 1e7 / s)), 1e-5)
    found = by_name(spiceplug.build(data, circuit=subckt("R1 p a 0.1", "R2 a n 1k", "R3 a b 1", "C1 b n 50n")))
    assert not found["R1"].determined and not found["R3"].determined
    assert abs(found["C1"].value / 1e-7 - 1) < found["C1"].uncertainty < 0.01


def test_a_node_between_capacitors_gets_an_operating_point():
    model = spiceplug.build(swept(LOG_SWEEP, lambda s: 1e9 / s), circuit=subckt("C1 p a 1n", "C2 a n 3n"))
    assert model.passed and any("C1 and C2 in series" in note for note in model.notes)


@pytest.mark.parametrize("guesses", [(0.9, 0.9, 0.9), (0.99, 0.99, 0.1), (1, 1, 1)])
def test_three_tight_windings_keep_a_positive_definite_matrix(guesses):
    parts = [part for k in (1, 2, 3) for part in (("R", f"p{k} a{k}", 0.1 * k), ("L", f"a{k} ref", 1e-4 / k))]
    parts += [("K", "1 3", 0.998), ("K", "1 5", 0.995), ("K", "3 5", 0.997)]
    lines = [line for k in (1, 2, 3) for line in (f"R{k} p{k} a{k} 0.3", f"L{k} a{k} ref 50u")]
    lines += [f"K{a}{b} L{a} L{b} {k}" for (a, b), k in zip(("12", "13", "23"), guesses, strict=True)]
    model = spiceplug.build(network(parts, 3, LOG_SWEEP / 100), circuit=subckt(*lines, pins="p1 p2 p3 ref"))
    assert model.passed
    assert [e.value for e in model.circuit.elements[-3:]] == pytest.approx([0.998, 0.995, 0.997], abs=1e-5)


def test_a_winding_that_is_drawn_the_wrong_way_round_is_named():
    parts = [("R", "p1 a", 1), ("L", "a ref", 1e-5), ("R", "p2 b", 1), ("L", "ref b", 2e-5), ("K", "1 3", 0.95)]
    lines = ["R1 p1 a 2", "L1 a ref 5u", "R2 p2 b 2", "L2 b ref 5u", "K1 L1 L2 0.9"]
    model = spiceplug.build(network(parts, 2, LOG_SWEEP / 100), circuit=subckt(*lines, pins="p1 p2 ref"))
    assert by_name(model)["K1"].value == pytest.approx(-0.95, abs=1e-4) and "wound the other way" in model.notes[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"circuit": "capacitr"}, "did you mean 'capacitor'"),
        ({"circuit": COIL, "method": "ladder"}, "leave out --method ladder"),
        ({"circuit": COIL, "order": 1}, "--order allows 1"),
        ({"circuit": COIL, "coupling_capacitor": "1nF"}, "does not apply"),
        ({"circuit": subckt("R1 a b 1", "R2 b c 1", pins="a b c")}, "line 1: this .subckt has 3 pins"),
    ],
)
def test_options_that_cannot_go_together_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        spiceplug.build(coil(), **options)
