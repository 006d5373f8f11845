"""A sweep as a least-squares target whose cost is the mean square error of the verdict."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.metrics import Metric, error_scale, is_lossless, rms_error
from spiceplug.core.response import Z0, Response
from spiceplug.synthesizers.network.dc import DcRule, dc_rule
from spiceplug.synthesizers.network.impedance import Layout, powers_of

_WORTH_MERGING = 1.3  # times the points wanted; fewer would save no time


@dataclass(frozen=True, eq=False)
class Target:
    """The residual of an impedance Z at `omega` is `gain·(Z − z)/(1 + ease·Z)`.

    With `ease` 0 that is the relative error, and otherwise the change in the reflection at 1/ease ohms.
    `held` is the elastance of a first series capacitor whose value is given.
    """

    data: Response
    metric: Metric
    omega: Array
    z: Array
    gain: Array
    ease: Array
    dc: DcRule
    held: float | None = None
    scatter: float = 0.0  # the part of the cost that merging points has taken out
    shares: Array | float = 1.0  # of each sample, the part that one point of the data has

    @staticmethod
    def of(data: Response, metric: Metric, capacitor: float | None = None, smooth: Response | None = None) -> "Target":
        """`smooth` is what to fit in place of `data`, by which networks are still judged."""
        swept, smooth = data.frequency > 0, smooth or data
        z, held = smooth.z[swept], 1 / capacitor if capacitor else None
        gain = 1 / (error_scale(smooth, metric)[swept, 0, 0] * np.sqrt(len(swept)))
        rule = dc_rule(smooth)
        if held and not rule.measured:
            rule = DcRule(rule.omega)
        target = Target(data, metric, 2 * np.pi * data.frequency[swept], z, gain, np.zeros(len(z)), rule, held)
        return target.eased(np.full(len(z), 1 / Z0)) if metric == "absolute" else target

    def eased(self, ease: Array) -> "Target":
        """The same error to first order."""
        return replace(self, gain=self.gain * np.abs((1 + ease * self.z) / (1 + self.ease * self.z)), ease=ease)

    def forgiving(self) -> "Target":
        """With bounded residuals, so that a resonance which starts in the wrong place is moved, not damped away."""
        if self.metric == "absolute":
            return self
        size = error_scale(replace(self.data, weight=None), "relative")[self.data.frequency > 0, 0, 0]
        return self.eased(0.5 / size)

    def merged(self, guide: Array, points: int) -> "Target":
        """About `points` samples, each the mean of neighbours over which `guide`, a smooth fit, changes little."""
        count = len(self.omega)
        if count < _WORTH_MERGING * points or not (np.isfinite(guide).all() and guide.all()):
            return self
        bend = np.abs(np.log(guide[1:] / guide[:-1]))
        stride = np.diff(np.log(self.omega))
        way = np.cumsum(2 * bend / (bend.sum() + 1e-9) + stride / stride.sum() + 1 / count)
        bins = np.concatenate([[0], way * points / way[-1]]).astype(int)
        first = np.flatnonzero(np.diff(bins, prepend=-1))
        centre = (first + np.append(first[1:], count) - 1) // 2
        weight = self.gain / np.abs(1 + self.ease * guide)
        power = np.add.reduceat(np.abs(weight * guide) ** 2, first)
        ratio = np.add.reduceat(weight**2 * guide.conj() * self.z, first) / power
        off = weight * (self.z - guide * np.repeat(ratio, np.diff(first, append=count)))
        return replace(
            self,
            omega=self.omega[centre],
            z=guide[centre] * ratio,
            gain=np.sqrt(power) * np.abs(1 / guide[centre] + self.ease[centre]),
            ease=self.ease[centre],
            scatter=float(np.vdot(off, off).real),
            shares=1 / np.diff(first, append=count),
        )

    @cached_property
    def powers(self) -> Array:
        """1/s, 1 and s at the samples, and last at DC."""
        return powers_of(np.append(self.omega, self.dc.omega))

    @cached_property
    def observations(self) -> int:
        """How many real numbers the data holds."""
        return len(self.data.frequency) * (1 if is_lossless(self.data) else 2)

    @cached_property
    def _all_powers(self) -> Array:
        return powers_of(np.append(np.maximum(2 * np.pi * self.data.frequency, self.dc.omega), self.dc.omega))

    def misfit(self, z: Array, pull: float) -> tuple[Array, Array]:
        """The residuals and their derivatives in Z. The last is the breach of the DC rule, times `pull`."""
        residual, slope = np.empty_like(z), np.empty_like(z)
        share = 1 / (1 + self.ease * z[:-1])
        residual[:-1] = self.gain * share * (z[:-1] - self.z)
        slope[:-1] = (self.gain - self.ease * residual[:-1]) * share
        breach = self.dc.breach(z[-1])
        residual[-1], slope[-1] = pull * breach, pull / z[-1] if breach or self.dc.low == self.dc.high else 0
        return residual, slope

    def judged(self, layout: Layout, values: Array) -> tuple[float, float]:
        """The verdict's error over all the data, and the breach of the DC rule."""
        z = layout.immittances(values, self._all_powers)[0]
        error = rms_error(z[:-1], self.data, self.metric)
        return (error, abs(self.dc.breach(z[-1]))) if np.isfinite(error) and np.isfinite(z[-1]) else (np.inf, 0.0)
