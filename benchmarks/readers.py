"""How exact, quick and lean the readers are, and how quickly they refuse what is too large.

python -m benchmarks.readers [CORPUS]
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import spiceplug
from benchmarks.common import best_time, isolated, print_head, print_row
from spiceplug.runtime import limits

MEMORY_CAP = 2 << 30
OPTION_LINE = "# Hz S RI R 50\n"


def accuracy(corpus: Path) -> None:
    print_head("table", "points", "largest relative error", "read, ms")
    for twin in sorted((corpus / "parts_clean").glob("*.csv")):
        path = next((corpus / "parts").glob(f"{twin.stem}.*"))
        data, wanted = spiceplug.read(path), np.loadtxt(twin, delimiter=",", skiprows=1)
        error = max(
            np.abs(data.z / (wanted[:, 1:] @ [1, 1j]) - 1).max(), np.abs(data.frequency / wanted[:, 0] - 1).max()
        )
        print_row(path.name, len(wanted), float(error), 1e3 * best_time(lambda path=path: spiceplug.read(path)))


def write_sweep(path: Path, rows: int, header: str, form: str) -> None:
    f = np.linspace(1e5, 1e9, rows)
    z = 1 / (1 + 1j * f / 1e8)
    np.savetxt(path, np.column_stack([f, z.real, z.imag]), form, header=header, comments="", encoding="utf-8")


def processor_seconds(path: Path, reads: int) -> float:
    start = time.process_time()
    for _ in range(reads):
        spiceplug.read(path)
    return (time.process_time() - start) / reads


def peak_mib(path: Path) -> float:
    tracemalloc.start()
    spiceplug.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def scaling(folder: Path) -> None:
    """Ten reads of the small file take turns with one of the large, so that other load falls on both alike."""
    print_head("file", "rows", "processor seconds", "MiB", "time against a tenth", "memory against a tenth")
    forms = {
        "plain.csv": ("frequency_hz,re_z_ohm,im_z_ohm", "%.12g,%.12g,%.12g", (10**5, 10**6)),
        "units_in_cells.csv": ("f;R;X", "%.12g Hz;%.12g Ω;%.12g Ω", (10**5,)),
        "one_port.s1p": (OPTION_LINE.strip(), "%.12g %.12g %.12g", (10**5, 10**6)),
    }
    for name, (header, form, sizes) in forms.items():
        for rows in sizes:
            write_sweep(small := folder / f"small_{name}", rows // 10, header, form)
            write_sweep(large := folder / name, rows, header, form)
            spiceplug.read(small)  # so that no import is timed
            turns = [(processor_seconds(small, 10), processor_seconds(large, 1)) for _ in range(5)]
            (tenth, seconds), memory = np.mean(turns, axis=0).tolist(), peak_mib(large)
            print_row(name, f"{rows:,}", seconds, memory, seconds / tenth, memory / peak_mib(small))


def with_spiceplug(path: Path) -> float:
    read = spiceplug.read
    return best_time(lambda: read(path), 2)


def with_scikit_rf(path: Path) -> float:
    import skrf

    return best_time(lambda: skrf.Network().read_touchstone(str(path)), 2)


def many_ports(folder: Path) -> None:
    path, rng = folder / "plane.s64p", np.random.default_rng(0)
    with path.open("w") as stream:
        stream.write(OPTION_LINE)
        for point in range(500):
            stream.write(f"{1e6 * (point + 1)} ")
            np.savetxt(stream, rng.normal(size=(1024, 8)) / 100, "%.15e")
    print_head(f"64 ports, 500 points, {path.stat().st_size / 1e6:.0f} MB", "seconds", "peak of the process, MiB")
    print_row("spiceplug", *isolated(with_spiceplug, path))
    print_row("scikit-rf", *isolated(with_scikit_rf, path))


def repeated(head: str, piece: str, times: int) -> Callable[[Path], object]:
    return lambda path: path.write_bytes(head.encode() + piece.encode() * times)


def hollow(path: Path) -> None:
    with path.open("wb") as stream:
        stream.truncate(20 * limits.FILE_BYTES.most)


def workbook(sheet: bytes, times: int) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/workbook.xml", "<workbook/>")
            archive.writestr("xl/worksheets/sheet1.xml", b"<sheetData>" + sheet * times)

    return write


def refusals(folder: Path) -> None:
    full_row = "1.000000000000000e+06 1.000000000000000e-01 -1.000000000000000e-01\n"
    cases = {
        "bytes.s2p": hollow,
        "ports.ts": repeated(f"[Version] 2.0\n{OPTION_LINE}[Number of Ports] 100000\n", "1 0 0\n", 1),
        "points.s1p": repeated(OPTION_LINE, full_row, 2 * limits.POINTS.most),
        "values.s64p": repeated(OPTION_LINE, "1 " + ("0.12345678 " * 8 + "\n") * 1024, 4000),
        "largest.s1p": repeated(OPTION_LINE, full_row, limits.FILE_BYTES.most // len(full_row) - 1),
        "points.csv": repeated("f r x\n", full_row, limits.POINTS.most + 1),
        "largest.csv": repeated("f r x\n", full_row, limits.FILE_BYTES.most // len(full_row) - 1),
        "line.csv": repeated("", "1,", 50_000_000),
        "matrix.txt": repeated("", "0.5 " * 501 + "\n", 501),
        "wide_matrix.txt": repeated("", "0.5 " * 5000 + "\n", 5000),
        "matrix.json": lambda path: path.write_text(json.dumps({"matrix": [[0] * 2500] * 2500})),
        "unpacked.xlsx": workbook(b"<c/>" * 1000, 100_000),
        "far_cell.xlsx": workbook(b'<c r="XFD1048576"><v>1</v></c>', 1),
    }
    print_head("past a limit, under a 2 GiB cap", "MB", "exit status", "seconds, whole command", "message")
    for name, write in cases.items():
        write(path := folder / name)
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "spiceplug", "info", path],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
        )
        message = done.stderr.partition(f"{name}: ")[2].partition(";")[0] or done.stderr[-80:]
        print_row(name, round(path.stat().st_size / 1e6), done.returncode, time.perf_counter() - start, message.strip())
        path.unlink()


def main() -> None:
    if sys.argv[1:]:
        accuracy(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as folder:
        for measure in (refusals, many_ports, scaling):
            measure(Path(folder))


if __name__ == "__main__":
    main()
