"""A table whose columns already have types, as in Parquet."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from optsmooth.files.grid import Options
from optsmooth.files.table import Field, Table, choose_values, read_table
from optsmooth.files.workbook import as_grid
from optsmooth.series.dates.text import fold


def _holds_dates(column: pd.Series) -> bool:
    dated = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
    return dated or pd.api.types.infer_dtype(column.iloc[:100]) == "date"


def typed_table(frame: pd.DataFrame, options: Options) -> Table:
    """The table of a frame. Unless one column plainly has the dates, it is read like a sheet."""
    names = [str(name) for name in frame.columns]
    columns = dict(enumerate(frame.iloc[:, at] for at in range(len(names))))
    dated = [at for at, column in columns.items() if _holds_dates(column)]
    if options.date is not None:
        dated = [
            at for at in dated if options.date == at or fold(str(options.date)) == fold(names[at])
        ]
    numbers = {
        at: column.to_numpy(dtype=float, na_value=np.nan)
        for at, column in columns.items()
        if column.dtype.kind in "iuf"
    }
    if len(dated) != 1 or not numbers or options.missing or columns[dated[0]].hasnans:
        return read_table(as_grid([names, *frame.itertuples(index=False)]), options)
    dates = pd.Index(columns.pop(dated[0]))
    dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else pd.DatetimeIndex(dates)
    values = choose_values({at: names[at] for at in columns}, numbers, set())
    fields = [
        Field(
            names[at],
            at in values,
            bool(column.isna().all()),
            numbers[at].copy if at in numbers else partial(_as_text_column, column, options),
            column.to_numpy,
        )
        for at, column in columns.items()
    ]
    return Table(dates.rename("date" if dates.name == "index" else dates.name), fields)


def _as_text_column(column: pd.Series, options: Options) -> np.ndarray:
    cells = [["t", "value"], *enumerate(column)]
    return read_table(as_grid(cells), options.without_date()).fields[0].numbers()
