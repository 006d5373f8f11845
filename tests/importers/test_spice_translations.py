"""Each construct of LTspice and PSpice, run in ngspice against its closed form. All models here are synthetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import spiceplug
from spiceplug import InputError, Response
from spiceplug.importers.spice.cards import parse_library
from spiceplug.importers.spice.library import extract
from spiceplug.simulation.simulator import Deck, worker
from spiceplug.simulation.sweep import sweep

F = np.geomspace(1e3, 1e9, 25)
S, W = 2j * np.pi * F, 2 * np.pi * F
MU0 = 4e-7 * np.pi
CORE = "L1 p n Hc=14 Bs=0.5 Br=0.1 A=70u Lm=70m Lg=40u N=10"


def text_of(lines):
    """`|` parts the lines."""
    return ".subckt part p n\n" + lines.replace(" | ", "\n") + "\n.ends\n"


def deck(lines, bench):
    model = extract(parse_library(text_of(lines), "a.lib"), "part")
    return Deck(f"test\n{model.text}X1 p 0 part\n{bench}\n.options noinit reltol=1e-6\n.end\n", 60)


def admittance(lines, bias="V1 p 0 dc 0 ac 1"):
    with worker() as ngspice:
        volts, amperes = sweep(ngspice, deck(lines, bias), F, ["p", "v1#branch"]).T
    return -amperes / volts


def driven_by(amperes):
    return f"I1 0 q dc {amperes} ac 1\nV1 p q 0"


def chan_flux(amperes):
    def density(h):
        return sum(0.25 * (h + hc) / (abs(h + hc) + 56) for hc in (14, -14)) + MU0 * h

    return 10 * 70e-6 * density(brentq(lambda h: h * 0.07 + density(h) * 40e-6 / MU0 - 10 * amperes, -1e6, 1e6))


LINEAR = {
    "undeclared parameters": ("X1 p n inner PARAMS: a=2 b = {a*3} | .subckt inner x y | R1 x y {a+b} | .ends", 1 / 8),
    "a caller's parameter": (".param a=4 | X1 p n inner | .subckt inner x y | R1 x y {a} | .ends", 1 / 4),
    "two different calls": (
        "X1 p n i r=2 | X2 p n i | X3 p n i m=3 | .subckt i x y params: r=5 | R1 x y {r} | .ends",
        1 / 2 + 4 / 5,
    ),
    "temp": (".param t=tbl(temp,25,10,35,20) k = 2 * (1 + 1) | R1 p n {t*k}", 1 / 48),
    "a resistor that comes out as 0": ("R1 p a {1-1} | R2 a n 1m", 1e3),
    "precedence": ("R1 p n {-2**2 + 3*2**-1*4 + (1<2 && 2<=1 ? 100 : 7) + 7%4}", 1 / 12),
    "functions": (".func f(a,b) {a*g(b)} | .param g(x)='x+1' | R1 p n 'f(2,limit(9,3,1))'", 1 / 8),
    "Q=": ("C1 p n Q=1u*4*tanh(x/4) Rser=0.1 m=2", 2 / (0.1 + 1 / (S * 1e-6))),
    "Flux=": ("R1 p a 1 | L1 a n Flux=10u*2*atan(x/2) Cpar=1p", 1 / (1 + 1 / (1 / (S * 1e-5) + S * 1e-12))),
    "CAP": ("C1 p n cm 1u | .model cm CAP (C=2 TC1=1e-3 T_MEASURED=17 DEV=5%)", S * 2.02e-6),
    "IND": ("R1 p a 1 | L1 a n lm 1u | .model lm IND(L=3 IL1=0.1)", 1 / (1 + S * 3e-6)),
    "RES": ("R1 p n rm 10 TC=0,0 | .model rm RES(R=2 TCE=1 T_ABS=29)", 1 / (20 * 1.01**2)),
    "ngspice's own R model": ("R1 p n rm l=4u w=2u | .model rm R(rsh=50)", 1 / 100),
    "table()": ("B1 p n I=table(V(p,n),-2,-1,-1,-0.25,1,0.25,2,5)", 0.25),
    "TABLE": ("G1 p n TABLE {V(p,n)} = (-1,-2m) (1,2m) (2,1)", 2e-3),
    "table=": ("G1 p n p n table=(-1,-3 1,3)", 3),
    "PWL(1)": ("G1 p n PWL(1) p n -1,-3 1,3", 3),
    "POLY": ("G1 p n POLY(2) (p,n) (p,gnd) 0 1m {2m}", 3e-3),
    "a lone POLY value": ("G1 p n POLY(1) p n 2", 2),
    "another element's current": ("R1 p n 10 | B1 p n I=2*I(R1) | F1 p n R1 3", 0.6),
    "ddt()": ("G1 p n VALUE={1n*ddt(V(p,n))}", S * 1e-9),
    "R=": ("B1 p n R=5+V(p)**2 | R1 p n R={20+V(p)}", 0.25),
    "Von, halfway": ("S1 p n c 0 s | V1 c 0 1.5 | .model s SW(Ron=1 Roff=1e4 Von=2 Voff=1)", 1e-2),
    "VSWITCH, closed": ("S1 p n c 0 s | V1 c 0 -1 | .model s VSWITCH(Ron=2 Von=0 Voff=1)", 0.5),
    "ISWITCH": ("W1 p n V1 s | I1 0 c 1 | V1 c 0 0 | .model s ISWITCH(Ron=4 Ion=0.5 Ioff=0.1)", 0.25),
    "Lser in a switch": ("S1 p n c 0 s | V1 c 0 1 | .model s SW(Ron=2 Vt=0.5 Vh=0.1 Lser=1n)", 1 / (2 + S * 1e-9)),
    "ideal diode": ("D1 p n d | .model d D(Ron=1 Roff=1Meg Vfwd=0.5 Cjo=2p mfg=Some)", 1e-6 + S * 2e-12),
    "ako": ("D1 p n 1N5 | .model a D(Cjo=1p Is=1e-20) | .model 1N5 ako:a D(Cjo={3p})", 1e-12 + S * 3e-12),
    "LAPLACE, an integrator": ("R1 p a 0.1 | G1 a n LAPLACE {V(a,n)} {1/(s*10u)}", 1 / (0.1 + S * 1e-5)),
    "LAPLACE, improper": ("G1 p n LAPLACE {V(p)} = {1m+s*1n+(s/1e9)**3}", 1e-3 + S * 1e-9 + (S / 1e9) ** 3),
    "Laplace=": (
        ".param w=1e7 | G1 p n p n Laplace=(s/{w}+2)/(s^2/w^2 + s/w/50 + 1)",
        (S / 1e7 + 2) / (S**2 / 1e14 + S / 5e8 + 1),
    ),
    "LAPLACE of a current": (
        "V1 p a 0 | E1 a n LAPLACE {I(V1)} = {5+s*1u/(1+s*1n)}",
        1 / (5 + S * 1e-6 / (1 + S * 1e-9)),
    ),
    "laplace= on B": ("B1 p n I=2*V(p) laplace=1/(1+s*1u)**4 nfft=1024", 2 / (1 + S * 1e-6) ** 4),
    "HSPICE's LAPLACE": ("G1 p n LAPLACE p n 1, 2e-7 / 3, 1e-6, 1e-14", (1 + S * 2e-7) / (3 + S * 1e-6 + S**2 * 1e-14)),
    "ten poles": (
        "G1 p n p n Laplace=" + "+".join(f"1/(1+s/1e{k})" for k in range(2, 12)),
        sum(1 / (1 + S / 10.0**k) for k in range(2, 12)),
    ),
}
AC_ONLY = {
    "√s": ("G1 p n LAPLACE {V(p,n)} {1/(0.1+1m*sqrt(s))}", 1 / (0.1 + 1e-3 * np.sqrt(S))),
    "skin effect in |s|": ("G1 p n p n Laplace=1/(2m*(-s*s/4/pi^2)^0.25)", 1 / (2e-3 * np.sqrt(F))),
    "a falling inductance": (
        "R1 p a 1 | G1 a n LAPLACE {V(a,n)} {1/(s*1u*(2-0.1*log(abs(s)/1k)))}",
        1 / (1 + S * 1e-6 * (2 - 0.1 * np.log(W / 1e3))),
    ),
    "a delay": ("G1 p n p n Laplace=exp(-s*3n)/(1+s*1n)", np.exp(-S * 3e-9) / (1 + S * 1e-9)),
    "a lossy line": (
        "G1 p n p n Laplace=tanh(sqrt((1+s*50n)*s*20p))",
        np.tanh(np.sqrt((1 + S * 5e-8) * S * 2e-11)),
    ),
    "FREQ in dB": (
        "G1 p n FREQ {V(p,n)} = (0,0,0) (500Meg,-20,-400) DELAY=1n",
        np.exp(-np.minimum(F / 5e8, 1) * (np.log(10) + 1j * np.radians(400)) - S * 1e-9),
    ),
    "FREQ in MAG, wrapping": (
        "G1 p n FREQ {V(p,n)}= MAG (0,2,170) (1G,2,-170)",
        2 * np.exp(1j * np.radians(170 + 20 * F / 1e9)),
    ),
    "FREQ in R_I": ("G1 p n FREQ {V(p,n)} R_I = (1,3,-4) (2,3,-4)", 3 - 4j),
    "a core": (
        "R1 p a 1 | " + CORE.replace("p n", "a n"),
        1 / (1 + S * 7e-3 / (0.07 / (0.08 / 14 + MU0) + 40e-6 / MU0)),
    ),
}


@pytest.mark.parametrize("name", LINEAR | AC_ONLY)
def test_in_ac(name):
    lines, expected = (LINEAR | AC_ONLY)[name]
    np.testing.assert_allclose(admittance(lines), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("lines", "bias", "expected"),
    [
        ("C1 p n Q=1u*4*tanh(x/4)", "V1 p 0 dc 3 ac 1", S * 1e-6 / np.cosh(0.75) ** 2),
        ("C1 p n c 1n | .model c CAP(VC1=0.1 VC2=0.01)", "V1 p 0 dc -2 ac 1", S * 0.84e-9),
        ("L1 p n Flux=10u*2*atan(x/2)", driven_by(2), 2 / (S * 1e-5)),
        ("L1 p n l 1u | .model l IND(IL1=-0.1 IL2=0.01)", driven_by(2), 1 / (S * 0.84e-6)),
        (CORE, driven_by(2), 2e-4 / (S * (chan_flux(2.0001) - chan_flux(1.9999)))),
    ],
)
def test_in_ac_under_bias(lines, bias, expected):
    np.testing.assert_allclose(admittance(lines, bias), expected, rtol=1e-6)


def smooth_switch(volts):
    x = np.clip((volts - 2.5) / 1, -0.5, 0.5)
    return volts / np.exp(np.log(100) + np.log(1e-4) * (1.5 * x - 2 * x**3))


NONLINEAR = {
    "Q=": ("C1 p n Q=1u*4*tanh(x/4)", lambda v, dv: 1e-6 * dv / np.cosh(v / 4) ** 2),
    "CAP": ("C1 p n c 1u | .model c CAP(VC1=0.1 VC2=0.01)", lambda v, dv: 1e-6 * dv * (1 + 0.1 * v + 0.01 * v**2)),
    "C of V": ("C1 p n {1u*(1+V(p)**2)}", lambda v, dv: 1e-6 * dv * (1 + v**2)),
    "table()": ("B1 p n I=table(V(p),-2,-1,0,0,3,0,4,2)", lambda v, _: np.interp(v, [-2, 0, 3, 4], [-1, 0, 0, 2])),
    "TABLE": ("G1 p n TABLE {V(p)} (-2,-1) (3,0) (4,2)", lambda v, _: np.interp(v, [-2, 3, 4], [-1, 0, 2])),
    "Von and Voff": ("S1 p n p n s | .model s SW(Ron=1 Roff=10k Von=3 Voff=2)", lambda v, _: smooth_switch(v)),
    "a negative Vh": ("S1 p n p n s | .model s SW(Ron=1 Roff=10k Vt=2.5 Vh=-0.5)", lambda v, _: smooth_switch(v)),
    "hysteresis": (
        "S1 p n p n s | .model s SW(Ron=1 Roff=10k Vt=2 Vh=1)",
        lambda v, dv: v / np.where(v > np.where(dv > 0, 3, 1), 1, 1e4),
    ),
    "ideal diode": (
        "D1 p n d | .model d D(Ron=2 Vfwd=1 Vrev=3 Rrev=0.5)",
        lambda v, _: np.maximum(v - 1, 0) / 2 + np.minimum(v + 3, 0) * 2,
    ),
    "powers": (
        "B1 p n I=V(p)**3+pwr(V(p),1.5)+pwrs(V(p),2)+sqrt(V(p))+if(V(p)>0,V(p)^2,0)",
        lambda v, _: v**3 + abs(v) ** 1.5 + v * abs(v) + np.sqrt(np.maximum(v, 0)) + (v > 0) * v**2,
    ),
    "a large exponential": ("B1 p n I=1n*exp(4*V(p))", lambda v, _: 1e-9 * np.exp(4 * v)),
}


def in_time(lines, source, vector):
    with worker() as ngspice:
        time, values = ngspice.run(
            deck(lines, f"{source}\n.options method=gear"), ["tran 1u 2m 0 1u"], ["time", vector]
        )[0][0]
    angle = 2e3 * np.pi * time[time > 1e-3]
    return 5 * np.sin(angle), 1e4 * np.pi * np.cos(angle), values[time > 1e-3]


def within_a_percent(got, expected):
    assert np.abs(got - expected).max() < 0.01 * np.abs(expected).max()


@pytest.mark.parametrize("name", NONLINEAR)
def test_currents_in_time(name):
    lines, current = NONLINEAR[name]
    volts, slope, amperes = in_time(lines, "V1 p 0 sin(0 5 1k)", "v1#branch")
    within_a_percent(-amperes, current(volts, slope))


@pytest.mark.parametrize(
    ("lines", "henries"),
    [
        ("L1 p n Flux=10u*2*atan(x/2)", lambda i: 1e-5 / (1 + i**2 / 4)),
        ("L1 p n l 1m | .model l IND(IL1=0.1 IL2=-0.01)", lambda i: 1e-3 * (1 + 0.1 * i - 0.01 * i**2)),
        ("V1 p a 0 | E1 a n LAPLACE {I(V1)} {s*2m}", lambda i: 2e-3),
    ],
)
def test_voltages_in_time(lines, henries):
    amperes, slope, volts = in_time(lines, "I1 0 p sin(0 5 1k)", "p")
    within_a_percent(volts, henries(amperes) * slope)


def test_what_runs_in_ac_only_says_so():
    lines, expected = AC_ONLY["√s"]
    result = spiceplug.check(text_of(lines), Response(F, 1 / expected, "z"), tol=1e-6)
    transient = next(item for item in result.verdict.findings if item.name == "transient")
    assert result.passed and not transient.ok and "not checked" in transient.detail and "line 2" in transient.detail
    assert "small signals only" in spiceplug.dpi(text_of(lines), frequencies=[1e6]).warnings[0]
    with pytest.raises(InputError, match=r"line 2 .* AC analysis only"):
        spiceplug.dpi(text_of(lines), frequencies=[1e6], transient=True)


FORMULAS = st.recursive(
    st.sampled_from(["X", "0.5", "2", "3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({})".format, st.sampled_from(["abs", "atan", "tanh", "-"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "hypot"]), inner, inner),
        st.builds("({})**{}".format, inner, st.sampled_from("23")),
    ),
    max_leaves=5,
)


@given(FORMULAS, st.sampled_from([-1.25, 0.75]))
def test_a_formula_is_the_same_in_python_as_a_constant_and_in_ngspice(formula, x):
    expected = eval(formula, {"X": x, "atan": np.arctan, "tanh": np.tanh, "hypot": np.hypot})
    for lines in (f".param X={x} | V1 p n {{{formula}}}", f"V1 x 0 {x} | B1 p n V={formula.replace('X', 'V(x)')}"):
        with worker() as ngspice:
            assert ngspice.run(deck(lines, ""), ["op"], ["p"])[0][0][0, 0] == pytest.approx(expected, 1e-6, 1e-9)
