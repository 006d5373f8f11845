"""Input past a limit is refused from its size or its header. The benchmark measures how quickly."""

import io
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

import spiceplug
from spiceplug.runtime import limits


def npy_header(size):
    np.lib.format.write_array_header_1_0(
        stream := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (size, size)}
    )
    return stream.getvalue()


def sparse_mat(size):
    scipy.io.savemat(stream := io.BytesIO(), {"M": scipy.sparse.eye_array(size).tocsc()})
    return stream.getvalue()


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def bomb():
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(limits.UNPACKED_BYTES.most + 1))
    return stream.getvalue()


CASES = {
    "a.s99999p": (lambda: "# Hz S RI R 50\n1 0 0\n", limits.PORTS),
    "ports.ts": (lambda: "[Version] 2.0\n#\n[Number of Ports] 1000000\n1 0 0\n", limits.PORTS),
    "points.ts": (lambda: "[Version] 2.0\n#\n[Number of Ports] 1\n[Number of Frequencies] 9999999999\n", limits.POINTS),
    "values.ts": (lambda: "[Version] 2.0\n#\n[Number of Ports] 500\n[Number of Frequencies] 500\n", limits.VALUES),
    "points.s1p": (lambda: "# Hz S RI R 50\n" + "1 0 0\n" * 1_000_001, limits.POINTS),
    "points.csv": (lambda: "f,r,x\n" + "1,0,0\n" * 1_000_001, limits.POINTS),
    "line.csv": (lambda: "1," * 1_000_000, limits.TABLE_LINE),
    "matrix.txt": (lambda: ("0 " * 501 + "\n") * 501, limits.MATRIX_NODES),
    "matrix.json": (lambda: '{"matrix": [' + "[0]," * 600 + "[0]]}", limits.MATRIX_NODES),
    "matrix.npy": (lambda: npy_header(100_000), limits.MATRIX_NODES),
    "matrix.mat": (lambda: sparse_mat(20_000), limits.MATRIX_NODES),
    "far.xlsx": (far_cell, limits.TABLE_CELLS),
    "bomb.xlsx": (bomb, limits.UNPACKED_BYTES),
    "many.toml": (lambda: "[[series]]\n" * 201, limits.RESONANCES),
}


@pytest.mark.parametrize("name", CASES)
def test_input_past_a_limit_is_refused_in_little_memory(refusal, name):
    make, limit = CASES[name]
    content = make()
    tracemalloc.start()
    try:
        message = refusal(content, name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert f"{limit.what} than the limit of {limit.most:,}" in message
    assert peak < 30e6


def test_a_large_file_within_the_limits_is_read_whatever_its_extension(read):
    points = "".join(f"{f} " + ("0.1250000 " * 8 + "\r\n") * 100 + "! 1 2 3\r\n" for f in range(1, 140))
    data = read(f"# Hz S RI R 50\r\n{points}".encode("utf-16"), "a.s1p")
    assert (data.values.shape, set(data.values.ravel())) == ((139, 20, 20), {0.125 + 0.125j})


def test_formatting_far_from_the_data_does_not_count(read):
    book = openpyxl.Workbook()
    for row in (["f (Hz)", "R", "X"], [1, 2, 3]):
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.00"
    book.save(stream := io.BytesIO())
    assert read(stream.getvalue(), "a.xlsx").z.tolist() == [2 + 3j]


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.s2p").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES.most + 1)
    with pytest.raises(spiceplug.InputError, match="more bytes than the limit"):
        spiceplug.read(tmp_path / "a.s2p")
