"""A caller's series or frame as columns of numbers in time order, and back."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.frames.layout import Layout, SeveralSeriesError
from optsmooth.projection.arrays import FloatArray
from optsmooth.series.dates.text import listing
from optsmooth.series.observations import Observations, as_floats, observe
from optsmooth.series.padding import without_padding
from optsmooth.series.polars import from_polars, is_polars, to_polars


class NumberColumns:
    """The numbers of a list, array, Series or frame.

    Attributes
    ----------
    values : numpy.ndarray
        A row for each time, in order, and a column for each series.
    rows : Observations
        The labels of those rows, and their places among the caller's.
    names : list
        The name of each series.
    """

    def __init__(self, data: Any, what: str) -> None:
        self._polars = data.lazy().collect() if is_polars(data) else None
        self._data = data = data if self._polars is None else from_polars(self._polars)
        self.is_frame = isinstance(data, pd.DataFrame) or _is_matrix(data)
        if not self.is_frame:
            self.rows: Observations = without_padding(observe(data, what))
            self.values, self.names = self.rows.values[:, None], [self.rows.name]
            return
        self._frame = frame = pd.DataFrame(data, copy=False)
        if frame.empty:
            raise InputError(f"{what} is empty. At least one value is needed.")
        if all(dtype == np.float64 for dtype in frame.dtypes):
            index, self._columns = frame.index, list(range(frame.shape[1]))
            values = frame.to_numpy()
        else:
            try:
                layout = Layout(frame, None, None, None, None)
            except SeveralSeriesError as error:
                raise InputError(
                    f"{what} is a long table, with a series for each {listing(error.keys)}. Pivot "
                    "it, so that each series has a column."
                ) from None
            index, self._columns = layout.index, layout.columns
            values = np.column_stack([self._floats(at) for at in self._columns])
        for at in np.flatnonzero(np.isinf(values).any(axis=0)):
            self._floats(self._columns[at])  # It names the value.
        self.names = frame.columns[self._columns].tolist()
        filled = pd.Series(np.where(np.isnan(values).all(axis=1), np.nan, 0.0), index)
        self.rows = without_padding(observe(filled, what))
        self.values = values if self.rows.order is None else values[self.rows.order]

    def _floats(self, at: int) -> FloatArray:
        return as_floats(self._frame.iloc[:, at], f"Column {self._frame.columns[at]!r}")

    def wrap(self, values: FloatArray) -> Any:
        """New values, in the form and order in which the data came."""
        if not self.is_frame:
            return self.rows.wrap(values[:, 0])
        frame, values = self._frame, self.rows.restore(values)
        if not isinstance(self._data, pd.DataFrame):
            return values
        if self._polars is not None:
            fresh = to_polars(pd.DataFrame(values, columns=self.names))
            return self._polars.with_columns(fresh.get_columns())
        if len(self._columns) == frame.shape[1]:
            return pd.DataFrame(values, frame.index, frame.columns, copy=False)
        frame = frame.copy()
        for at, column in zip(self._columns, values.T, strict=True):
            frame.isetitem(at, column)
        return frame


def _is_matrix(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return bool(data) and all(isinstance(row, list | tuple | np.ndarray) for row in data)
    return isinstance(data, np.ndarray) and data.ndim == 2
