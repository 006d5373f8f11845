"""The columns of a bench's table."""

import numpy as np

from spiceplug.core.units import format_quantity

# Each column's name for people, and its unit.
COLUMNS = {
    "frequency_hz": ("frequency", "Hz"),
    "pin_voltage_peak_v": ("pin voltage", "V"),
    "pin_current_peak_a": ("pin current", "A"),
    "absorbed_power_w": ("absorbed", "W"),
    "reflected_power_w": ("reflected", "W"),
    "probe_voltage_peak_v": ("probe peak", "V"),
    "dc_shift_v": ("DC shift", "V"),
    "probe_min_v": ("lowest", "V"),
    "probe_max_v": ("highest", "V"),
    "immunity_dbm": ("immunity", "dBm"),
    "receiver_voltage_peak_v": ("receiver", "V"),
    "transfer_db": ("from the pin", "dB"),
    "source_transfer_db": ("from the source", "dB"),
}


def column_cell(column: str, value: float) -> str:
    """One value, for people."""
    unit = COLUMNS[column][1]
    if not np.isfinite(value):
        return "no result" if np.isnan(value) else "not reached" if value > 0 else "none"
    return f"{value:.1f} {unit}" if unit.startswith("dB") else format_quantity(value * (abs(value) > 1e-15), unit)
