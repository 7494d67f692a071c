"""The changes in a fitted trend, as events."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.results.decomposition import Event

# What changes at a knot, for each order.
_KINDS = {1: "shift", 2: "slope", 3: "curvature"}
# The level, slope or curvature fitted to m values has about this variance, times m^(1 − 2·order).
_VARIANCES = {1: 1.0, 2: 12.0, 3: 720.0}


def trend_events(
    steps: IntArray, sizes: FloatArray, order: int, seen: BoolArray, noise: float, least: float
) -> list[Event]:
    """An event for each change above ``least``, in differences of this order.

    Changes in a gap are dated at the next value. The t compares the size with what independent
    errors of standard deviation ``noise`` would give, in the stretches to either side.
    """
    known = np.flatnonzero(seen)
    ranks = np.minimum(np.searchsorted(known, steps), known.size - 1)
    totals = np.bincount(ranks, sizes, known.size)
    ranks = np.flatnonzero(np.abs(totals) > least)
    lengths = np.maximum(np.diff(ranks, prepend=0, append=known.size), order)
    each_side = _VARIANCES[order] * lengths ** (1.0 - 2 * order)
    errors = noise * np.sqrt(each_side[:-1] + each_side[1:])
    return [
        Event(int(known[rank]), _KINDS[order], float(totals[rank]), float(totals[rank] / error))
        for rank, error in zip(ranks, errors, strict=True)
    ]
