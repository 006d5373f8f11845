import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spiceplug
from tests.filters import BANDWIDTH, CENTER, chebyshev, coupled, distance, header_matrix, matrix_of, measured
from tests.support import FIXTURES, coil, low_pass, save

SWEEP, DESIGN = FIXTURES / "filter/measured.s2p", FIXTURES / "filter/design.txt"
BAND = "--center", "2GHz", "--bandwidth", "40MHz"
KU = {"order": 10, "center": 11544.8e6, "bandwidth": 65.1e6}


def test_the_matrix_is_read_by_poles_build_and_check(cli):
    facts = cli("extract", SWEEP, *BAND, "-o", "m.json", "--json").json
    written = json.loads(Path("m.json").read_text())
    assert facts["passed"]
    assert (written["matrix"], written["matrix_imag"]) == (facts["matrix"], facts["matrix_imag"])
    assert len(cli("poles", "m.json", "--json").json["poles_hz"]) == 6
    assert cli("build", "m.json", "--method", "coupling").status == 0
    assert cli("check", "m.cir", "m.json", *BAND).status == 0
    data = spiceplug.read(SWEEP)
    again = spiceplug.check("m.cir", data).verdict.simulated
    assert np.abs(again.s) == pytest.approx(np.abs(data.s), abs=1e-3)


def test_a_matrix_files_band_gives_way_to_the_options_and_must_be_a_frequency(cli):
    document = {"matrix": chebyshev(1).tolist(), "center": "1GHz", "bandwidth": 1e7}
    Path("m.json").write_text(json.dumps(document))
    assert cli("poles", "m.json", "--json").json["poles_hz"] == pytest.approx([1e9])
    assert cli("poles", "m.json", "--center", "3GHz", "--json").json["poles_hz"] == pytest.approx([3e9])
    Path("m.json").write_text(json.dumps(document | {"bandwidth": -1}))
    assert 'm.json: "bandwidth": must be above 0' in cli("poles", "m.json").err


def test_the_output_and_the_report_name_what_to_tune(cli, tmp_path):
    sweep = tmp_path / "a&<b>.s2p"
    sweep.write_bytes(SWEEP.read_bytes())
    done = cli("extract", sweep, *BAND, "--compare", DESIGN, "--report", "r.html", "--plot", "p.svg")
    assert done.status == 0
    assert re.search(r"to tune.*\n  resonator 3 .* -5\.99\d +raise", done.out)
    page = Path("r.html").read_text()
    panels = json.loads(re.search(r'id="panels">(.*?)</script>', page)[1])
    assert "<b>" not in page
    assert ">+0.3</text>" in page
    assert {"S21 measured", "S21 ngspice", "S21 design"} < {trace["name"] for trace in panels[0]["traces"]}
    delays = {trace["name"]: np.array(trace["y"], float) for trace in panels[1]["traces"]}
    assert np.nanmedian(np.abs(delays["measured"] / delays["ngspice"] - 1)) < 0.01


def test_the_verdict_is_ngspices(monkeypatch):
    from spiceplug.extraction import extract

    render = extract.render_subcircuit
    monkeypatch.setattr(
        extract, "render_subcircuit", lambda *given: re.sub(r"\nR3 .*", "\nR3 n3 ref 200", render(*given))
    )
    assert not spiceplug.extract(SWEEP).passed


def test_a_failed_matrix_says_so_and_is_not_printed(cli):
    done = cli("extract", SWEEP, "--order", 5, "-o", "m.json")
    assert done.status == 1
    assert "try --order 6" in done.out
    assert "3-4" not in done.out
    assert "FAILED" in json.loads(Path("m.json").read_text())["note"]


def band_stop():
    data = measured(chebyshev(3))
    return replace(data, values=data.values[:, ::-1])


def noise():
    data = measured(chebyshev(3), points=60)
    return replace(data, values=np.random.default_rng(0).normal(size=(60, 2, 2, 2)) @ [0.2, 0.2j])


@pytest.mark.parametrize(
    ("data", "words", "said"),
    [
        (low_pass, (), "no band-pass filter"),
        (band_stop, (), "band-stop"),
        (noise, (), "noise"),
        (lambda: measured(chebyshev(5), span=(-3, 0.3)), (), "does not cover the pass band"),
        (lambda: measured(chebyshev(5), span=(2, 5)), BAND, "does not cover the pass band"),
        (lambda: measured(chebyshev(5), points=7), (), "at least 12"),
        (lambda: measured(chebyshev(5)), ("--bandwidth", "40"), "does not fit --bandwidth 40 Hz"),
        (lambda: measured(chebyshev(5)), ("--order", 5, "--compare", DESIGN), "has 6 resonators, but --order is 5"),
        (lambda: measured(chebyshev(5)), ("--order", 5, "--zeros", 6), "at most 5"),
        (lambda: measured(chebyshev(5)), ("--topology", "foldet"), "did you mean 'folded'"),
        (lambda: measured(chebyshev(5)), ("--compare", SWEEP), "not a coupling matrix"),
        (lambda: measured(chebyshev(5)), ("--compare", FIXTURES / "coupling/three_port.json"), "3 port(s)"),
        (lambda: measured(chebyshev(5)), ("--compare", "d.json", "-o", "d.json"), "d.json"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, data, words, said):
    save(data(), Path("data.s2p"))
    Path("d.json").write_text(json.dumps({"matrix": chebyshev(5).tolist()}))
    done = cli("extract", "data.s2p", *words)
    assert done.status == 2
    assert said in done.err


def test_an_impedance_or_a_matrix_is_no_filter_sweep():
    for source in (coil(), matrix_of(chebyshev(3))):
        with pytest.raises(spiceplug.InputError, match="two-port"):
            spiceplug.extract(source)


def test_a_spurious_pass_band_is_left_out():
    matrix = coupled(chebyshev(4), {(2, 2): 0.1})
    near, far = measured(matrix), measured(chebyshev(2), center=3 * CENTER, bandwidth=20 * BANDWIDTH, span=(-4, 0.5))
    both = spiceplug.Response(np.r_[0, near.frequency, far.frequency], np.r_[[np.eye(2)], near.s, 0.99 * far.s], "s")
    result = spiceplug.extract(both, center=CENTER, bandwidth=BANDWIDTH)
    assert distance(result.matrix.matrix.real, matrix) < 1e-5


def test_real_filters(corpus):
    design = header_matrix(corpus / "filters/ku10_design.s2p")
    for name in ("ku10_initial", "ku10_res3_detuned"):
        result = spiceplug.extract(corpus / f"filters/{name}.s2p", compare=matrix_of(design), **KU)
        data = spiceplug.read(corpus / f"filters/{name}.s2p")
        near = np.abs(data.frequency - KU["center"]) < KU["bandwidth"]
        errors = (np.abs(result.verdict.simulated.s) - np.abs(data.s))[near, :, 0]
        assert result.passed
        assert np.sqrt(np.mean(errors**2, axis=0)).max() < 0.009
    assert result.tuning[0].name == "resonator 3"
    for name, order in (("coax9_1950mhz_hfss_S1", 9), ("ku8_12316mhz", 8)):
        result = spiceplug.extract(corpus / f"filters/{name}.s2p")
        assert (result.passed, result.order) == (True, order)
    # The sweep is centred 196 kHz below what its header says, so the centre is left to be found.
    result = spiceplug.extract(corpus / "filters/ku10_design.s2p", bandwidth=KU["bandwidth"])
    assert distance(result.matrix.matrix.real, design) < 1e-3
