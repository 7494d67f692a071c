"""The zeros of a series that closes on holidays, as well as at regular times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.calendar.closed import find_closed_days
from optsmooth.calendar.pooled import holidays_of
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.zeros import Zeros, runs_of
from optsmooth.seasonal.fitting.closures import find_zeros

# A run of zeros of up to this many days may be a long holiday, and not an interruption.
_LONGEST_HOLIDAY = 14


def find_closed_times(
    values: FloatArray, periods: tuple[float, ...], effects: Sequence[Effect]
) -> Zeros:
    """The idle spans and closing times of values on a grid, with the ``effects``' holidays."""
    zeros = find_zeros(values, periods, closures=True)
    effect = next((each for each in effects if holidays_of(each)), None)
    calendar = None if effect is None else holidays_of(effect)
    if effect is None or calendar is None or not effect.grid.per_day or not (values == 0).any():
        return zeros
    steps = np.arange(values.size)
    usual = np.where(zeros.closed_at(steps), np.nan, values)
    for start, stop in zip(*runs_of(zeros.idle), strict=True):
        if stop - start > _LONGEST_HOLIDAY * effect.grid.per_day:
            usual[start:stop] = np.nan
    holidays = find_closed_days(effect.grid, calendar, usual)
    if holidays is None:
        return zeros
    closed = holidays.at(steps) & ~(values > 0)
    others = find_zeros(np.where(closed, np.nan, values), periods, closures=True)
    closed = (closed | others.closed_at(steps)) & ~others.idle_at(steps)
    return replace(others, closed=closed, holidays=holidays)
