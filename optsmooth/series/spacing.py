"""How far apart the rows of a series are."""

from __future__ import annotations

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.series.observations import format_label

_DAY = np.timedelta64(1, "D")


def row_times(index: pd.Index) -> FloatArray | None:
    """The time of each row in units of the median spacing, or ``None`` if the spacing is even.

    Months, local days and business days count as even, whatever their lengths in hours. An index
    that is neither dates nor ordered numbers is even too.

    Examples
    --------
    >>> row_times(pd.to_datetime(["2020-01-31", "2020-02-29", "2020-03-31", "2020-05-31"]))
    array([0., 1., 2., 4.])
    """
    ticks = _ticks(index) if len(index) > 2 else None
    if ticks is None:
        return None
    steps = np.abs(np.diff(ticks)).astype(float)
    if not steps.all():
        raise InputError(
            f"{format_label(index[int(steps.argmin())])} appears twice, so the slope there has no "
            "meaning. Combine those rows, for example with groupby(level=0).mean(), or use order=1."
        )
    steps /= np.median(steps)
    return None if np.abs(steps - 1).max() < 1e-9 else np.append(0.0, np.cumsum(steps))


def _ticks(index: pd.Index) -> np.ndarray | None:
    if isinstance(index, pd.RangeIndex):
        return None
    if isinstance(index, pd.PeriodIndex):
        return _day_ticks(index.to_timestamp()) if index.freqstr == "D" else index.asi8
    if isinstance(index, pd.TimedeltaIndex):
        return index.asi8
    if isinstance(index, pd.DatetimeIndex):
        if index.freq is not None:
            return None
        local = index.tz_localize(None)
        clock = (local - local.normalize()).asi8
        return _day_ticks(local) if (clock == clock[0]).all() and local.is_unique else index.asi8
    ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    if index.dtype.kind not in "iuf" or not ordered:
        return None
    return index.to_numpy(dtype=float if index.dtype.kind == "f" else np.int64)


def _day_ticks(dates: pd.DatetimeIndex) -> np.ndarray:
    stamps = dates.to_numpy()
    days, months = stamps.astype("datetime64[D]"), stamps.astype("datetime64[M]")
    if np.diff(months).all():
        # One date a month, at much the same place in it: the first or last working day, say.
        since, until = (days - months) / _DAY, (months + 1 - days) / _DAY
        if min(np.ptp(since), np.ptp(until)) <= 6:
            return months.astype(np.int64)
    if np.is_busday(days).all() and days.size > 0.7 * np.busday_count(days[0], days[-1]):
        return np.busday_count(days[0], days)
    return days.astype(np.int64)
