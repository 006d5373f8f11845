"""Models that other people wrote. All of them here are synthetic."""

import re
from pathlib import Path

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st
from skrf.vectorFitting import VectorFitting

import spiceplug
from spiceplug import InputError, Response
from spiceplug.importers.spice.cards import parse_library
from spiceplug.importers.spice.library import extract
from spiceplug.simulation.simulator import Deck, worker
from tests.importers.test_spice_translations import AC_ONLY, LINEAR, text_of
from tests.support import COIL, LOG_SWEEP, coil, isolator, low_pass, save

S = 2j * np.pi * LOG_SWEEP
VENDOR = """\
Vendor library, 10 µH ± 5 % ; the title line
* ---- © someone
.PARAM Rdc=2
.PARAM unused={nowhere}
.FUNC twice(x) {2*x}
.MODEL broken D(IS={missing})
.SUBCKT winding a b PARAMS: L=1n
+ R=1
* a comment between continuations
L1 a m {L} ; in-line comment
R1 m b
* another
+ {R} $ and another
.ENDS winding
.SUBCKT Other 1 2 3
E1 1 2 LAPLACE {V(3)} = {1/s}
.ENDS
.subckt PART_10 1 2
.subckt shunt x y
C1 x y {twice(5p)}
R1 x y 5k0 noiseless
.ends
X1 1 2 winding PARAMS: L=1µ R={Rdc}
X2 1 2 shunt
.ends
.end
"""


def passes(model, data, **options):
    result = spiceplug.check(model, data, tol=1e-8, **options)
    assert result.passed, result.verdict.failures
    return result


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_vendor_library_in_any_encoding(tmp_path, encoding, end):
    (tmp_path / "v.lib").write_bytes(VENDOR.replace("\n", end).encode(encoding))
    assert passes(tmp_path / "v.lib", coil()).name == "PART_10"


def test_includes_are_relative_to_the_file_that_holds_them(tmp_path):
    (tmp_path / "Sub Folder").mkdir()
    (tmp_path / "top.sp").write_text('.INCLUDE "Sub Folder\\inner.mod"\n.subckt top a b\nX1 a b coil\n.ends\n')
    (tmp_path / "Sub Folder/Inner.MOD").write_text(".lib 'corners.lib' typ\n")
    (tmp_path / "Sub Folder/corners.lib").write_text(
        f".lib slow\n{COIL.replace('1u', '2u')}.endl\n.lib typ\n{COIL}.endl\n"
    )
    passes(tmp_path / "top.sp", coil())


@pytest.mark.parametrize(
    ("line", "z"),
    [
        ("L1 p n 1u Rser=2 Rpar=5k Cpar=10p Ipk=2", coil().z),
        ("L1 p n 2u Rser = 4 Rpar=10k Cpar=5p m=2", coil().z),
        ('C1 p n 1n V=50 Rser=0.1 Lser=1n Rpar=1e30 mfg="A B"', 0.1 + S * 1e-9 + 1 / (S * 1e-9)),
        ("C1 p n 1n Rser=0 Lser={2*1n} RLshunt=20", 1 / (1 / 20 + 1 / (S * 2e-9)) + 1 / (S * 1e-9)),
        ("R1 p x 0\nR2 x n 1m", 1e-3 + 0 * S),
        ("R1 p n {if(1>2, 3, 4)}", 4 + 0 * S),
        ("L1 p a 1u\nL2 a b 1u\nL3 b c 1u\nR1 c n 1\nK1 L1 L2 L3 0.5", 1 + S * 6e-6),
        ("T1 p n x n Z0=50 TD=0.2n\nR1 x n 25", 50 * (1 + 2 * np.tanh(S * 2e-10)) / (2 + np.tanh(S * 2e-10))),
    ],
)
def test_other_simulators_habits(line, z):
    passes(f".subckt a p n\n{line}\n.ends\n", Response(LOG_SWEEP, z, "z"))


