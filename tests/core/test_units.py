import pytest
from hypothesis import given
from hypothesis import strategies as st

from spiceplug import InputError
from spiceplug.core.units import format_quantity, parse_quantity
from spiceplug.options.modelling import Options
from spiceplug.options.settings import parse_settings


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [("150kHz", "Hz", 150e3), ("1e9", "Hz", 1e9), ("6.8n", "F", 6.8e-9), ("6.8 nF", "F", 6.8e-9), ("1%", "", 0.01),
     ("1MHz", "Hz", 1e6), ("1mHz", "Hz", 1e-3), ("4.7µF", "F", 4.7e-6), ("1F", "F", 1.0), ("10 kohm", "Ω", 1e4)],
)  # fmt: skip
def test_quantities_are_read_as_engineers_type_them(typed, unit, value):
    assert parse_quantity(typed, unit) == value


@pytest.mark.parametrize("typed", ["", "nan", "inf", "1e999", "6.8nH", "5%", "1,5", "nF"])
def test_what_is_no_capacitance_is_refused(typed):
    with pytest.raises(InputError):
        parse_quantity(typed, "F")


@given(st.floats(1e-17, 1e14))
def test_a_printed_quantity_reads_back(value):
    assert parse_quantity(format_quantity(value, "Hz", 6), "Hz") == pytest.approx(value, rel=1e-5)


def test_a_misspelt_option_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'fixture'"):
        parse_settings(Options, "build", {"fixtur": "series"})


def test_a_band_may_be_open_at_one_end():
    assert parse_settings(Options, "build", {"band": ":1GHz"}).band == (0, 1e9)
