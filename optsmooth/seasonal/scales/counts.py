"""A multiplicative pattern in values that can be zero: counts, or sales with closing times."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.scales.multiplicative import Multiplicative

# Dividing by less would magnify a value's noise more than twentyfold.
LEAST_FACTOR = 0.05


@dataclass(frozen=True)
class Counts(Multiplicative):
    """The logarithm of the expected value is a sum, and the noise does not vanish with that value.

    Attributes
    ----------
    least_factor : float
        The smallest factor by which a value is divided.
    dispersion : float
        The variance of the counting noise, over the expected value. It is 1 for Poisson counts, and
        0 if the only zeros are closing times.
    least_value : float
        The smallest count that is not zero.
    """

    identifier = "counts"

    least_factor: float = LEAST_FACTOR
    dispersion: float = 0.0
    least_value: float = 0.0

    def counting_variance(self, means: FloatArray) -> FloatArray:
        return self.dispersion * np.abs(means)

    def quiet(self, seasonal: FloatArray) -> BoolArray:
        return np.exp(seasonal) < self.least_factor

    def adjust(self, observed: FloatArray, seasonal: FloatArray, level: FloatArray) -> FloatArray:
        """observed / factor, or under the least factor, level + (observed − level·factor) / least.

        A count or two at a quiet time says little of the level, and a tiny factor would make much
        of it. At a closing time, whatever is observed is simply added to the level.
        """
        factors = np.exp(seasonal)
        divisor = np.where(factors > 0, np.maximum(factors, self.least_factor), 1.0)
        lifted = level + (observed - level * factors) / divisor
        return np.where(self.quiet(seasonal), lifted, observed / divisor)

    def before_level(
        self, adjusted: FloatArray, seasonal: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """At a closing time, both are zero."""
        factors = np.exp(seasonal)
        divisor = np.maximum(factors, self.least_factor) * (factors > 0)
        return adjusted * divisor, factors - divisor

    def cleaned(
        self, total: FloatArray, events: FloatArray, trend: FloatArray, spikes: FloatArray
    ) -> FloatArray:
        """Zeros have no logarithm, so this is its first order: the share above the trend."""
        shares = self.cancel(total, events + trend) - 1
        return np.where(spikes < 0, 0.0, shares) + trend

    def quantile(self, centre: FloatArray, error: FloatArray, deviations: float) -> FloatArray:
        """With counting noise, that of a gamma distribution of the forecast's mean and variance."""
        if not (self.dispersion and deviations):
            return super().quantile(centre, error, deviations)
        from scipy.special import gammaincinv

        mean, share = self.inverse(centre), NormalDist().cdf(deviations)
        positive, values = mean > 0, np.zeros(mean.size)
        spread = self.standard_error(mean, error)[positive] ** 2 / mean[positive]
        values[positive] = spread * gammaincinv(mean[positive] / spread, share)
        return np.where((values < self.least_value) & (share < 0.5), 0.0, values)
