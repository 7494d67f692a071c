"""Whether a series that ends in zeros has stopped, or has only closed for a while."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.series.grid.base import YEAR

# One zero is an outlier, and this many in a row are a closure.
_CLOSURE = 2
# A series has stopped after this many, if they also last longer than a summer's break, in days.
_STOP, _LONGEST_BREAK = 3, 35


class Closure(NamedTuple):
    """The row at which the last zeros begin, and whether they are taken for the end."""

    row: int
    is_final: bool


def last_closure(adjustment: Adjustment) -> Closure | None:
    """The run of zeros at the end, unless closing times or small counts explain it."""
    sample = adjustment.sample
    values = sample.data.values
    start = np.flatnonzero(np.abs(values) > 0).max(initial=-1) + 1
    rows = start + np.flatnonzero(values[start:] == 0)
    rows = rows[np.isfinite(adjustment.rows.seasonal[rows])]
    # Such zeros are idle or are spikes, and have no weight.
    rows = rows[np.maximum.accumulate(adjustment.rows.weights[rows] == 0)]
    if rows.size < _CLOSURE:
        return None
    days = rows.size * YEAR / (sample.grid.per_year or 1)
    return Closure(int(rows[0]), bool(rows.size >= _STOP and days > _LONGEST_BREAK))
