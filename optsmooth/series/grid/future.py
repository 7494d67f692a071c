"""The dates that follow a series."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import BoolArray, IntArray
from optsmooth.series.dates.index import period_starts
from optsmooth.series.grid.base import YEAR, Grid
from optsmooth.series.grid.clock import ClockGrid
from optsmooth.series.grid.months import MonthGrid
from optsmooth.series.observations import format_label

MOST_STEPS_AHEAD = 100_000


def following(
    grid: Grid, index: pd.Index, steps: Any, skipped: Callable[[IntArray], BoolArray] | None = None
) -> pd.Index:
    """The labels after those of a sample on ``grid``: so many ``steps``, or up to that date.

    The steps of the grid that are ``skipped`` do not count.
    """

    def kept(labels: pd.Index) -> pd.Index:
        return labels if skipped is None else labels[~skipped(grid.locate(labels))]

    if isinstance(steps, Integral) and not isinstance(steps, bool):
        wanted = count = int(steps)
        while len(labels := kept(_next(grid, index, count))) < wanted:
            count += wanted - len(labels) + count // 8
        return labels[:wanted]
    end = _end_of(steps, grid, getattr(index, "tz", None))
    # A week more than the distance covers any closed days and any change of the clocks.
    days = max(end.toordinal() - _on_the_clock(index[-1:])[0].toordinal(), 0) + 7
    labels = _next(grid, index, math.ceil(days / YEAR * (grid.per_year or 1)) + 1)
    labels = kept(labels[: np.count_nonzero(_on_the_clock(labels) <= end)])
    if labels.empty:
        first = following(grid, index, 1, skipped)[0]
        raise InputError(
            f"The series already runs to {format_label(index[-1])}, and the first forecast is for "
            f"{format_label(first)}. Give that date or a later one, not {steps!r}."
        )
    return labels


def _on_the_clock(index: pd.Index) -> pd.DatetimeIndex:
    return period_starts(index) if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)


def _end_of(date: Any, grid: Grid, zone: Any) -> pd.Timestamp:
    """The last moment that a date names, on the local clock: "2020-06" ends with June."""
    try:
        if grid.dated and (isinstance(date, str | pd.Period) or type(date) is datetime.date):
            period = date if isinstance(date, pd.Period) else pd.Period(str(date))
            return period_starts(pd.PeriodIndex([period + 1]))[0] - pd.Timedelta(1, "us").as_unit(
                "us"
            )
        if grid.dated and isinstance(date, datetime.date | np.datetime64) and pd.notna(date):
            stamp = pd.Timestamp(date)
            return (stamp.tz_convert(zone) if zone and stamp.tz else stamp).tz_localize(None)
    except (ValueError, AttributeError):
        pass
    wanted = "a whole number or a date" if grid.dated else "a whole number"
    raise InputError(f"steps must be {wanted}, not {date!r}.")


def _next(grid: Grid, index: pd.Index, count: int) -> pd.Index:
    if not 0 < count <= MOST_STEPS_AHEAD:
        raise InputError(f"A forecast covers 1 to {MOST_STEPS_AHEAD:,} steps, not {count:,}.")
    try:
        if (step := _step(grid, index)) is not None:
            labels = pd.date_range(index[-1], periods=count + 1, freq=step, unit=index.unit)[1:]
        else:
            labels, taken = index[:0], 0
            # An hour that the clocks skip is labelled as the next one, so it must be made up.
            while len(labels) < count:
                taken += count - len(labels)
                labels = grid.labels(grid.size + np.arange(taken)).unique()
        if grid.dated and labels[-1].year > datetime.MAXYEAR:
            raise OverflowError
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        raise InputError(
            f"{count:,} steps on is later than the index can hold. Forecast fewer steps."
        ) from None
    return labels.rename(index.name) if index.nlevels == 1 else labels


def _step(grid: Grid, index: pd.Index) -> Any:
    """The dates' own frequency, or the elapsed time of steps that a change of the clocks splits."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    unbroken = isinstance(grid, ClockGrid) and not grid.has_closures
    if index.freq is None and index.tz is not None and unbroken and (grid.per_day or 0) >= 24:
        return pd.Timedelta(round(86_400e9 / (grid.per_day or 1)), "ns")
    if index.freq is None and isinstance(grid, MonthGrid):
        # The grid keeps to one day of the month, which its first or last business day does not.
        for business in (pd.offsets.BMonthEnd, pd.offsets.BMonthBegin):
            if index.day.nunique() > 1 and all(map(business().is_on_offset, index)):
                return business(grid.months)
    return index.freq