@pytest.mark.parametrize("reference_pins", [False, True])
def test_scikit_rfs_export(tmp_path, reference_pins):
    data = isolator()
    fit = VectorFitting(skrf.Network(f=data.frequency, f_unit="Hz", s=data.s.copy()))
    fit.vector_fit(n_poles_real=1, n_poles_cmplx=0)
    fit.write_spice_subcircuit_s(str(tmp_path / "a.sp"), create_reference_pins=reference_pins)
    assert not passes(tmp_path / "a.sp", data).warnings


def test_pins_settle_the_order():
    model = ".subckt pi com out unused in\nC1 in com 2p\nL1 in x 8n\nR1 x out 1\nC2 out com 3p\n.ends\n"
    assert "unused" in passes(model, low_pass(), pins="in,out,com").warnings[0]
    passes(model, low_pass(), pins="4,2,1")
    assert not spiceplug.check(model, low_pass(), pins="out,in,com").passed


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (VENDOR.replace("LAPLACE", "CHEBYSHEV"), {"subckt": "other"}, "line 16: ngspice cannot run a CHEBYSHEV"),
        *(
            (COIL.replace("R2 p n 5k", line), {}, f"line 5: .*{cause}")
            for line, cause in [
                (".model d D(IS=1n Wobble=2)\nD1 p n d", "wobble"),
                (".model d D(BV=5 IBVL=1m)\nD1 p n d", "ibvl"),
                (".model s SW(Vt=1 Ilimit=2)\nS1 p n p n s", "ilimit"),
                (".model c CAP(C=1 VC3=2)\nC2 p n c 1p", "vc3"),
                (".model o LTRA(len=1 R=1 L=1n C=1p wobble=1)\nO1 p n a n o", "wobble"),
                ("R2 p n 5k wobble=2", "wobble"),
                ("R2 p n 5k 6k", "one value"),
                ("R2 p n {nowhere}", "'nowhere' is not defined"),
                (".param x={2*x}\nR2 p n {x}", "depends on itself"),
                ("R2 p n {1/0}", "not a finite number"),
                ("R1 p n 5k", "already exists"),
                ("B1 p n I=idt(V(p))", "idt"),
                ("B1 p n I=V(typo)", "no node 'typo'"),
                ("B1 p n I=table(V(p),0,0,2,1,1,3)", "in order"),
                ("F1 p n Vabsent 2", "controlling source"),
                ("K1 L1 L2 0.5", "inductor"),
                ("K1 L1 0.99 ferrite\n.model ferrite CORE(MS=400k)", "CORE"),
                ("D1 p n absent", "absent"),
                ("V1 a n PWL file=other.txt", "other"),
                ("5k", "is no element"),
                ("$CDNENCSTART\nab12 cd34\n$CDNENCFINISH", "encrypted for PSpice"),
                (".PROT FREELIB\nab12 cd34\n.UNPROT", "encrypted for HSPICE"),
            ]
        ),
        (COIL + COIL.replace("coil", "second"), {}, "--subckt"),
        (COIL + COIL.replace("1u", "2u"), {}, "line 7: coil is defined a second time"),
        (COIL, {"subckt": "col"}, "did you mean 'coil'"),
        (COIL.replace("p n\n", "p n x\n", 1), {}, "--pins"),
        (COIL.replace(".ends\n", ""), {}, "no .ends"),
        (COIL.replace("R2 p n 5k", "X1 p n absent"), {}, "line 5: the subcircuit 'absent'"),
        (COIL.replace("R2 p n 5k", "X1 p n coil"), {}, "calls itself"),
        (COIL.replace("R2 p n 5k", "R2 p n"), {}, "line 5: R2 needs two nodes and a value"),
        (COIL.replace("5k", "{5k"), {}, "line 5: a brace"),
        (COIL.replace("R2", ".if (1)\nR2"), {}, "line 5: .if is not supported"),
        (COIL.replace("R2 p n 5k", "A1 p source"), {}, "code-model"),
        (".include absent.lib\n" + COIL, {}, "line 1: cannot find"),
        ("R1 a b 1\n", {}, "no .subckt"),
    ],
)
def test_what_cannot_be_run_is_named_with_its_line(text, options, cause):
    with pytest.raises(InputError, match=cause):
        spiceplug.check(text, coil(), **options)


