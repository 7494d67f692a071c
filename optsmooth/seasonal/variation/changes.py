"""The changes in a fitted trend, as events."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.fitted.decomposition import Event

# What changes at a knot, for each order.
_KINDS = {1: "shift", 2: "slope", 3: "curvature"}
# The level, slope or curvature fitted to m values has about this variance, times m^(1 − 2·order).
_VARIANCES = {1: 1.0, 2: 12.0, 3: 720.0}


def _stretches(ranks: IntArray, sizes: FloatArray) -> IntArray:
    """The values before each change, back to one that is larger or opposite, or to the start."""
    lengths, ends = ranks.copy(), [0]
    for at in range(1, ranks.size):
        while ends and 0 < sizes[ends[-1]] / sizes[at] <= 1:
            ends.pop()
        if ends:
            lengths[at] -= ranks[ends[-1]]
        ends.append(at)
    return lengths


def trend_events(
    steps: IntArray, sizes: FloatArray, order: int, seen: BoolArray, noise: float, least: float
) -> list[Event]:
    """An event for each change above ``least``, in differences of this order.

    Changes in a gap are dated at the next value. The t compares the size with what independent
    errors of standard deviation ``noise`` would give, in the stretches to either side. A stretch
    passes over smaller changes of the same sign, into which the 1-norm often splits one change.
    """
    known = np.flatnonzero(seen)
    ranks = np.minimum(np.searchsorted(known, steps), known.size - 1)
    totals = np.bincount(ranks, sizes, known.size).astype(float)
    ranks = np.flatnonzero(np.abs(totals) > least)
    before = _stretches(ranks, totals[ranks])
    after = _stretches(known.size - ranks[::-1], totals[ranks[::-1]])[::-1]
    each_side = _VARIANCES[order] * np.maximum([before, after], order) ** (1.0 - 2 * order)
    errors = noise * np.sqrt(each_side.sum(axis=0))
    return [
        Event(int(known[rank]), _KINDS[order], float(totals[rank]), float(totals[rank] / error))
        for rank, error in zip(ranks, errors, strict=True)
    ]
