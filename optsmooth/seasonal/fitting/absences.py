"""The times at which a series never has a row, such as Saturday afternoons and holidays."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.projection.arrays import BoolArray, IntArray
from optsmooth.seasonal.fitting.closed_holidays import find_closed_times
from optsmooth.series.grid import Grid
from optsmooth.series.periods import implied_periods
from optsmooth.series.sample import Sample


def find_absences(
    sample: Sample, effects: Callable[[Grid], list[Effect]]
) -> Callable[[IntArray], BoolArray] | None:
    """What says of later steps whether they will lack a row. ``effects`` offers the holidays.

    They are the closing times of a series that is 1 where there is a row, and otherwise 0.
    """
    grid, rows = sample.grid, np.minimum(np.bincount(sample.steps), 1.0)
    if rows.all() or not grid.dated:
        return None
    periods = tuple(each for each in implied_periods(grid) if each < grid.size)
    zeros = find_closed_times(rows, periods, effects(grid))
    return zeros.closed_at if zeros.has_closures else None
