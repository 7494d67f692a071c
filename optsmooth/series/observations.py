"""From a caller's list, array or Series to checked numbers in time order, and back."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import MAX_UNKNOWNS, FloatArray, IntArray, check_count
from optsmooth.series.dates.index import TIME_INDEXES, as_times, warn_of, year_order
from optsmooth.series.keys import missing_keys
from optsmooth.series.polars import labelled


@dataclass(frozen=True, eq=False)
class Observations:
    """One series as the estimators see it.

    Attributes
    ----------
    values : numpy.ndarray
        A private float64 copy in time order, with NaN where a value is missing.
    index : pandas.Index
        The label of each value. Dates in any other form become a DatetimeIndex, and a list or
        array gets positions.
    name : hashable
        The name of the Series.
    original : pandas.Index or None
        The caller's own index, or ``None`` for a list or array.
    order : numpy.ndarray or None
        The caller's row of each value, or ``None`` if all rows are here in the caller's order.
    """

    values: FloatArray
    index: pd.Index
    name: Hashable = None
    original: pd.Index | None = None
    order: IntArray | None = None

    @property
    def rows(self) -> int:
        """How many rows the caller gave."""
        return len(self.values if self.original is None else self.original)

    @property
    def labels(self) -> pd.Index:
        """The caller's own label of each value."""
        if self.original is None:
            return self.index
        return self.original if self.order is None else self.original[self.order]

    def kept(self, rows: IntArray) -> Observations:
        """Only these values. The caller's other rows are restored as missing."""
        order = rows if self.order is None else self.order[rows]
        return replace(self, values=self.values[rows], index=self.index[rows], order=order)

    def restore(self, values: np.ndarray) -> np.ndarray:
        """A copy of time-ordered rows, in the caller's order. Rows of mere padding are NaN."""
        if self.order is None:
            return values.copy()
        shape = (self.rows, *values.shape[1:])
        restored = np.empty_like(values) if shape == values.shape else np.full(shape, np.nan)
        restored[self.order] = values
        return restored

    def date_of(self, label: Any) -> Any:
        """The date that one of the caller's own labels, such as 201501, was read as."""
        if self.original is None or isinstance(self.original, TIME_INDEXES):
            return label
        return dict(zip(self.labels, self.index, strict=True)).get(label, label)

    def wrap(self, values: np.ndarray) -> Any:
        """A copy of time-ordered values, in the form and order in which the data came."""
        restored = self.restore(values)
        if self.original is None:
            return restored
        return pd.Series(restored, index=self.original, name=self.name, copy=False)

    def timeline(self, values: np.ndarray) -> pd.Series:
        """Time-ordered values as a Series in time order, whatever form the data had."""
        return pd.Series(values, index=self.index, name=self.name, copy=False)

    def where(self, position: int) -> str:
        """The place of one value, for a message."""
        return describe_label(self.index, position)


