"""Series that were spread over a finer index than their own, as by ``asfreq``."""

from __future__ import annotations

from typing import Any

import numpy as np

from optsmooth.errors import InputError
from optsmooth.series.dates.index import TIME_INDEXES
from optsmooth.series.grid import place
from optsmooth.series.observations import Observations
from optsmooth.series.periods import implied_periods, read_periods

# Values that fill less of their own grid than this are scattered, and not at a lower frequency.
_LEAST_FILL = 0.6


def without_padding(data: Observations, periods: Any = None) -> Observations:
    """The data without the empty rows between values that keep a longer step of their own.

    ``wrap`` and ``restore`` put those rows back, as missing. They stay if the ``periods`` asked
    for are not those of the longer step, since these then count rows.
    """
    rows = np.flatnonzero(~np.isnan(data.values))
    if not isinstance(data.index, TIME_INDEXES) or rows.size < 3 or np.diff(rows).min() < 2:
        return data
    try:
        grid, _ = place(data.index[rows])
    except InputError:
        return data
    implied = np.array(implied_periods(grid))
    asked = () if periods is None else read_periods(periods)
    if rows.size < _LEAST_FILL * grid.size or not all(
        np.isclose(implied, period, rtol=0.01).any() for period in asked
    ):
        return data
    return data.kept(rows)
