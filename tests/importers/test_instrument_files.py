"""Instruments' own formats, and rows that are not data. All files here are synthetic."""

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

import spiceplug
from tests.support import coil, isolator, low_pass, noisy, save

F = np.array([1e4, 1e3, 1e2])
Z = 100 + 1 / (2j * np.pi * F * 1e-6)
POINTS = list(zip(F.tolist(), Z.tolist(), strict=True))
IVIUM = (
    b"\0\0H\0\r\nMethod=Impedance\r\nNote=\0\xff\r\nprimary_data  \r\n3\r\n3 \r\n"
    + "".join(f"{z.real!r}  {z.imag!r}\t{f!r}\r\n" for f, z in POINTS).encode()
)
ECO_CHEMIE = "VERSION8.0\n 3\n 1\n" + "".join(f" {f}\n {z.real}\n {-z.imag}\n" + " 0.0\n" * 6 for f, z in POINTS)


def citi(data, form="RI", head="", lists=None, reference=50):
    s = skrf.network.renormalize_s(data.s.copy(), 50, reference)
    entries = [(i, j) for j in range(data.ports) for i in range(data.ports)]
    size, angle = np.abs(s), np.angle(s, deg=True)
    a, b = {"RI": (s.real, s.imag), "MAGANGLE": (size, angle), "DBANGLE": (20 * np.log10(size), angle)}[form]
    arrays = {f"S[{i + 1},{j + 1}] {form}": zip(a[:, i, j], b[:, i, j], strict=True) for i, j in entries}
    arrays |= {f"PortZ[{k + 1}] RI": [(reference, 0)] * len(s) for k in range(data.ports) if reference != 50}
    lists = lists or "VAR_LIST_BEGIN\n" + "".join(f"{f}\n" for f in data.frequency) + "VAR_LIST_END\n"
    blocks = "".join("BEGIN\n" + "".join(f"{x}, {y}\n" for x, y in rows) + "END\n" for rows in arrays.values())
    declared = "".join(f"DATA {name}\n" for name in arrays)
    return f"# made up\nCITIFILE A.01.00\nNAME DATA\n{head}VAR FREQ MAG {len(s)}\n{declared}{lists}{blocks}"


@pytest.mark.parametrize("content", [IVIUM, IVIUM.replace(b".", b","), ECO_CHEMIE, ECO_CHEMIE.replace("\n", "\r\n")])
def test_potentiostats(read, content):
    np.testing.assert_allclose(read(content, "cell.dat").z, Z[::-1], rtol=1e-12)


@pytest.mark.parametrize("form", ["RI", "MAGANGLE", "DBANGLE"])
@pytest.mark.parametrize("reference", [50, 75])
def test_citifile(read, form, reference):
    np.testing.assert_allclose(read(citi(isolator(), form, reference=reference)).s, isolator().s, atol=1e-12)


def test_citifile_with_segments(read):
    text = citi(isolator(), lists="SEG_LIST_BEGIN\nSEG 10000000 3e9 200\nSEG_LIST_END\n")
    np.testing.assert_allclose(read(text).frequency, isolator().frequency)


def test_a_swept_citifile_names_the_choice(read):
    lists = "VAR_LIST_BEGIN\n5\n6\nVAR_LIST_END\nVAR_LIST_BEGIN\n1\n2\nVAR_LIST_END\n"
    data = read(
        f"CITIFILE A.01.00\nVAR Rx MAG 2\nVAR freq MAG 2\nDATA Z[1,1] RI\n{lists}BEGIN\n5,1\n5,2\n6,1\n6,2\nEND\n"
    )
    assert data.z.tolist() == [5 + 1j, 5 + 2j] and "2 values of Rx" in data.origin.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (IVIUM.replace(b"Impedance", b"CyclicVoltammetry"), "no impedance"),
        (IVIUM.replace(b"3 \r", b"4 \r"), "ends before its last point"),
        (IVIUM.replace(b"\t1000.0", b""), "line 8: 3 number(s)"),
        (ECO_CHEMIE[:-20], "ends before its last point"),
        (citi(coil(F[::-1]))[:-4], "line 11: this list has no END"),
        (citi(coil(F[::-1])).replace("MAG 3", "MAG 4"), "as many values"),
        (citi(coil(F[::-1])).replace("S[1,1]", "S[2,1]"), "lacks S[1,1]"),
        ("# GHz S RI R\n1 0 0\n", "line 1: the option line has no value after R"),
    ],
)
def test_a_damaged_file_is_refused(refusal, content, cause):
    assert cause in refusal(content)


