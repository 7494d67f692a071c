"""The noise that an automatic fit assumes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Noise:
    """First-order autoregression, whose variance at a row is ``variance``·profile / weight.

    Attributes
    ----------
    variance : float
        The mean variance at weight one.
    autocorrelation : float
        At lag one.
    profile : numpy.ndarray or None
        Each row's variance over the mean, if it changes with time.
    kurtosis : float
        The excess over that of normal noise, as in low counts.
    tied : bool
        Whether neighbours are often equal, as in low counts and rounded data.
    wanders : bool
        Whether the series is like a random walk, so that only its quickest moves count as noise.
    period : float or None
        That of the strongest regular cycle, which counts as signal.
    caution : float
        How much clearer than in even noise a feature must be, since the profile is uncertain.
    stuck : numpy.ndarray or None
        The rows in long runs of equal values, if any. They have no noise, but weigh as their
        neighbours do, since a fit that had to pass through them would be rough all around.
    skewed : bool
        Whether it is the relative error of a count, whose skewness equals its standard deviation.
    """

    variance: float
    autocorrelation: float = 0.0
    profile: FloatArray | None = None
    kurtosis: float = 0.0
    tied: bool = False
    wanders: bool = False
    period: float | None = None
    caution: float = 1.0
    stuck: BoolArray | None = None
    skewed: bool = False

    def relative(self, n: int) -> FloatArray:
        """Each of ``n`` rows' variance over ``variance``, which is zero where it is stuck."""
        profile = np.ones(n) if self.profile is None else self.profile
        return profile if self.stuck is None else profile * ~self.stuck

    def absorbed(self, df: float, n: int) -> float:
        """The sum of squares of this noise in its ``df`` slowest directions out of ``n``."""
        gain = (1 + self.autocorrelation) / (1 - self.autocorrelation)
        angle = math.pi / 2 * min(df / n, 1)
        return n * self.variance * math.atan2(gain * math.sin(angle), math.cos(angle)) * 2 / math.pi

    def inflation(self, length: FloatArray | float) -> FloatArray | float:
        """The variance of a sum of ``length`` neighbours, over that of as many independent ones."""
        rho = self.autocorrelation
        if not rho:
            return 1.0
        long_run = (1 + rho) / (1 - rho)
        return long_run - 2 * rho * (1 - rho**length) / (length * (1 - rho) ** 2)
