"""A long part in time: a step and a pulse in ngspice's transient, against the responses that the data implies."""

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.errors import SimulationFailed
from spiceplug.core.response import Response
from spiceplug.core.units import format_error, format_quantity
from spiceplug.core.verdict import Finding
from spiceplug.core.views import DcPoint
from spiceplug.measurement.echoes import stray_start
from spiceplug.measurement.length import length_of
from spiceplug.measurement.readings import Pairs
from spiceplug.measurement.step import edge, fastest_rise, step_response
from spiceplug.runtime import progress
from spiceplug.simulation.ports import PortBench

AIM, LIMIT = 0.02, 0.1  # of the height of the largest response
_SPAN = 2.5  # delays: the echo from the far end comes back in that time
_RISES = 150  # in the span, at most: a slower edge bounds the length of the run
_STEPS = 8  # in a rise time
_SETTLED = 0.5  # periods of the first frequency: later than this, a step is made of what lies below the sweep
_JUMP = 0.2  # in |S|: more than loss explains, as at a DC block whose corner is not measured
_WIDTH = 2  # of the pulse, in rise times


def waveforms(bench: PortBench, data: Response, dc: DcPoint, pairs: Pairs | None, binding: bool) -> list[Finding]:
    """Nothing for a part that is not long. Only a `binding` miss that the data cannot be blamed for fails."""
    length = length_of(data)
    if not length.long or bench.model.ac_only:
        return []
    (mix, driven), smooth = _waves(data, pairs), data.select(np.arange(int(stray_start(data) > 0), len(data.frequency)))
    rise = max(fastest_rise(data.frequency), _SPAN * length.delay / _RISES)
    times = np.arange(0, _SPAN * length.delay + (_WIDTH + 4) * rise, rise / _STEPS)
    frequency, s = smooth.frequency, smooth.s
    if frequency[0] > 0 and dc.s is not None:
        frequency, s = np.append(0, frequency), np.concatenate([dc.s[None], s])
    step = step_response(frequency, s @ mix[:, 0] @ mix, times, rise)
    late = np.pad(step, ((_WIDTH * _STEPS, 0), (0, 0)))[: len(times)]
    drives = {"step": (edge(times, rise), step)}
    drives["pulse"] = (drives["step"][0] - edge(times - _WIDTH * rise, rise), step - late)
    errors = {}
    for name, (wave, wanted) in drives.items():
        progress.report(f"simulating a {name}")
        try:
            found = bench.outgoing(times, wave, mix[:, 0]) @ mix
        except SimulationFailed as failure:
            return [Finding("in time", False, str(failure), binding)]
        errors[name] = float(np.abs(found - wanted).max() / max(np.abs(wanted).max(), 0.1 * wave.max()))
    worst = max(errors.values())
    sizes = [format_error(max(float(f"{error:.2g}"), 1e-4), "relative") for error in errors.values()]
    edges = f"{format_quantity(rise, 's', 2)} edges into {driven}"
    detail = f"a step is within {sizes[0]} of its height, and a pulse within {sizes[1]} ({edges})"
    doubt = _doubt(frequency, s, dc, float(times[-1])) if worst > AIM else ""
    return [
        Finding(
            "in time", worst <= AIM, f"{detail}. {doubt}" if doubt else detail, binding and worst > LIMIT and not doubt
        )
    ]


def _waves(data: Response, pairs: Pairs | None) -> tuple[Array, str]:
    """The waves that are compared, as columns of port amplitudes, and the name of the first, which is driven."""
    one = np.eye(data.ports)
    if not pairs:
        return one, "port 1"
    mix = np.column_stack([one[plus - 1] - one[minus - 1] for plus, minus in pairs]) / np.sqrt(2)
    return mix, f"the pair {pairs[0][0]},{pairs[0][1]}"


def _doubt(frequency: Array, s: Array, dc: DcPoint, span: float) -> str:
    """Why the data does not fix a step, if it does not."""
    first = int(frequency[0] == 0)
    gap = f"between DC and {format_quantity(frequency[first], 'Hz')}"
    if dc.s is None:
        why = "it does not show what the part is at DC"
    elif frequency[first] * span > _SETTLED:
        why = f"it has no point {gap}"
    elif np.abs(np.abs(s[first]) - np.abs(dc.s)).max() > _JUMP:
        why = f"it changes too much {gap}"
    else:
        return ""
    return f"The data does not fix a step, because {why}"
