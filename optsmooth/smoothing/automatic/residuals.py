"""Whether residuals could be the noise, on intervals of every length (Davies and Kovac, 2001)."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import kernel
from optsmooth.projection.mnorm.taut import at
from optsmooth.smoothing.noise import Noise

# The largest scaled sum of n normal values is near √(2 log n) deviations. A feature is clear at
# this many more, which leaves room for the error in the noise and for the bias of a good fit.
_MARGIN = 1.5
# The lengths of the intervals grow by this ratio, which loses under a tenth of a feature's score.
_GROWTH = 2**0.5


def first_feature(
    residuals: FloatArray, weights: FloatArray, noise: Noise, n: int | None = None
) -> int | None:
    """The first row that ends an interval whose residuals are too large for the noise, if any.

    A residual that is NaN does not count. The bar is set for a series of ``n`` values.
    """
    rows = (~np.isnan(residuals)).nonzero()[0]
    if not rows.size:
        return None
    weights = weights[rows] if weights.size > 1 else weights.repeat(rows.size)
    sums, variances = np.zeros((2, rows.size + 1))
    (weights * residuals[rows] / math.sqrt(noise.variance)).cumsum(out=sums[1:])
    (weights if noise.profile is None else weights * noise.profile[rows]).cumsum(out=variances[1:])
    lengths = _lengths(rows.size)
    deviations = noise.caution * (math.sqrt(2 * math.log(n or rows.size)) + _MARGIN)
    # As in Bernstein's inequality, long tails raise the bar for short intervals.
    bars = deviations + deviations**2 / 6 * np.sqrt(noise.kurtosis / lengths)
    # In the same way, an excess of counts must be this much more, however few were expected.
    spare = deviations**2 / 6 * math.sqrt(noise.variance) * noise.skewed
    squared_bars = bars**2 * noise.inflation(lengths)
    end = _first_excess(sums, variances, lengths.astype(np.int64), squared_bars, deviations, spare)
    return int(rows[end]) if end < rows.size else None


@lru_cache(maxsize=16)
def _lengths(n: int) -> FloatArray:
    exponents = np.arange(np.log(n + 1) / np.log(_GROWTH) + 1)
    return np.unique(np.rint(_GROWTH**exponents))


@kernel
def _first_excess(
    sums: FloatArray,
    variances: FloatArray,
    lengths: np.ndarray,
    squared_bars: FloatArray,
    deviations: float,
    spare: float,
) -> int:
    first = sums.size - 1
    for j in range(lengths.size):
        for stop in range(lengths[j], first + 1):
            start = stop - lengths[j]
            total = sums[at(stop)] - sums[at(start)]
            variance = variances[at(stop)] - variances[at(start)]
            if total * total > squared_bars[j] * variance and (
                total < 0 or total > deviations * math.sqrt(variance) + spare
            ):
                first = stop - 1
                break
    return first
