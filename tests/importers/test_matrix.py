"""Coupling matrices in every form. All data is synthetic."""

import io
import json

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

M = np.array(
    [
        [0, 1.08, 0, 0, 0],
        [1.08, 0.1, 0.9, -0.25, 0],
        [0, 0.9, -0.3, 0.9, 0],
        [0, -0.25, 0.9, 0.1, 1.2],
        [0, 0, 0, 1.2, 0],
    ]
)
LOSSY = M - 0.02j * np.diag([0, 1, 1, 1, 0])
LABELS = ["S", "1", "2", "3", "L"]


def cells(matrix=M, form="{:g}", top=None, side=None):
    rows = [[form.format(value) for value in row] for row in matrix.tolist()]
    rows = [[label, *row] for label, row in zip(side, rows, strict=True)] if side else rows
    return [top, *rows] if top else rows


def grid(separator=",", **how):
    return "".join(separator.join(row) + "\n" for row in cells(**how))


def saved(write, value, **how):
    write(stream := io.BytesIO(), value, **how)
    return stream.getvalue()


def sheet(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return saved(lambda stream, _: book.save(stream), None)


def document(**more):
    return json.dumps({"matrix": M.tolist(), **more})


REAL = {
    **{f"separator {mark!r}": grid(mark) for mark in (",", ";", "\t", "   ", ", ")},
    **{f"decimal comma {mark!r}": grid(mark).replace(".", ",") for mark in (";", "\t", " ")},
    "quoted decimal comma": grid(form='"{:.2f}"').replace(".", ","),
    "labels": grid(top=["", *LABELS], side=LABELS),
    "labels and spaces": grid(" ", top=LABELS, side=LABELS),
    "corner": grid(";", top=["M", "Source", "R1", "R2", "R3", "Load"], side=["Source", "R1", "R2", "R3", "Load"]),
    "labels as decimals": grid(top=["", "S", "1e0", "2e0", "3e0", "L"], side=["S", "1.00", "2.00", "3.00", "L"]),
    "top labels": grid(top=LABELS),
    "side labels": grid(side=LABELS),
    "pandas": grid(top=["", *"01234"], side=list("01234")),
    "titles": "Filter 3, centre frequency 2.4 GHz\nOrder,3\nBandwidth,40\n\n" + grid() + "\nChecked by A. N. Other\n",
    "titles and spaces": "Order 3\n% a comment 1 2\n" + grid(" "),
    "empty margins": "".join(f",{line},,\n" for line in grid().splitlines()) + ",,,,,,,\n",
    "matlab": "M = [" + grid(" ").replace("\n", "; ") + "];\n",
    "matlab display": "M =\n\n   1.0e-03 *\n\n" + grid("   ", matrix=1000 * M),
    "python": repr(M),
    "list of rows": json.dumps(M.tolist(), indent=1),
    "utf-16": grid("\t").replace("-", "\u2212").encode("utf-16"),
    "json": document(version=1, note="a note"),
    "toml": f"matrix = {M.tolist()}\n",
    "xlsx": sheet(
        [
            ["A title"],
            [],
            [None, "S", 1, 2, 3, "L"],
            *([label, *row] for label, row in zip(["S", 1, 2, 3, "L"], M.tolist(), strict=True)),
        ]
    ),
    "npy": saved(np.save, np.asfortranarray(M)),
    "mat": saved(scipy.io.savemat, {"f0": 2.4e9, "coupling": M, "title": "abc"}, do_compression=True),
    "mat with several": saved(scipy.io.savemat, {"R": np.eye(5), "M": M}),
    "sparse mat": saved(scipy.io.savemat, {"M": scipy.sparse.csc_array(M)}),
}
COMPLEX = {
    "j": grid(matrix=LOSSY),
    "i": grid(";", matrix=LOSSY).replace("j", "i").replace(".", ","),
    "spaced": grid("   ", matrix=LOSSY, form="{0.real:.4f} {0.imag:+.4f}i")
    .replace(" +", " + ")
    .replace(" -0.02", " - 0.02"),
    "j first": grid(" ", matrix=LOSSY).replace("-0.02j", "-j0.02"),
    "savetxt": saved(np.savetxt, LOSSY),
    "octave": "# Created by Octave\n# rows: 5\n" + grid(" ", matrix=LOSSY, form="({0.real:g},{0.imag:g})"),
    "json": document(matrix_imag=LOSSY.imag.tolist()),
    "npy": saved(np.save, LOSSY),
    "mat": saved(scipy.io.savemat, {"M": LOSSY}),
}


@pytest.mark.parametrize(
    ("content", "expected"),
    [pytest.param(content, M, id=form) for form, content in REAL.items()]
    + [pytest.param(content, LOSSY, id=f"complex {form}") for form, content in COMPLEX.items()],
)
def test_a_matrix_saved_another_way_is_the_same(read, content, expected):
    found = read(content, "m.txt")
    assert found.matrix == pytest.approx(expected, abs=1e-15)
    assert (found.ports, found.capacitors.tolist(), found.origin.warnings) == ((0, 4), [0, 1, 1, 1, 0], ())


def test_the_oldest_mat_format(read):
    assert read(saved(scipy.io.savemat, {"M": M}, format="4"), "m.mat").matrix.tolist() == M.tolist()


def test_a_sparse_mat_with_wrong_indices_does_not_crash(read, refusal):
    content = saved(scipy.io.savemat, {"M": (sparse := scipy.sparse.csc_array(M))})
    starts, rows = sparse.indptr.astype("<i4").tobytes(), sparse.indices.astype("<i4").tobytes()
    assert "damaged" in refusal(content.replace(rows, np.full(sparse.nnz, 2**30, "<i4").tobytes()))
    assert not read(content.replace(starts, np.array([0, 2**30, 0, 0, 0, 0], "<i4").tobytes())).matrix.any()


def test_terminations_make_an_n_by_n_matrix_the_same_filter(read):
    found = read(grid(matrix=M[1:4, 1:4]), terminations=(1.08**2, 1.2**2))
    assert found.matrix == pytest.approx(M)
    assert (found.ports, found.order) == ((0, 4), 3)
    assert "--terminations" in read(grid(matrix=M[1:4, 1:4])).origin.warnings[0]


def test_labels_and_options_name_the_ports_and_the_non_resonating_nodes(read):
    order, labels = [4, 0, 1, 2, 3], ["L", "S", "1", "NRN", "3"]
    moved = M[np.ix_(order, order)]
    for found in (read(grid(matrix=moved, top=labels)), read(grid(matrix=moved), ports="2,1", non_resonating="4")):
        assert (found.ports, found.capacitors.tolist()) == ((1, 0), [0, 0, 1, 0, 1])


def test_a_triangle_with_empty_cells_is_mirrored_with_a_warning(read):
    found = read(
        sheet([[value if j >= i else None for j, value in enumerate(row)] for i, row in enumerate(M.tolist())])
    )
    assert found.matrix.tolist() == M.tolist()
    assert "10 empty" in found.origin.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (grid().replace("-0.25", "0.25", 1), "entry (2,4) is 0.25 but entry (4,2) is -0.25"),
        (grid().replace("-0.3", "nan"), "entry (3,3)"),
        (grid().replace("-0.3", "oops"), "line 3: entry (3,3) is 'oops'"),
        (grid().replace("-0.3,", ""), "line 3: a coupling matrix must be square"),
        (grid().replace("-0.25", "(0.25)"), "entry (2,4) is '(0.25)'"),
        (grid().replace("0", "#DIV/0!", 1), "entry (1,1)"),
        ("// a remark\n" + document(), "not valid JSON"),
        (grid(matrix=M[:4]), "must be square"),
        (grid(matrix=LOSSY.conj()), "not passive"),
        (grid(top=["", *LABELS], side=LABELS[::-1]), "labels"),
        (document(version=2, shiny=1), "upgrade spiceplug"),
        (document(version="one"), "version must be"),
        (document(port=[1, 5]), "did you mean 'ports'"),
        (document(ports=[1, 6]), "node 6"),
        (document(ports=[1.5, 5]), "whole"),
        (document(capacitors=[0, 1]), "2 capacitors for 5 nodes"),
        (document(matrix_imag=[[0]]), "one size"),
        (document()[:-1] + ', "matrix": []}', "twice"),
        (document().replace("-0.3", "true"), "entry (3,3)"),
        (document()[:-9], "not valid JSON"),
        ('{"a":' * 5000, "not valid JSON"),
        (saved(np.save, M.astype(object)), "never unpickled"),
        (saved(np.save, M)[:-8], "cut short"),
        (saved(np.save, M[:4]), "4×5"),
        (saved(scipy.io.savemat, {"A": M, "B": M}), "several square matrices ('A', 'B')"),
        (saved(scipy.io.savemat, {"M": M})[:-20], "damaged"),
        (saved(scipy.io.savemat, {"M": M}).replace(b"\x09\0\0\0\xc8", b"\x63\0\0\0\xc8"), "damaged"),
        (saved(scipy.io.savemat, {"M": M, "N": M}).replace(b"\x08\0\0\0\x06\0", b"\x08\0\0\0\x06\x08"), "damaged"),
        ("1e-3 *\n" + grid(" ").replace("0 ", "inf "), "finite"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_faulty_matrix_is_refused_with_the_entry_at_fault(refusal, content, cause):
    assert cause in refusal(content, "m.txt")