def format_label(label: Any) -> str:
    """An index label as people write it: a date has no time of day unless it needs one."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.date().isoformat()
    return str(label)


def describe_label(index: pd.Index, position: int) -> str:
    """The place of one row, for a message."""
    if isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1):
        return f"position {position}"
    return format_label(index[position])


def observe(data: Any, what: str = "The series") -> Observations:
    """Check ``data`` and put it in time order.

    Rows with dates, periods, durations or years are sorted by them, and rows with equal dates keep
    their order. Under any other index, the order of the rows is the order in time.
    """
    data = labelled(data)
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            raise InputError(
                f"Expected one series, but got a DataFrame with {data.shape[1]} columns. Select a "
                "column, or treat each column through the frame's .optsmooth accessor."
            )
        data = data.iloc[:, 0]
    series = data if isinstance(data, pd.Series) else _as_series(data, what)
    if series.empty:
        raise InputError(f"{what} is empty. At least one value is needed.")
    values = as_floats(series, what)
    if not isinstance(data, pd.Series):
        return Observations(values, series.index)
    index, order = time_order(data.index, what)
    values = values if order is None else values[order]
    return Observations(values, index, data.name, data.index, order)


def time_order(labels: pd.Index, what: str) -> tuple[pd.Index, IntArray | None]:
    """The labels as times and in order, and the row of each unless they were in order already."""
    notes: list[str] = []
    index, order = as_times(labels, notes), None
    if isinstance(index, pd.MultiIndex):
        index = _time_level(index, what, notes)
    if not isinstance(index, TIME_INDEXES):
        order = year_order(index, notes)
    elif not index.is_monotonic_increasing:
        if index.hasnans:
            raise InputError(
                f"{what} has no date at position {int(index.isna().argmax())}. Give that row one."
            )
        order = np.argsort(index.asi8, kind="stable")
    warn_of(notes)
    return index if order is None else index[order], order


def _time_level(index: pd.MultiIndex, what: str, notes: list[str]) -> pd.Index:
    """The level with the finest dates, unless the other levels make several series."""
    levels = {at: index.get_level_values(at) for at in range(index.nlevels)}
    times = {at: as_times(level, notes) for at, level in levels.items()}
    dated = [at for at, level in times.items() if isinstance(level, TIME_INDEXES)]
    if not dated:
        return index
    finest = max(dated, key=lambda at: times[at].nunique())
    if keys := missing_keys([times[finest]], levels, {}):
        names = [at if index.names[at] is None else index.names[at] for at in keys]
        raise InputError(
            f"{what} has rows that share a date and differ in the index levels {names}, so it "
            f"holds several series. Use to_frame(), and pass by={names} to the frame's .optsmooth."
        )
    return times[finest]


def as_table(data: Any, what: str) -> pd.DataFrame:
    """A frame of floats, with NaN where a value is missing. A vector is one column."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        try:
            array = (
                np.ma.filled(data.astype(float), np.nan)
                if np.ma.isMaskedArray(data)
                else np.asarray(data)
            )
        except ValueError:
            raise InputError(f"{what} must have rows of equal length.") from None
        if array.ndim not in (1, 2):
            raise InputError(
                f"{what} must be a vector or a matrix, but its shape is {array.shape}."
            )
        data = array
    check_count(max(data.shape[1:], default=1), MAX_UNKNOWNS, f"columns in {what}")
    frame = pd.DataFrame(data, copy=False)
    columns = [
        as_floats(frame.iloc[:, at], f"Column {name!r} of {what}" if frame.shape[1] > 1 else what)
        for at, name in enumerate(frame.columns)
    ]
    return pd.DataFrame(
        np.array(columns).T.reshape(frame.shape), frame.index, frame.columns, copy=False
    )


def _as_series(data: Any, what: str) -> pd.Series:
    if np.ma.isMaskedArray(data) and data.dtype.kind in "biuf":
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data)
        if array.dtype.kind in "US":
            # One word among numbers makes numpy turn them all into text.
            array = np.asarray(data, dtype=object)
    except ValueError:
        raise InputError(f"{what} must be a flat sequence of numbers.") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        found = f"an array of shape {array.shape}" if array.ndim else f"a {type(data).__name__}"
        raise InputError(f"{what} must be a list, a 1-D array or a Series, not {found}.")
    return pd.Series(array, copy=False)


def as_floats(series: pd.Series, what: str) -> FloatArray:
    if series.dtype.kind in "biuf":
        if isinstance(series.dtype, np.dtype):
            values = np.array(series.to_numpy(), dtype=np.float64)
        else:
            values = np.array(series.to_numpy(dtype=np.float64, na_value=np.nan))
    else:
        values = np.full(len(series), np.nan)
        items = series.to_numpy(dtype=object)
        for at in np.flatnonzero(series.notna().to_numpy()).tolist():
            if not isinstance(items[at], Real | Decimal | np.bool_):
                kind = "text" if isinstance(items[at], str) else "not a real number"
                raise InputError(
                    f"{what} holds {items[at]!r} at {describe_label(series.index, at)}, which is "
                    f"{kind}. Convert the values first, for example with pandas.to_numeric."
                )
            values[at] = float(items[at])
    infinite = np.isinf(values)
    if infinite.any():
        raise InputError(
            f"{what} is infinite at {describe_label(series.index, int(infinite.argmax()))}. "
            "Replace the value with NaN to treat it as missing."
        )
    return values