def test_scikit_rfs_file_with_port_impedances_in_comments(tmp_path):
    data = isolator()
    network = skrf.Network(f=data.frequency, f_unit="Hz", s=data.s.copy(), z0=50)
    network.renormalize(np.outer(np.linspace(1, 2, 200), [30 + 5j, 75]))
    network.write_touchstone("a", tmp_path, write_z0=True)
    np.testing.assert_allclose(spiceplug.read(tmp_path / "a.s2p").s, data.s, atol=1e-9)


def magnitude_and_esr(data):
    rows = zip(data.frequency, np.abs(data.z), data.z.real, strict=True)
    return "Frequency,Impedance,ESR\n" + "".join(f"{f},{size},{loss}\n" for f, size, loss in rows)


@given(st.floats(-11, -5), st.floats(-2.5, 0.5), st.booleans(), st.sampled_from([31, 401]))
def test_the_sign_of_x_follows_from_the_magnitude(tmp_path_factory, farads, ohms, tank, points):
    f = np.geomspace(1e3, 1e9, points)
    s = 2j * np.pi * f
    z = 10**ohms + s * 1e-9 + 1 / (s * 10**farads)
    z = 1 / (1 / (10**ohms + s * 1e-6) + s * 10**farads + 1e-4) if tank else z
    path = tmp_path_factory.mktemp("esr") / "a.csv"
    path.write_text(magnitude_and_esr(spiceplug.Response(f, z, "z")))
    np.testing.assert_allclose(spiceplug.read(path).z, z, rtol=1e-6)


def test_the_sign_of_x_through_noise_and_three_resonances(read):
    f = np.geomspace(1e4, 1e9, 801)
    s = 2j * np.pi * f
    z = 1 / sum(1 / (r + s * henries + 1 / (s * c)) for r, henries, c in [(0.03, 5e-9, 1e-5), (0.05, 1e-9, 1e-8)])
    found = read(magnitude_and_esr(noisy(spiceplug.Response(f, z, "z"), 0.003))).z
    assert np.sqrt(np.mean(np.abs(found / z - 1) ** 2)) < 0.01


@pytest.mark.parametrize(
    ("rows", "frequency"),
    [
        ("0,0,0\n0,0,0\n2,5,1\n1,5,0.5\n0,0,0\n", [1, 2]),
        ("0,0,0\n1,5,0.5\n2,5,1\n", [1, 2]),
        ("0,0,0\n1,0,-2\n2,0,-1\n", [1, 2]),
        ("1,5,1\n2,5,2\n3,0,0\n4,0,0\n", [1, 2]),
        ("0,0,0\n1,0,1\n2,0,2\n", [0, 1, 2]),  # an ideal inductor
        ("1,0,-3\n2,0,0\n3,0,1.6\n", [1, 2, 3]),  # sampled on its zero
    ],
)
def test_placeholder_rows(read, rows, frequency):
    assert read("f (Hz),R,X\n" + rows).frequency.tolist() == frequency


def test_placeholder_rows_in_touchstone(read):
    data = read("# Hz S RI R 50\n0 0 0\n1 0.5 0.01\n2 0.5 0.02\n3 0 0\n4 0 0\n", "a.s1p")
    assert data.frequency.tolist() == [1, 2] and "3 placeholder row(s)" in data.origin.warnings[0]


@pytest.mark.parametrize("measured", [0, 1])
def test_one_path(tmp_path, measured):
    s = low_pass().s * (np.arange(2) == measured)
    path = save(spiceplug.Response(low_pass().frequency, s, "s"), tmp_path / "a.s2p")
    with pytest.raises(spiceplug.InputError, match=r"--symmetric.*--fixture.*--one-way"):
        spiceplug.build(path)
    assert "not measured" in spiceplug.info(path)["warnings"][0]
    assert not any("not measured" in line for line in spiceplug.read(path, one_way=True).origin.warnings)
    both = spiceplug.read(path, symmetric=True).s
    np.testing.assert_array_equal(both[:, :, measured], s[:, :, measured])
    np.testing.assert_array_equal(both, both[:, ::-1, ::-1])


def test_one_path_in_decibels_and_in_a_table(read):
    assert "not measured" in read("# Hz S DB R 50\n1 -9 0 -1 -5 0 0 0 0\n2 -8 0 -2 -9 0 0 0 0\n").origin.warnings[0]
    table = "f (Hz),S11 re,S11 im,S21 re,S21 im\n1,0.1,0,0.8,0\n2,0.1,0,0.8,0\n"
    assert read(table, symmetric=True).s[0].tolist() == [[0.1, 0.8], [0.8, 0.1]]
