"""How long a part is, electrically."""

from dataclasses import dataclass

import numpy as np

from spiceplug.core.response import Response

LONG = 5  # periods: beyond this, impedances are a comb of resonances and weak couplings a thicket of echoes
_HAS_PHASE = 0.02  # the phase of a smaller S is mostly noise
_STEADY = 0.5  # of the phase that it winds: a filter owes more than this to peaks of group delay, and a line less


@dataclass(frozen=True)
class Length:
    """The delay of the longest path in seconds, and how many periods its phase turns through in the sweep."""

    delay: float = 0.0
    periods: float = 0.0

    @property
    def long(self) -> bool:
        return self.periods > LONG


def length_of(data: Response) -> Length:
    """From the median group delay of each port's two strongest transmissions, or of a one-port's reflection."""
    if len(data.frequency) < 3:
        return Length()
    s, steps = data.s, np.diff(data.frequency)
    strength = np.abs(s).mean(axis=0) * (1 - np.eye(data.ports))
    strongest = np.argsort(-strength, axis=0)[: int(np.clip(data.ports - 1, 1, 2))]
    longest = Length()
    for path in s[:, strongest, np.arange(data.ports)].reshape(len(s), -1).T:
        seen = np.minimum(np.abs(path[1:]), np.abs(path[:-1])) > _HAS_PHASE
        if not seen.any():
            continue
        delays = -np.angle(path[1:] * path[:-1].conj())[seen] / (2 * np.pi * steps[seen])
        order = np.argsort(delays)
        widths = np.cumsum(steps[seen][order])
        delay = float(delays[order[np.searchsorted(widths, widths[-1] / 2)]])
        periods = delay * float(widths[-1])
        if periods > max(longest.periods, _STEADY * float(delays @ steps[seen])):
            longest = Length(delay, periods)
    return longest
