"""Quantities as engineers type and read them."""

import math
import re

from spiceplug.core.errors import InputError

PREFIXES = {
    "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0,
    "k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9, "T": 12,
}  # fmt: skip
_PRINTED = dict(zip(range(-18, 15, 3), ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True))
_SPELLINGS = {"Ω": ("ohms", "ohm", "Ω", "\u2126")}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,4}))?\s*(\S*)")


def parse_quantity(given: str | float, unit: str = "") -> float:
    """`150kHz`, `1e9`, `6.8n`, `6.8 nF` or `1%` as a number. A unit other than `unit` is refused."""
    match = _QUANTITY.fullmatch(str(given).strip())
    exponent = _exponent(match[3], unit) if match else None
    if match is None or exponent is None:
        example = {"": "0.01 or 1%", "Hz": "150kHz or 1e9", "F": "6.8nF", "s": "120ps"}.get(unit, f"1.5{unit}")
        raise InputError(f"cannot read {str(given)!r} as a quantity; write it like {example}")
    value = float(f"{match[1]}e{int(match[2] or 0) + exponent}")
    if not math.isfinite(value):
        raise InputError(f"{str(given)!r} is too large")
    return value


def _exponent(suffix: str, unit: str) -> int | None:
    if suffix == "%":
        return None if unit else -2
    if unit == "Hz" and suffix in ("mhz", "ghz"):  # typed all in lower case, nobody means millihertz
        return PREFIXES[suffix[0].upper()]
    if suffix in PREFIXES:
        return PREFIXES[suffix]
    for spelling in _SPELLINGS.get(unit, (unit,)):
        if spelling and suffix.lower().endswith(spelling.lower()):
            return PREFIXES.get(suffix[: -len(spelling)])
    return None


def format_quantity(value: float, unit: str = "", digits: int = 4) -> str:
    """`4.5 nF` for 4.5e-9."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {unit}".strip()
    rounded = float(f"{value:.{digits}g}")
    exponent = 3 * math.floor(math.log10(abs(rounded)) / 3)
    if exponent not in _PRINTED:
        return f"{rounded:.{digits}g} {unit}".strip()
    return f"{rounded / 10.0**exponent:.{max(digits, 3)}g} {_PRINTED[exponent]}{unit}".strip()


def format_band(low: float, high: float) -> str:
    first, last = format_quantity(low, "Hz"), format_quantity(high, "Hz")
    return first if low == high else f"{first} to {last}"


def format_error(value: float, metric: str) -> str:
    """Relative errors read best in percent, and errors in S as plain numbers."""
    if metric == "relative" and 1e-5 <= value < 1e4:
        return f"{100 * value:.3g}%" if value < 9.9 else f"{100 * value:.0f}%"
    return f"{value:.3g}"


def format_complex(value: complex) -> str:
    """Fixed decimals and a place for the sign, so that roots line up in a column."""
    real, imaginary = round(value.real, 6) + 0.0, round(value.imag, 6) + 0.0
    return f"{real: .6f} {'-' if imaginary < 0 else '+'} {abs(imaginary):.6f}j"


NEGLIGIBLE_VIEW = 1e-5  # rounding noise is not quoted, so that a netlist's header is the same on every machine


def format_view(error: float) -> str:
    return "within 0.001%" if error < NEGLIGIBLE_VIEW else format_error(float(f"{error:.2g}"), "relative")
