"""Two-ports that were measured in one direction only. Such an analyser fills the other two entries with zeros."""

from dataclasses import replace

import numpy as np

from spiceplug.core.errors import InputError, input_error
from spiceplug.core.response import Response
from spiceplug.options.modelling import Options

_NOTHING = 1e-9  # −180 dB and below is how a file in decibels writes zero


def completed(data: Response, options: Options) -> Response:
    """With `--symmetric`, the direction that was measured stands for both."""
    if not options.symmetric:
        return data
    if options.one_way:
        raise InputError("--symmetric and --one-way contradict each other; give one of them")
    if data.ports != 2:
        raise input_error(data.origin.name, f"--symmetric needs a two-port, and this has {data.ports} port(s)")
    s, absent = data.values, _absent_port(data)
    back, through = (s[:, 1, 1], s[:, 0, 1]) if absent == 1 else (s[:, 0, 0], s[:, 1, 0])
    note = "S11 and S21 are taken to equal S22 and S12" if absent == 1 else "S22 and S12 are taken to equal S11 and S21"
    same = absent or np.array_equal(s, s[:, ::-1, ::-1])
    origin = data.origin.noting(note) if same else data.origin.warning(f"{note}, although the file has its own")
    return replace(data, values=np.array([[back, through], [through, back]]).transpose(2, 0, 1), origin=origin)


def unmeasured(data: Response, options: Options) -> str | None:
    """What to say of a two-port that lacks a direction, unless the user has said that it is so."""
    if options.one_way or data.ports != 2 or not (port := _absent_port(data)):
        return None
    return (
        f"{'S12 and S22' if port == 2 else 'S21 and S11'} are zero at every frequency, so they were not measured; "
        "--symmetric takes them from the other direction, --fixture series or shunt reads one part from S21, "
        "and --one-way says that the device truly is so"
    )


def _absent_port(data: Response) -> int | None:
    """The port, from 1, that was never driven. Zeros in a file of decibels read as exactly 1."""
    empty = [bool((np.abs(waves) <= _NOTHING).all() or (waves == 1).all()) for waves in data.values.transpose(2, 0, 1)]
    return empty.index(True) + 1 if sum(empty) == 1 else None
