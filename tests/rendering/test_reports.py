import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import spiceplug
from spiceplug import Response
from tests.matrices import case
from tests.support import COIL, coil, noisy, save

NASTY = """<script>alert(1)<\\script> "it's" & {{ 7*7 }}"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.source = [], "", Path(path).read_text()
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    @property
    def panels(self):
        return {p["title"]: p for p in json.loads(re.search(r'id="panels">(.*?)</script>', self.source)[1])}


def test_a_report_holds_the_data_the_simulation_and_the_parts_and_fetches_nothing(cli):
    assert (
        cli("build", save(coil(), Path("a.csv")), "--report", "a.html", "--plot", "a.svg", "--tol", "1e-6").status == 0
    )
    page = Page("a.html")
    for trace in page.panels["Magnitude of Z"]["traces"]:
        np.testing.assert_allclose(trace["y"], np.abs(coil().z), rtol=1e-5)
    assert all(words in page.text for words in ("a passed", "Schematic", "10 pF", Path("a.cir").read_text()))
    assert {value for _, given in page.tags for key, value in given.items() if key in ("src", "href")} == {"data:,"}
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")


def test_names_stay_text_in_reports_and_junit(cli):
    data = save(noisy(coil(), 0.1), Path(f"{NASTY}\x1b.csv"))
    Path("a.cir").write_text(COIL.replace("coil", "<b>&'"))
    Path("b.cir").write_text(COIL)
    Path("suite.toml").write_text('[[case]]\ndata = "*.csv"\nmodel = "b.cir"\n')
    assert cli("check", "b.cir", data, "--report", "a.html", "--junit", "a.xml", "--plot", "a.png").status == 1
    assert cli("run", "suite.toml", "--report", "pages", "--junit", "b.xml").status == 1
    for path, scripts in (("a.html", 2), ("pages/index.html", 0)):
        page = Page(path)
        assert NASTY in page.text and [tag for tag, _ in page.tags].count("script") == scripts
    assert all(NASTY in ElementTree.parse(path).find(".//testcase").get("name") for path in ("a.xml", "b.xml"))
    cli("check", "a.cir", data, "--report", "c.html")
    assert "<b>&'" in Page("c.html").text and "b" not in [tag for tag, _ in Page("c.html").tags]


def test_a_model_that_cannot_run_still_gets_its_report(tmp_path):
    result = spiceplug.check(COIL.replace("R2 p n 5k", "V1 p n 0\nV2 p n 0"), coil())  # a loop of shorts
    assert "could not run this model" in Page(result.write_report(tmp_path / "a.html")).text
    assert result.write_plot(tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_large_network_shows_a_map_and_its_worst_entries(tmp_path):
    values = np.tile(0.5 * np.eye(32, dtype=complex), (50, 1, 1))
    values[::2, 20, 7] = values[::2, 7, 20] = 0.01
    model = spiceplug.build(Response(np.arange(1, 51) * 1e6, values, "s"))
    page = Page(model.write_report(tmp_path / "a.html"))
    assert page.panels["Magnitude of S"]["traces"][0]["name"] == "S21,8 data"
    assert [tag for tag, _ in page.tags].count("rect") == 32 * 32 and len(page.source) < len(model.netlist) + 300_000


def test_a_phase_around_180_degrees_is_drawn_in_one_piece(tmp_path):
    degrees = np.linspace(190, 170, 21)
    values = 0.5 * np.exp(1j * np.radians(degrees))[:, None, None] * np.ones((2, 2))
    model = spiceplug.build(Response(np.linspace(1e9, 2e9, 21), values, "s"), order=4)
    assert Page(model.write_report(tmp_path / "a.html")).panels["Phase"]["traces"][0]["y"] == pytest.approx(degrees)


def test_a_matrix_shows_its_roots_with_the_loss_of_q(tmp_path):
    band = {"center": 1e9, "bandwidth": 1e7, "q": 1000}
    page = Page(spiceplug.build(case("elliptic3"), **band).write_report(tmp_path / "a.html"))
    poles = page.panels["Poles and zeros in the s plane"]["traces"][0]
    np.testing.assert_allclose(poles["x"], spiceplug.poles(case("elliptic3")).poles.real - 0.1, rtol=1e-6)
    assert "Couplings" in page.text


def test_a_bench_report_and_the_notebook_forms(tmp_path):
    result = spiceplug.dpi(COIL, limit=5)
    assert "The limit is crossed" in Page(result.write_report(tmp_path / "a.html")).text
    assert all("data:image/png" in item._repr_html_() for item in (result, spiceplug.build(coil())))
