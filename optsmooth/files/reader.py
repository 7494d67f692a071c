"""The two public readers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.bulk.lines import IrregularError, read_bulk
from optsmooth.files.cells import Cells, NoTableError, Options
from optsmooth.files.formats.delimited import split_text
from optsmooth.files.formats.parquet import read_parquet, typed_table
from optsmooth.files.formats.source import opened
from optsmooth.files.formats.workbook import read_xls, read_xlsx
from optsmooth.files.frames import as_frame
from optsmooth.files.layout.selection import Request, distinct_names
from optsmooth.files.layout.table import read_table
from optsmooth.series.dates.index import warn_of
from optsmooth.series.dates.text import listing

Source = str | os.PathLike[str] | IO[Any]
Name = str | int


def read_series(
    path: Source,
    *,
    column: Name | None = None,
    date: Name | Sequence[Name] | None = None,
    dayfirst: bool | None = None,
    sheet: Name | None = None,
    **options: Any,
) -> pd.Series:
    """One series from a CSV, TSV, Excel or Parquet file.

    ``column`` is needed only if the file has several value columns. The arguments are those of
    :func:`read_frame`, apart from ``by``.

    Examples
    --------
    >>> import io
    >>> sales = read_series(io.StringIO("Monat;Umsatz\\n2020M02;1.250,5\\n2020M01;980"))
    >>> sales.name, sales.tolist(), str(sales.index[0].date())
    ('Umsatz', [980.0, 1250.5], '2020-01-01')
    """
    if isinstance(column, list | tuple) or "by" in options:
        raise InputError("read_series reads one series. For several, use read_frame.")
    settings = Options(date, dayfirst, sheet, **options)
    return _read(path, Request(column, None, single=True), settings).iloc[:, 0]


def read_frame(
    path: Source,
    *,
    column: Name | Sequence[Name] | None = None,
    date: Name | Sequence[Name] | None = None,
    dayfirst: bool | None = None,
    sheet: Name | None = None,
    by: Name | Sequence[Name] | None = None,
    date_format: str | None = None,
    timezone: Any = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    missing: Any = None,
) -> pd.DataFrame:
    """Every value column of a CSV, TSV, Excel or Parquet file, in time order.

    The layout is worked out from the content. The keywords settle what a file leaves open, and
    an error names the one that is needed.

    Parameters
    ----------
    path : str, path or open file
        At most 500 MB once unpacked, and 50 million cells.
    column : name, position or list of them, optional
        The columns to read. Any cell of a column's header names it. A position counts the value
        columns from zero.
    date : name, position or list of them, optional
        The column of dates, or those of the year, month and day. A position counts all columns.
    dayfirst : bool, optional
        Whether 01/02/2020 is in February.
    sheet : name or position, optional
        Needed if several sheets of a workbook hold a table.
    by : name or list of names, optional
        The columns that tell apart the series of a long table. They are kept, as text.
    date_format : str, optional
        The dates' format, in the codes of ``strptime``.
    timezone : str or tzinfo, optional
        The zone of local times, or the one to convert to.
    decimal : {".", ","}, optional
    separator : str, optional
        One character. A space stands for any run of white space.
    encoding : str, optional
    missing : value or list of values, optional
        More marks for a missing value, such as -1. Without any, codes such as -999 are taken
        for missing values, with a warning, unless the series comes near them.

    Examples
    --------
    >>> import io
    >>> read_frame(io.StringIO("quarter,a,b\\n2020 Q1,1,..\\n2020 Q2,2,5")).to_dict("list")
    {'a': [1.0, 2.0], 'b': [nan, 5.0]}
    """
    options = Options(
        date, dayfirst, sheet, date_format, timezone, decimal, separator, encoding, missing
    )
    return _read(path, Request(column, by, single=False), options)


def _read(path: Source, request: Request, options: Options) -> pd.DataFrame:
    with opened(path) as (kind, stream):
        if kind in ("text", "unicode"):
            options = replace(options, encoding="utf-8") if kind == "unicode" else options
            frame = _read_text(stream, request, options)
        elif kind == "parquet":
            frame = as_frame(typed_table(read_parquet(stream.read()), options), request, options)
        else:
            frame = _read_workbook(stream.read(), kind, request, options)
    warn_of(options.notes)
    return frame


def _read_text(stream: IO[bytes], request: Request, options: Options) -> pd.DataFrame:
    with suppress(IrregularError):
        attempt = options.fresh()
        frame = as_frame(read_bulk(stream, request, attempt), request, attempt)
        options.notes.extend(attempt.notes)
        return frame
    stream.seek(0)
    return as_frame(read_table(split_text(stream.read(), options), options), request, options)


def _read_workbook(content: bytes, kind: str, request: Request, options: Options) -> pd.DataFrame:
    formulas: list[str] = []
    sheet = options.sheet
    grids = read_xlsx(content, sheet, formulas) if kind == "xlsx" else read_xls(content, sheet)
    options.notes.extend(formulas)
    try:
        grid = grids[_only_sheet(grids, request, options)]
        return as_frame(read_table(grid, options), request, options)
    except InputError as error:
        # Formulas that read as empty are the likely cause of whatever went wrong.
        error.args = (" ".join([*error.args, *formulas]),)
        raise


def _only_sheet(grids: dict[str, Cells], request: Request, options: Options) -> str:
    """The one sheet that holds a series, or the named column. Sheets of notes are passed over."""
    if len(grids) == 1:
        return next(iter(grids))
    named: list[str] = []
    dated: list[str] = []
    others: list[str] = []
    for name, grid in grids.items():
        try:
            table = read_table(grid, options.fresh())
        except NoTableError:
            continue
        except InputError:
            (dated if len(grid.cells) > 20 else others).append(name)
            continue
        is_dated = isinstance(table.index, pd.DatetimeIndex) and table.index.nunique() > 2
        (dated if is_dated else others).append(name)
        if is_dated and request.by_name:
            with suppress(InputError):
                request.values(distinct_names(table.fields), table.fields)
                named.append(name)
    found = named or dated or others
    if len(found) != 1:
        problem = "Several sheets hold a table" if found else "No sheet holds a table"
        raise InputError(f"{problem}. Choose from {listing(found or grids)} with sheet=.")
    return found[0]
