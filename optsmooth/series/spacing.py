"""How far apart the rows of a series are."""

from __future__ import annotations

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.series.dates.index import period_starts
from optsmooth.series.grid import place
from optsmooth.series.grid.clock import ClockGrid
from optsmooth.series.grid.months import MonthGrid

_DAY = np.timedelta64(1, "D")
# Dates that fill this share of a calendar's steps follow that calendar.
_LEAST_FILL = 0.7
# No calendar is sought unless dates are so many days apart, or this share is one step apart.
_PART_OF_A_MONTH, _LEAST_ADJACENT = 8, 0.2


def row_times(index: pd.Index) -> FloatArray | None:
    """The time of each row in units of the median spacing, or ``None`` if the spacing is even.

    Months, local days, business days and opening hours count as even, whatever their lengths. An
    index that is neither dates nor ordered numbers is even too. No date may repeat.

    Examples
    --------
    >>> row_times(pd.to_datetime(["2020-01-31", "2020-02-29", "2020-03-31", "2020-05-31"]))
    array([0., 1., 2., 4.])
    """
    ticks = _ticks(index) if len(index) > 2 else None
    if ticks is None:
        return None
    steps = np.abs(np.diff(ticks)).astype(float)
    if steps.min() == steps.max():
        return None
    steps /= np.median(steps)
    return None if np.abs(steps - 1).max() < 1e-9 else np.append(0.0, np.cumsum(steps))


def _ticks(index: pd.Index) -> np.ndarray | None:
    if isinstance(index, pd.RangeIndex):
        return None
    if isinstance(index, pd.PeriodIndex):
        return _date_ticks(period_starts(index)) if index.freqstr == "D" else index.asi8
    if isinstance(index, pd.TimedeltaIndex):
        return index.asi8
    if isinstance(index, pd.DatetimeIndex):
        return _date_ticks(index)
    ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    if index.dtype.kind not in "iuf" or not ordered:
        return None
    return index.to_numpy(dtype=float if index.dtype.kind == "f" else np.int64)


def _date_ticks(index: pd.DatetimeIndex) -> np.ndarray:
    """Only the dates count, and not ``freq``, which is lost by filtering or by saving to a file."""
    gaps = np.diff(index.asi8)
    if gaps.min() == gaps.max():
        return index.asi8
    local = index if index.tz is None else index.tz_localize(None)
    stamps = local.values
    apart, months = (stamps[1:] - stamps[:-1]) / _DAY, stamps.astype("M8[M]").view(np.int64)
    if apart.min() >= 28 and apart.max() <= 31 and (months[1:] - months[:-1] == 1).all():
        return months  # The commonest case, without the cost of finding a grid.
    patterned = apart.mean() >= _PART_OF_A_MONTH or np.mean(gaps == gaps.min()) > _LEAST_ADJACENT
    if patterned and (steps := _calendar_steps(index)) is not None:
        return steps
    clock = (local - local.normalize()).asi8
    return _day_ticks(local) if (clock == clock[0]).all() and local.is_unique else index.asi8


def _calendar_steps(index: pd.DatetimeIndex) -> np.ndarray | None:
    """The steps of dates that follow the months, or that keep to set weekdays and hours."""
    try:
        grid, steps = place(index)
    except InputError:
        return None
    if len(index) < _LEAST_FILL * grid.size or not np.diff(steps).all():
        return None
    if isinstance(grid, MonthGrid):
        return steps
    # With no closures, the time that has passed is the better measure when the clocks change.
    closes = isinstance(grid, ClockGrid) and grid.has_closures
    return steps if closes and (grid.labels(steps) == index).all() else None


def _day_ticks(dates: pd.DatetimeIndex) -> np.ndarray:
    stamps = dates.to_numpy()
    days, months = stamps.astype("datetime64[D]"), stamps.astype("datetime64[M]")
    if np.diff(months).all():
        # One date a month, at much the same place in it: the first or last working day, say.
        since, until = (days - months) / _DAY, (months + 1 - days) / _DAY
        if min(np.ptp(since), np.ptp(until)) <= 6:
            return months.astype(np.int64)
    if np.is_busday(days).all() and days.size > _LEAST_FILL * np.busday_count(days[0], days[-1]):
        return np.busday_count(days[0], days)
    return days.astype(np.int64)
