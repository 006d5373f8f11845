from pathlib import Path

import pytest

from spiceplug.importers.spice.cards import parse_library
from spiceplug.importers.spice.template import template_of
from tests.support import coil, save


def read(*lines):
    return template_of(parse_library("\n".join([".subckt mine p n", *lines, ".ends", ""]), "mine.cir"))


@pytest.mark.parametrize(
    ("written", "value"),
    [("4k7", 4700), ("1Meg", 1e6), ("1M", 1e-3), ("2.2µ", 2.2e-6), ("10Ω", 10), ("R=3", 3), ("{2*1.5k}", 3e3)],
)
def test_values_are_read_as_spice_reads_them(written, value):
    assert read(f"R1 p n {written}").circuit.elements[0].value == pytest.approx(value)


def test_parameters_become_powers():
    template = read(
        ".param Lp=16u n=4",
        ".param k=0.9",
        ".param r=2 ; fixed",
        ".param Ls={Lp/n**2}",
        "L1 p a {Lp}",
        "L2 a b {Ls}",
        "R1 b n {r}",
        "R2 p n",
        "+ 5k ; Fixed by design",
        "C1 p n 1p ; not fixed",
        "K1 l1 L2 {-k}",
    )
    assert [item.value for item in template.circuit.elements] == pytest.approx([16e-6, 1e-6, 2, 5e3, 1e-12, -0.9])
    assert template.laws == {"L1": (("lp", 1),), "L2": (("lp", 1), ("n", -2)), "R1": (), "R2": (), "K1": (("k", -1),)}


def test_holding_one_of_two_tied_values_holds_both():
    assert read(".param r=2", "R1 p a {r} ; fixed", "R2 a n {r}").laws == {"R1": (), "R2": ()}


def test_one_k_of_three_inductors_is_three_tied_ones():
    template = read("L1 p a 1u", "L2 a b 1u", "L3 b n 1u", "K L1 L2 L3 0.5")
    assert len(template.laws) == 3 and len(set(template.laws.values())) == 1


@pytest.mark.parametrize(
    ("lines", "line", "words"),
    [
        (["R1 p n 1", "D1 p n diode"], 3, "unknown element"),
        (["X1 p n other"], 2, "unknown element"),
        (["R1 p n 1", "C1 p a 1p"], 3, "node a is floating"),
        (["R1 p n 1", "L1 p n 1u", "L2 a b 1u", "R2 a b 1", "K1 L1 L2 0.5"], 4, "node a is floating"),
        (["R1 p a 1", "R2 a p 1"], 1, "pin p is floating"),
        (["R1 p n abc"], 2, "is no number"),
        (["R1 p n 1,5"], 2, "is no number"),
        (["R1 p n 1e999"], 2, "above 0"),
        (["R1 p n {1/0}"], 2, "is no number"),
        (["R1 p n {" + "(" * 5000 + "}"], 2, "is no number"),
        (["R1 p n"], 2, "no value"),
        (["R1 p n -5"], 2, "above 0"),
        (["R1 p n 0"], 2, "above 0"),
        (["R1 p 0 1"], 2, "use the reference pin"),
        (["R1 p n 1", "r1 p n 2"], 3, "defined twice"),
        (["R1 p n 1", "R2 p P 2"], 3, "both ends"),
        (["L1 p n 1u Rser=2"], 2, "element of its own"),
        (["L1 p n 1u", "K1 L1 L2 0.5"], 3, "no inductor"),
        (["L1 p a 1u", "L2 a n 1u", "K1 L1 L2 1.2"], 4, "between -1 and 1"),
        (["L1 p a 1u", "L2 a n 1u", "K1 L1 L2 0.2", "K2 L2 L1 0.2"], 5, "second time"),
        (["L1 p a 1u", "L2 a b 1u", "L3 b n 1u", "K L1 L2 L3 -0.9 ; fixed"], 5, "give out energy"),
        ([".param a=1 b=2", "R1 p n {a+b}"], 3, "multiplied"),
        ([".param a={b}", ".param b={a}", "R1 p n {a}"], 3, "defined by itself"),
        (["R1 p a#b 1", "R2 a#b n 1"], 2, "cannot name a node"),
        (["R1 p n 1", ".ends", ".subckt other p n", "R1 p n 1"], 4, "second .subckt"),
    ],
)
def test_a_fault_is_named_with_its_line(cli, tmp_path, lines, line, words):
    Path("mine.cir").write_text("\n".join([".subckt mine p n", *lines, ".ends"]))
    outcome = cli("build", save(coil(), tmp_path / "part.csv"), "--circuit", "mine.cir")
    assert outcome.status == 2 and f"mine.cir line {line}:" in outcome.err and words in outcome.err
    assert not Path("part.cir").exists()


def test_commands_in_a_template_are_not_run(cli, tmp_path):
    mark = tmp_path / "ran"
    commands = f"*# shell touch {mark}\n.control\nshell touch {mark}\n.endc\n"
    Path("mine.cir").write_text(f".subckt mine p n\n{commands}R1 p a 1\nL1 a n 2u\nC1 p n 5p\nR2 p n 1k\n.ends\n")
    assert cli("build", save(coil(), tmp_path / "part.csv"), "--circuit", "mine.cir").status == 0
    assert not mark.exists() and "shell" not in Path("part.cir").read_text()
