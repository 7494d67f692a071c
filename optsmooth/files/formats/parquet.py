"""From Parquet, whose columns already have types, to a table."""

from __future__ import annotations

import io
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from optsmooth.files.cells import Options, check_bytes, check_cells
from optsmooth.files.formats.workbook import as_cell, as_grid, reading, require
from optsmooth.files.layout.fields import Field, role_of, settle_roles
from optsmooth.files.layout.table import Table, read_table
from optsmooth.files.numbers import read_numbers
from optsmooth.series.dates.index import TIME_INDEXES, as_times, period_starts
from optsmooth.series.dates.text import fold
from optsmooth.series.dates.words import roles


def read_parquet(content: bytes) -> pd.DataFrame:
    """The table of a Parquet file, with a stored index as leading columns."""
    parquet = require("pyarrow.parquet", "parquet")
    with reading("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_cells(about.num_rows * about.num_columns)
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_bytes(size, "Unpacked, the file")
        # Repeated text is stored once, and stays so as a category.
        texts = [item.name for item in file.schema_arrow if str(item.type).endswith("string")]
        frame = parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts).read().to_pandas()
    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = [" ".join(map(str, parts)).strip() for parts in frame.columns]
    if frame.index.names == [None] and frame.index.equals(pd.RangeIndex(len(frame))):
        return frame
    names = ["" if name is None else name for name in frame.index.names]
    return frame.reset_index(names=names, allow_duplicates=True)


def _times(column: pd.Series) -> pd.Index | None:
    """The column's times, if its type says that it holds them."""
    kind = pd.api.types.infer_dtype(column.iloc[:100].astype(object))
    if kind not in ("date", "datetime", "period", "timedelta") or column.hasnans:
        return None
    times = as_times(pd.Index(column))
    times = period_starts(times) if isinstance(times, pd.PeriodIndex) else times
    return times if isinstance(times, TIME_INDEXES) else None


def _cells(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(column.dtype, pd.CategoricalDtype):
        cells = np.array([*map(as_cell, column.cat.categories), ""], dtype=object)
        return cells[column.cat.codes]
    return np.array([as_cell(value) for value in column], dtype=object)


def typed_table(frame: pd.DataFrame, options: Options) -> Table:
    """The table of a frame. Unless one column plainly has the times, it is read like a sheet."""
    names = [str(name) for name in frame.columns]
    columns = dict(enumerate(frame.iloc[:, at] for at in range(len(names))))
    times = {at: found for at, column in columns.items() if (found := _times(column)) is not None}
    # Durations are the time only in the first column, which row numbers may precede.
    first = [at for at in times if not any(names[:at])]
    dated = [at for at in times if times[at].dtype.kind == "M"] or first
    if options.date is not None:
        dated = [
            at for at in times if options.date == at or fold(str(options.date)) == fold(names[at])
        ]
    if len(dated) == 1:
        index = times[dated[0]].rename(names[dated[0]] or "date")
        cells = {at: _cells(column) for at, column in columns.items() if at != dated[0]}
        numbers = {at: read_numbers(each, options.marks) for at, each in cells.items()}
        # Dates that repeat may have their time of day in another column.
        partial_dates = (
            index.dtype.kind == "M"
            and not index.is_unique
            and any(roles(names[at]) & {"hour", "date"} or ":" in str(cells[at][0]) for at in cells)
        )
        if not partial_dates and any(each.is_numeric for each in numbers.values()):
            fields = [
                Field(
                    at,
                    names[at],
                    role_of(names[at], cells[at], numbers[at], index, at == 0, headed=True),
                    numbers[at].is_empty,
                    partial(_settled, names[at], cells[at], options),
                    numbers[at].either.copy,
                    partial(_labels, columns[at], cells[at]),
                )
                for at in cells
            ]
            return Table(index, settle_roles(fields, numbers, dated[0]))
    return read_table(as_grid([names, *frame.itertuples(index=False)]), options)


def _labels(column: pd.Series, cells: np.ndarray) -> np.ndarray:
    """Labels keep their type, unless they are lists or the like."""
    nested = column.dtype == object and not all(map(pd.api.types.is_hashable, column.dropna()[:9]))
    return cells if nested else np.asarray(column.to_numpy())


def _settled(name: str, cells: np.ndarray, options: Options) -> np.ndarray:
    if cells.dtype != object:
        return cells.copy()
    rows = [["t", name, "row"], *((at, cell, at) for at, cell in enumerate(cells))]
    return read_table(as_grid(rows), replace(options, date=None)).fields[0].numbers()
