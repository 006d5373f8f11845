import numpy as np
import pytest

import spiceplug
from spiceplug import Response
from tests.support import low_pass, noisy

F = np.geomspace(150e3, 1e9, 801)
PIN = [("C", 12e-12), ("L", 6e-9), ("R", 3.0)]


def pin(s):
    return 3 + s * 6e-9 + 1 / (s * 12e-12)


def mounted(part, f=F, layout="series-first"):
    s = 2j * np.pi * f
    z, series, shunt, turn = part(s) + 0 * s, 0.2 + s * 4e-9, s * 1.5e-12, np.tanh(s * 1.2e-10)
    layouts = {
        "series-first": series + 1 / (shunt + 1 / z),
        "shunt-first": 1 / (shunt + 1 / (series + z)),
        "line": 60 * (z + 60 * turn) / (60 + z * turn),
    }
    return Response(f, layouts[layout], "z")


def standards(f=F, layout="series-first"):
    return {"open": mounted(lambda s: 1e30, f, layout), "short": mounted(lambda s: 1e-30, f, layout)}


def blocked(s):
    return pin(s) + 1 / (s * 6.8e-9)


@pytest.mark.parametrize("layout", ["series-first", "line", "shunt-first"])
@pytest.mark.parametrize("grid", [F, np.geomspace(1e5, 1.1e9, 151), np.linspace(1e5, 1e9, 101)])
def test_the_pin_comes_back_from_any_layout_and_grid(layout, grid):
    data = spiceplug.read(mounted(blocked, F, layout), remove_series_c="6.8nF", **standards(grid, layout))
    np.testing.assert_allclose(data.z, pin(2j * np.pi * F), rtol=1e-4)
    assert f"taken as {layout}" in " ".join(data.origin.notes)


@pytest.mark.parametrize(("noise", "within"), [(0, 1e-3), (1e-3, 0.03)])
def test_the_pins_values_come_back(noise, within):
    files = {name: noisy(item, noise, seed) for seed, (name, item) in enumerate(standards().items(), 1)}
    model = spiceplug.build(noisy(mounted(blocked), noise), remove_series_c=6.8e-9, **files)
    found = sorted((item.kind, item.value) for item in model.circuit.elements)
    assert model.passed
    assert found == [(kind, pytest.approx(value, rel=within)) for kind, value in PIN]


def test_an_open_or_a_short_works_alone():
    s = 2j * np.pi * F
    shorted = spiceplug.read(Response(F, pin(s) + s * 4e-9, "z"), short=Response(F, s * 4e-9, "z"))
    opened = spiceplug.read(Response(F, 1 / (1 / pin(s) + s * 1e-12), "z"), open=Response(F, 1e12 / s, "z"))
    np.testing.assert_allclose([shorted.z, opened.z], [pin(s), pin(s)], rtol=1e-10)


def test_a_port_extension_is_removed_from_an_impedance_and_from_a_network():
    s, data = 2j * np.pi * F, low_pass()
    far = (pin(s) - 50) / (pin(s) + 50) * np.exp(-2 * s * 3e-10)
    np.testing.assert_allclose(spiceplug.read(Response(F, 50 * (1 + far) / (1 - far), "z"), delay="300ps").z, pin(s))
    late = Response(data.frequency, data.s * np.exp(-4j * np.pi * data.frequency * 3e-10)[:, None, None], "s")
    np.testing.assert_allclose(spiceplug.read(late, delay="300ps").s, data.s, atol=1e-12)


def test_where_mostly_noise_is_left_there_is_a_warning_and_the_fit_discounts_it():
    s = 2j * np.pi * F
    model = spiceplug.build(noisy(Response(F, 0.5 + s * 5e-9 + 1 / (s * 1e-9), "z"), 1e-3), remove_series_c="1nF")
    assert "mostly noise at 150 kHz to" in model.warnings[0]
    assert "unweighted" in model.netlist
    assert {item.kind: item.value for item in model.circuit.elements} == pytest.approx({"R": 0.5, "L": 5e-9}, rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"open": standards()["short"], "short": standards()["open"]}, "swapped"),
        ({"open": standards()["short"]}, "is it the short"),
        ({"short": standards()["open"]}, "is it the open"),
        ({"open": standards(F[100:])["open"]}, "--band"),
        ({"open": low_pass()}, "two-terminal"),
    ],
)
def test_wrong_standards_are_refused(options, cause):
    with pytest.raises(spiceplug.InputError, match=cause):
        spiceplug.read(mounted(blocked), **options)