def test_a_model_that_expands_without_end_is_refused():
    levels = "".join(
        f".subckt s{k} p n\n" + "".join(f"X{j} p n s{k + 1}\n" for j in range(10)) + ".ends\n" for k in range(12)
    )
    with pytest.raises(InputError, match="expands to more than"):
        spiceplug.check(levels + ".subckt s12 p n\nR1 p n 1\n.ends\n", coil())


LIVE = [
    "*# {run}",
    "   *#{run}",
    "$# {run}",
    ";# {run}",
    ".control\n{run}\n.endc",
    ".CoNtRoLs\n{run}\n.ENDC",
    "*ng_script\n{run}",
    ".include live.cir",
    ".inc live.cir",
    ".INCL live.cir",
    ".lib live.cir",
    "* note\r*# {run}",
    "* note\f*# {run}",
    "* note\u2028*# {run}",
    "R8 p n 1e30\f*# {run}",
    "R8 p n 1e30\u2028.control\u2028{run}\u2028.endc",
    "R8 p n 1e30 \\\\\n*# {run}",
    "E# {run} value={{1}}",
    ".options rshunt=1\n.end",
]


@pytest.mark.parametrize("live", LIVE)
@pytest.mark.parametrize("place", ["title", "inside", "included"])
def test_live_text_has_no_effect(cli, live, place):
    marker = Path("marker").absolute()
    live = live.format(run=f"echo ran > {marker}")
    Path("live.cir").write_text(f"*# echo ran > {marker}\n.control\necho ran > {marker}\n.endc\n")
    Path("other.cir").write_text(live + "\n")
    inside = COIL.replace("R2", f"{live}\nR2")
    Path("a.cir").write_text(
        {"title": f"{live}\n{COIL}", "inside": inside, "included": f".inc other.cir\n{COIL}"}[place]
    )
    status = cli("check", "a.cir", save(coil(np.geomspace(1e6, 1e8, 5)), Path("a.csv")), "--tol", "1e-9").status
    assert not marker.exists()
    spoils_the_circuit = place == "inside" and live.startswith(("R8", "E#", "*ng_script"))
    assert status == 0 or spoils_the_circuit


@pytest.mark.parametrize("live", ["\n*# {}\n", "`{}`", "\f*# {}", "\n+ *#{}\n", '"; {}"'])
def test_no_translated_construct_lets_live_text_through(live):
    """It is put at each gap of each construct in turn."""
    run = 0
    for lines, _ in [*LINEAR.values(), *AC_ONLY.values()]:
        text = text_of(lines)
        for gap in re.finditer(r"[ (={,]", text):
            spoilt = text[: gap.end()] + live.format("shell touch marker") + text[gap.end() :]
            try:
                given = extract(parse_library(spoilt, "a.lib"), "part").text
            except InputError:
                continue
            run += 1
            assert not re.search(r"(?m)[#`;$\f]|^(?![A-Za-z]|\.subckt |\.ends|\.model |\Z)", given), spoilt
    assert run or live.startswith(("\n+", '"'))  # those spoil any line that they stand in


def test_the_marker_would_show_a_command_that_ran(tmp_path):
    """The same text, handed to ngspice as it is."""
    with worker() as ngspice:
        ngspice.run(Deck(f"title\n*# echo ran > {tmp_path}/marker\nR1 a 0 1\n.end\n", 30), [], [])
    assert (tmp_path / "marker").exists()


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(0, len(VENDOR)), st.text("*#.+;$\\{}()= \n\r\f\u2028xX1", max_size=4)), max_size=6)
)
def test_a_damaged_library_gives_our_error_or_only_inert_lines(edits):
    text = VENDOR
    for place, inserted in edits:
        text = text[:place] + inserted + text[place + 1 :]
    try:
        lines = extract(parse_library(text, "a.lib"), "part_10").text.splitlines()
    except InputError as error:
        assert "a.lib" in str(error)
    else:
        kept = (".subckt", ".ends", ".param", ".func", ".model")
        assert all((line[0].isalpha() or line.startswith(kept)) and "#" not in line for line in lines)
