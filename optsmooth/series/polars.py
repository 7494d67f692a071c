"""To and from polars. It is optional, and so is pyarrow, which polars' own conversions need."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.series.dates.index import period_starts


def is_polars(data: Any) -> bool:
    """Whether ``data`` is a polars frame. If it is, polars has been imported already."""
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(data, polars.DataFrame | polars.LazyFrame)


def from_polars(frame: Any) -> pd.DataFrame:
    """The same columns in pandas, with NaN for a null number."""
    frame = frame.lazy().collect()
    columns = {column.name: _from_column(column) for column in frame.iter_columns()}
    return pd.DataFrame(columns, pd.RangeIndex(frame.height), copy=False)


def labelled(data: Any) -> Any:
    """A polars frame in pandas, indexed by its one column of dates. All else is left alone."""
    if not is_polars(data):
        return data
    frame = from_polars(data)
    others = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]
    dates = [name for name in others if frame[name].dtype.kind == "M"] or others
    return frame.set_index(dates[0]) if len(dates) == 1 < frame.shape[1] else frame


def _from_column(column: Any) -> Any:
    import polars as pl

    if zone := getattr(column.dtype, "time_zone", None):
        instants = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone)
    if column.dtype == pl.Date:
        return column.cast(pl.Datetime("us")).to_numpy()
    if column.dtype in (pl.Decimal, pl.Int128):
        return column.cast(pl.Float64).to_numpy()
    if column.dtype.is_numeric() or column.dtype in (pl.Datetime, pl.Duration):
        return column.to_numpy()
    return pd.Series(column.to_list(), dtype=object).infer_objects()


def to_polars(frame: pd.DataFrame, kept: Iterable[Any] = ()) -> Any:
    """The columns of a frame in polars, with null for NaN.

    The polars columns in ``kept`` stand in for their namesakes, and so keep their types.
    """
    import polars as pl

    known = {column.name: column for column in kept}
    return pl.DataFrame(
        [
            known[name] if name in known else _to_column(str(name), pd.Index(values))
            for name, values in frame.items()
        ]
    )


def _to_column(name: str, values: pd.Index) -> Any:
    import polars as pl

    values = period_starts(values) if isinstance(values, pd.PeriodIndex) else values
    if isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex) and values.unit == "s":
        values = values.as_unit("us")
    if isinstance(values, pd.DatetimeIndex) and values.tz is not None:
        instants = pl.Series(name, values.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
        # polars knows zones only by name, so a bare offset stays in UTC.
        zone = getattr(values.tz, "key", None) or getattr(values.tz, "zone", None)
        return instants.dt.convert_time_zone(zone or "UTC")
    if isinstance(values.dtype, np.dtype) and values.dtype.kind != "O":
        return pl.Series(name, values.to_numpy(), nan_to_null=True)
    cells = [None if pd.isna(cell) is True else cell for cell in values]
    if len({type(cell) for cell in cells if cell is not None}) > 1:
        cells = [None if cell is None else str(cell) for cell in cells]
    return pl.Series(name, cells, strict=False)
