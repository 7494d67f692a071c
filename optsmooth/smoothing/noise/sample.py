"""Values as the estimate of the noise reads them: their steps, their jumps and their contrasts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.projection.jit import bare_kernel
from optsmooth.projection.mnorm.taut import at
from optsmooth.smoothing.noise.quiet import LOUD, MEDIAN_SQUARE, quiet_variance, running_median
from optsmooth.smoothing.noise.ties import Ties

# The order of the differences that make the finest scale. A smooth signal barely reaches them.
FINEST_ORDER = 4
# The sum of their squared autocorrelations in white noise. This many of them carry as much
# information as one independent value.
OVERLAP = 2.63
# The slope at a step is the median of this many steps on each side.
_SLOPE_REACH = 5
# The noise around a step is the median of this many on each side.
_NOISE_REACH = 12


@bare_kernel
def _contrasts(y: FloatArray, clock: FloatArray, relative: FloatArray, found: FloatArray) -> None:
    for i in range(found.size):
        total = variance = 0.0
        for j in range(FINEST_ORDER + 1):
            product = 1.0
            for k in range(FINEST_ORDER + 1):
                product *= clock[at(i + j)] - clock[at(i + k)] if k != j else 1.0
            total += (y[at(i + j)] - y[at(i)]) / product
            variance += relative[at(i + j)] / (product * product)
        found[at(i)] = total / np.sqrt(variance)


def _spanning_none(jumps: BoolArray) -> BoolArray:
    """Which of the contrasts span none of these steps."""
    return np.convolve(jumps, np.ones(FINEST_ORDER), "valid") == 0


@dataclass(frozen=True, eq=False)
class Sample:
    """Values and their times, with noise whose variance is in proportion to ``relative``."""

    y: FloatArray
    clock: FloatArray
    relative: FloatArray
    ties: Ties | None

    def changed(self, y: FloatArray | None = None, profile: FloatArray | float = 1.0) -> Sample:
        """The sample with other values, or with its variances multiplied by a ``profile``."""
        return Sample(self.y if y is None else y, self.clock, self.relative * profile, self.ties)

    @cached_property
    def steps(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """The steps that the local slope expects, the scaled surprises, and which are no jump."""
        steps, spacing = self.y[1:] - self.y[:-1], self.clock[1:] - self.clock[:-1]
        expected = spacing * running_median(steps / spacing, _SLOPE_REACH)
        surprises = (steps - expected) / np.sqrt(self.relative[1:] + self.relative[:-1])
        return expected, surprises, quiet_variance(surprises, 0, self.ties)[1]

    def without_jumps(self) -> FloatArray:
        """The values from zero, with each jump replaced by the step that was expected."""
        expected, _, gradual = self.steps
        values = np.zeros(self.y.size)
        np.where(gradual, self.y[1:] - self.y[:-1], expected).cumsum(out=values[1:])
        return values

    @cached_property
    def contrasts(self) -> FloatArray:
        """Divided differences, scaled to the variance of white noise at relative variance one."""
        found = np.empty(self.y.size - FINEST_ORDER)
        _contrasts(self.y, self.clock, self.relative, found)
        return found

    def clear_of_lone_jumps(self) -> BoolArray:
        """Which contrasts span no step that is loud, both for the series and for its neighbours."""
        _, surprises, gradual = self.steps
        if gradual.all():
            return np.ones(self.contrasts.size, bool)
        squares = surprises * surprises
        around = running_median(squares, _NOISE_REACH) / MEDIAN_SQUARE
        return _spanning_none(~gradual & (squares > LOUD**2 * around))

    @cached_property
    def finest(self) -> tuple[float, int]:
        """The variance of the quiet contrasts, and their number."""
        clear = _spanning_none(~self.steps[2])
        variance, quiet = quiet_variance(self.contrasts, FINEST_ORDER // 2, self.ties, clear)
        return variance, int(np.count_nonzero(quiet))

    def variance_of_steps(self) -> float:
        """The variance of independent noise, from the steps that are no jump."""
        _, surprises, gradual = self.steps
        return float(np.mean(surprises[gradual] ** 2))

    def kurtosis(self) -> float:
        """That of the steps, less two standard errors so that normal noise has no excess."""
        _, surprises, gradual = self.steps
        squares = surprises[gradual] ** 2
        total, count = float(squares.sum()), squares.size
        excess = count * float(squares @ squares) / total**2 - 3 if total**2 else 0.0
        return max(excess - 2 * (24 / count) ** 0.5, 0.0)
