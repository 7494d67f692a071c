"""Noise that follows the level, as in counts and in series that grow."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.noise.quiet import quiet_variance, window_sums
from optsmooth.smoothing.noise.ties import Ties

# The contrasts are sorted by level into at most this many groups, of at least this many each.
_MOST_GROUPS, _LEAST_MEMBERS = 8, 30
# The variance follows the level only if that lowers the deviance by this much, which chance does
# in about one series of a thousand, and if the extreme groups differ by this factor.
_LEAST_EVIDENCE, _LEAST_RATIO = 16.0, 2.0
# No group is taken to be quieter than this share of the mean variance.
_LEAST_SHARE = 1e-4


def local_level(y: FloatArray, hole: int) -> FloatArray:
    """The mean around each value, without the ``hole`` nearest on each side.

    Leaving those out keeps one high count from raising both the level and the variance.
    """
    half = hole + int(np.clip(y.size // 30, 4, 30))
    centred, ones = y - y.mean(), np.ones(y.size)
    total, count = (window_sums(each, half) - window_sums(each, hole) for each in (centred, ones))
    return y.mean() + total / count


def variance_by_level(
    contrasts: FloatArray, level: FloatArray, ties: Ties | None, overlap: float
) -> tuple[FloatArray, FloatArray] | None:
    """Rising levels and the variance at each, or ``None`` if it does not follow the level.

    ``overlap`` contrasts carry as much information as one independent value.
    """
    count = min(contrasts.size // _LEAST_MEMBERS, _MOST_GROUPS)
    if count < 2:
        return None
    groups = [np.sort(rows) for rows in np.array_split(np.argsort(level, kind="stable"), count)]
    measured = [quiet_variance(contrasts[rows], 2, ties) for rows in groups]
    variances = np.array([variance for variance, _ in measured])
    if not variances.any():
        return None
    variances = np.maximum(variances, _LEAST_SHARE * variances.mean())
    # Long tails make each variance less certain.
    ratios = np.concatenate(
        [
            contrasts[rows][quiet] ** 2 / v
            for rows, (_, quiet), v in zip(groups, measured, variances, strict=True)
        ]
    )
    dof = ratios.size / count / overlap * 2 / max(ratios.var(), 2.0)
    # The likelihood's own monotone fit, rising or falling, against one variance for all.
    rising, falling = _isotonic(variances), _isotonic(variances[::-1])[::-1]
    fit = min(rising, falling, key=lambda each: np.log(each).sum())
    evidence = dof * np.sum(np.log(variances.mean() / fit))
    if evidence < _LEAST_EVIDENCE or fit.max() < _LEAST_RATIO * fit.min():
        return None
    levels = np.array([np.median(level[rows]) for rows in groups])
    # Past the middle of the noisiest group, the variance goes on growing at its mean rate.
    rate = (fit[-1] - fit[0]) / (levels[-1] - levels[0] + 1e-300)
    ends = np.array([level.min(), level.max()])
    first, last = fit[[0, -1]] + np.maximum(rate * (ends - levels[[0, -1]]), 0.0)
    return np.r_[ends[0], levels, ends[1]], np.r_[first, fit, last]


def _isotonic(values: FloatArray) -> FloatArray:
    """The nearest rising sequence, by the max-min formula."""
    n = values.size

    def lowest_mean(start: int, through: int) -> float:
        return min(values[start : stop + 1].mean() for stop in range(through, n))

    return np.array([max(lowest_mean(start, at) for start in range(at + 1)) for at in range(n)])
