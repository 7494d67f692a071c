"""From a caller's list, array or Series to checked numbers in time order, and back."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import MAX_UNKNOWNS, FloatArray, IntArray, check_count

TIME_INDEXES = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)


@dataclass(frozen=True, eq=False)
class Observations:
    """One series as the estimators see it.

    Attributes
    ----------
    values : numpy.ndarray
        A private float64 copy in time order, with NaN where a value is missing.
    index : pandas.Index
        The label of each value. Date objects and ISO dates as text become a DatetimeIndex, and a
        list or array gets positions.
    name : hashable
        The name of the Series.
    original : pandas.Index or None
        The caller's own index, or ``None`` for a list or array.
    order : numpy.ndarray or None
        The caller's row of each value, or ``None`` if the rows were in time order already.
    """

    values: FloatArray
    index: pd.Index
    name: Hashable = None
    original: pd.Index | None = None
    order: IntArray | None = None

    def restore(self, values: np.ndarray) -> np.ndarray:
        """A copy of time-ordered rows, in the caller's order."""
        if self.order is None:
            return values.copy()
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored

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

    Rows with dates, periods or durations are sorted by them, and rows with equal dates keep their
    order. Under any other index, the order of the rows is the order in time.
    """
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
    index, order = as_times(data.index), None
    if isinstance(index, TIME_INDEXES) and not index.is_monotonic_increasing:
        if index.hasnans:
            raise InputError(
                f"{what} has no date at position {int(index.isna().argmax())}. "
                "Give that row a date, or drop it."
            )
        order = np.argsort(index.asi8, kind="stable")
        index, values = index[order], values[order]
    return Observations(values, index, data.name, data.index, order)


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


def as_times(index: pd.Index) -> pd.Index:
    """``index`` as dates, if it holds them in a form that cannot be misread."""
    if isinstance(index, (*TIME_INDEXES, pd.RangeIndex, pd.MultiIndex)):
        return index
    if isinstance(index, pd.CategoricalIndex):
        return as_times(pd.Index(index.to_numpy(), name=index.name))
    kind = index.inferred_type
    try:
        if kind in ("date", "datetime", "datetime64"):
            return pd.DatetimeIndex(index)
        if kind == "string" and index.str.match(r"\d{4}-\d\d(-\d\d|$)").all():
            return pd.to_datetime(index, format="ISO8601")
    except (ValueError, TypeError):
        pass  # Mixed time zones or impossible dates: the labels stay labels.
    return index
