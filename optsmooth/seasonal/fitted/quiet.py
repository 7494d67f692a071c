"""The level that an adjusted series holds at closed and quiet times, at any date."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray

# Beyond the sample, the level is a mean over a cycle, and over at least this many steps.
_LEAST_WINDOW = 28


def running_level(
    steps: IntArray, adjusted: FloatArray, weights: FloatArray, fitted: FloatArray, cycle: float
) -> FloatArray:
    """The weighted mean of the adjusted values over the cycle up to each step.

    The ``fitted`` trend counts as one more value, so it is the answer where there are no others.
    """
    order = np.argsort(steps, kind="stable")
    weights = np.where(np.isnan(adjusted), 0.0, weights)
    first = np.searchsorted(steps[order], steps - max(cycle, _LEAST_WINDOW), side="right")
    stop = np.searchsorted(steps[order], steps, side="right")
    totals, counts = (
        np.append(0.0, np.cumsum(each[order]))
        for each in (weights * np.nan_to_num(adjusted), weights)
    )
    return (totals[stop] - totals[first] + fitted) / (counts[stop] - counts[first] + 1)
