"""The changes in a fitted trend, as events."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.results.decomposition import Event

# What changes at a knot, for each order.
_KINDS = {1: "shift", 2: "slope", 3: "curvature"}
# The level, slope or curvature fitted to m values has about this variance, times m^(1 − 2·order).
_VARIANCES = {1: 1.0, 2: 12.0, 3: 720.0}


def _since_larger(ranks: IntArray, sizes: FloatArray) -> IntArray:
    """The number of values between each change and the last larger one, or else the start."""
    lengths, larger = ranks.copy(), [0]
    for at in range(1, ranks.size):
        while larger and sizes[larger[-1]] <= sizes[at]:
            larger.pop()
        if larger:
            lengths[at] -= ranks[larger[-1]]
        larger.append(at)
    return lengths


def trend_events(
    steps: IntArray, sizes: FloatArray, order: int, seen: BoolArray, noise: float, least: float
) -> list[Event]:
    """An event for each change above ``least``, in differences of this order.

    Changes in a gap are dated at the next value. The t compares the size with what independent
    errors of standard deviation ``noise`` would give, in the stretches to either side. A stretch
    ends only at a larger change, since the 1-norm often splits one change between near dates.
    """
    known = np.flatnonzero(seen)
    ranks = np.minimum(np.searchsorted(known, steps), known.size - 1)
    totals = np.bincount(ranks, sizes, known.size)
    ranks = np.flatnonzero(np.abs(totals) > least)
    magnitudes = np.abs(totals[ranks])
    before = _since_larger(ranks, magnitudes)
    after = _since_larger(known.size - ranks[::-1], magnitudes[::-1])[::-1]
    each_side = _VARIANCES[order] * np.maximum([before, after], order) ** (1.0 - 2 * order)
    errors = noise * np.sqrt(each_side.sum(axis=0))
    return [
        Event(int(known[rank]), _KINDS[order], float(totals[rank]), float(totals[rank] / error))
        for rank, error in zip(ranks, errors, strict=True)
    ]
