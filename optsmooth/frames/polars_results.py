"""Results that take and give polars frames, for data that came as one."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from optsmooth.series.dates.index import TIME_INDEXES
from optsmooth.series.polars import labelled, to_polars


class PolarsResults:
    """Has all that its ``results`` have. Each Series or table is a frame, with its dates first.

    The results themselves stay in pandas, so their plots, reports and files need no second form.
    ``schema`` has the type of each of the caller's columns.
    """

    def __init__(self, results: Any, schema: Mapping[str, Any]) -> None:
        self._results, self._schema = results, schema

    def __getattr__(self, name: str) -> Any:
        # While it is unpickled it has no results yet.
        if name.startswith("__") or name == "_results":
            raise AttributeError(name)
        found = getattr(self._results, name)
        if name.startswith("_"):
            return found
        if not inspect.ismethod(found):
            return in_polars(found, self._schema)

        @functools.wraps(found)
        def method(*given: Any, **named: Any) -> Any:
            named = {key: labelled(each) for key, each in named.items()}
            return in_polars(found(*map(labelled, given), **named), self._schema)

        return method

    def __getitem__(self, key: Any) -> Any:
        return in_polars(self._results[key], self._schema)

    def __dir__(self) -> list[str]:
        return dir(self._results)

    def __repr__(self) -> str:
        return repr(self._results)


class PolarsResultSet(PolarsResults, Mapping[Any, Any]):
    """The same for the results of many series."""

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)


def in_polars(found: Any, schema: Mapping[str, Any]) -> Any:
    """A Series or a table as a polars frame, and results as ones that give such frames."""
    if isinstance(found, pd.Series | pd.DataFrame):
        return _as_frame(found, schema)
    if not type(found).__name__.endswith(("Results", "ResultSet", "Forecast", "ForecastSet")):
        return found
    return (PolarsResultSet if isinstance(found, Mapping) else PolarsResults)(found, schema)


def _as_frame(table: pd.Series | pd.DataFrame, schema: Mapping[str, Any]) -> Any:
    import polars as pl

    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else str(table.name))
    if table.columns.nlevels > 1:
        table = table.set_axis(["_".join(map(str, name)) for name in table.columns], axis=1)
    index = table.index
    if index.names != [None] or not isinstance(index, pd.RangeIndex):
        unnamed = "date" if isinstance(index, TIME_INDEXES) else "name"
        table = table.rename_axis(unnamed) if index.names == [None] else table
        table = table.reset_index()
    frame = to_polars(table)
    # pandas has no type for a day, so days have come back as midnights.
    if pl.Date in schema.values() and pl.Datetime not in schema.values():
        days = [
            column.cast(pl.Date)
            for column in frame.iter_columns()
            if column.dtype == pl.Datetime and (column == column.dt.truncate("1d")).all()
        ]
        frame = frame.with_columns(days)
    return frame
