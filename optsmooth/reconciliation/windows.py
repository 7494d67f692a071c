"""Which steps of a series each total covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.series.dates.index import period_starts
from optsmooth.series.grid import Grid, place
from optsmooth.series.grid.months import MonthGrid

_DAY = np.timedelta64(1, "D")
_FIRST_YEAR, _LAST_YEAR = 1000, 2999
# A date after this day of its month names the period that ends with that month.
_LATE = 20


class Windows(NamedTuple):
    """The total to which each step counts or −1, and the totals that reach beyond the ends."""

    of_step: IntArray
    cut: BoolArray


def find_windows(grid: Grid, steps: IntArray, labels: pd.Index) -> Windows:
    """The windows of ordered totals. A step counts to the one that holds its middle.

    Totals without dates share out the steps equally.
    """
    periods = _dated(labels) if grid.dated else None
    if periods is None:
        return Windows(_equal_blocks(grid, steps.size, labels), np.zeros(len(labels), bool))
    starts, stops, is_short = _extents(periods)
    around = np.concatenate([[steps[0] - 1], steps, [steps[-1] + 1]])
    if is_short and grid.per_day:
        first, length = _days(grid.labels(around)), np.full(around.size, 1 / grid.per_day)
    else:
        first, stop = (each.astype(float) for each in grid.spans(around))
        length = stop - first
    # Months differ in length, so only a plainly shorter period counts as a higher frequency.
    if np.median(stops - starts) < 0.75 * np.median(length):
        raise InputError(
            f"totals must be at a lower frequency than the data, which are {grid.name}. Check that "
            "the two are not swapped."
        )
    middles = first + length / 2
    windows = np.searchsorted(starts, middles, side="right") - 1
    windows[middles >= stops[windows]] = -1
    return Windows(windows[1:-1], np.isin(np.arange(len(labels)), windows[[0, -1]]))


def _equal_blocks(grid: Grid, size: int, labels: pd.Index) -> IntArray:
    block, left = divmod(size, len(labels))
    if not grid.dated and isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        raise InputError("totals has dates, but the data have none. Give dates to both or neither.")
    if left or (isinstance(grid, MonthGrid) and grid.per_year % block):
        raise InputError(
            f"totals has no dates, and {size} {grid.name} steps do not make {len(labels)} equal "
            "periods. Give the data and the totals a DatetimeIndex or a PeriodIndex."
        )
    return np.arange(size) // block


def _dated(labels: pd.Index) -> pd.Index | None:
    """The labels as dates or periods, if they are those or years."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    if labels.nlevels > 1 or isinstance(labels, pd.TimedeltaIndex):
        return None
    years = np.asarray(pd.to_numeric(labels, errors="coerce"), float)
    if not np.all((years >= _FIRST_YEAR) & (years <= _LAST_YEAR) & (years % 1 == 0)):
        return None
    return pd.PeriodIndex.from_ordinals(years.astype(np.int64) - 1970, freq="Y")


def _extents(labels: pd.Index) -> tuple[FloatArray, FloatArray, bool]:
    """When each period starts and stops, in days from 1970, and whether they are under a day."""
    if not labels.is_unique:
        place(labels)  # It names the date that is repeated.
    if isinstance(labels, pd.PeriodIndex):
        starts, stops = _days(labels), _days(labels + 1)
        return starts, stops, bool(stops[0] - starts[0] < 1)
    count = len(labels)
    if count == 1 and labels.freq is not None:
        labels = pd.date_range(labels[0], periods=3, freq=labels.freq)
    grid, steps = place(labels)
    if len(labels) == 1 or (grid.per_year or 1) < 0.9:
        # One date, or dates some years apart, name a year each.
        date = labels[0]
        last_month = date.month if date.day > _LATE else (date.month - 2) % 12 + 1
        years = pd.offsets.YearEnd(month=last_month)
        return _extents(labels.tz_localize(None).to_period(years))
    if grid.per_day and grid.per_day > 1:
        starts = _days(labels[:count])
        return starts, starts + 1 / grid.per_day, True
    starts, stops = (each.astype(float) for each in grid.spans(steps[:count]))
    return starts, stops, False


def _days(labels: pd.Index) -> FloatArray:
    """The instant of each label, or of its start, in days from 1970."""
    if isinstance(labels, pd.PeriodIndex):
        labels = period_starts(labels)
    return (labels.as_unit("us").asi8.view("m8[us]") / _DAY).astype(float)
