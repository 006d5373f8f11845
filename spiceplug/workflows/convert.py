"""`convert`: any input as a clean table or as Touchstone."""

import os
from pathlib import Path
from typing import Any

from spiceplug.core.errors import input_error
from spiceplug.core.response import Response
from spiceplug.measurement.export import clean_table, touchstone
from spiceplug.options.modelling import Options
from spiceplug.options.settings import parse_settings
from spiceplug.runtime.files import StrPath, require_writable, write_atomically
from spiceplug.workflows.loading import as_response, load


def convert(source: Any, output: StrPath, **options: Any) -> Response:
    """Write `source` to `output`, whose extension picks the form, and return what was written."""
    settings = parse_settings(Options, "convert", options)
    inputs = (source, settings.open, settings.short)
    require_writable(output, *(path for path in inputs if isinstance(path, str | os.PathLike)))
    data = as_response(load(source, settings), settings)
    suffix = Path(output).suffix.lower()
    if suffix != f".s{data.ports}p" and not (suffix == ".csv" and data.two_terminal):
        raise input_error(str(output), _what_to_write(data))
    write_atomically(output, clean_table(data) if suffix == ".csv" else touchstone(data))
    return data


def _what_to_write(data: Response) -> str:
    if data.two_terminal:
        return "the data is one impedance; name the output .csv or .s1p"
    advice = f"the data is a {data.ports}-port; name the output .s{data.ports}p"
    return advice + (", or give --fixture to write one part as .csv or .s1p" if data.ports == 2 else "")
