"""From Excel workbooks to cells."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells, check_cells
from optsmooth.files.layout.selection import position
from optsmooth.series.dates.serials import MAC_EPOCH
from optsmooth.series.dates.text import listing

_EXCEL_ROWS = 1 << 20
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_MERGED = re.compile(rb'mergeCell ref="(\w+:\w+)"')


def require(module: str, extra: str) -> Any:
    """An optional library, or an error that says how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"Reading this file needs {module.partition('.')[0]}. "
            f'Install it with: pip install "optsmooth[{extra}]"'
        ) from None


@contextmanager
def reading(what: str) -> Iterator[None]:
    """The libraries raise errors of any type on a damaged file, and warn about its styles."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"The {what} cannot be read ({error}). It may be damaged or protected by a password. "
            "Save it again, or export it as CSV."
        ) from error


def read_xlsx(content: bytes, sheet: str | int | None, notes: list[str]) -> dict[str, Cells]:
    """The cells of the chosen sheet, or of every visible one."""
    openpyxl = require("openpyxl", "excel")
    with reading("workbook"):
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        visible = {page.title: page.sheet_state == "visible" for page in book.worksheets}
        grids = {}
        for name in _choose_sheets(visible, sheet):
            # Many programs state a wrong size for the sheet.
            book[name].reset_dimensions()
            # In this mode openpyxl tells neither of merged cells nor of formulas.
            with book[name]._get_source() as source:
                xml = source.read()
            bounds = (openpyxl.utils.range_boundaries(ref.decode()) for ref in _MERGED.findall(xml))
            merged = [(top - 1, bottom, left - 1) for left, top, _, bottom in bounds]
            grids[name] = _sheet(book[name].values, merged, book.epoch.year == 1904)
            if _has_uncalculated_formulas(xml):
                notes.append(
                    f"The sheet {name!r} has formulas without stored results, which are read as "
                    "empty. Open it in a spreadsheet program and save it."
                )
        book.close()
    return grids


def _has_uncalculated_formulas(xml: bytes) -> bool:
    # A formula whose result is the empty text has the type "str".
    return any(
        b't="str"' not in xml[xml.rfind(b"<c ", 0, found.start()) : found.start()]
        for found in _UNCALCULATED.finditer(xml)
    )


def _sheet(rows: Iterable[Sequence[Any]], merged: list[tuple[int, int, int]], mac: bool) -> Cells:
    """The grid of a sheet. ``merged`` has the first row, the stop and the column of each range."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for top, stop, column in merged:
        starts.setdefault(top, []).append((stop, column))

    def filled() -> Iterator[Sequence[Any]]:
        """A cell that is merged down beside numbers belongs to each of their rows."""
        open_ranges: dict[int, tuple[int, Any]] = {}
        for at, row in enumerate(map(list, rows)):
            open_ranges = {column: each for column, each in open_ranges.items() if at < each[0]}
            if open_ranges and any(isinstance(cell, Real | dt.date) for cell in row):
                for column, (_, value) in open_ranges.items():
                    row += [None] * (column + 1 - len(row))
                    row[column] = value
            for stop, column in starts.get(at, ()):
                open_ranges[column] = stop, row[column] if column < len(row) else None
            yield row

    grid = as_grid(filled(), _EXCEL_ROWS)
    return replace(grid, epoch=MAC_EPOCH) if mac else grid


def read_xls(content: bytes, sheet: str | int | None) -> dict[str, Cells]:
    """Like :func:`read_xlsx`, for the format that Excel used before 2007."""
    xlrd = require("xlrd", "excel")

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return None if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BLANK) else cell.value

    with reading("workbook"):
        # Merged cells count as formatting.
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
        )
        visible = {page.name: not page.visibility for page in book.sheets()}
        return {
            page.name: _sheet(
                (list(map(value, row)) for row in page.get_rows()),
                [bounds[:3] for bounds in page.merged_cells],
                mac=book.datemode == 1,
            )
            for page in map(book.sheet_by_name, _choose_sheets(visible, sheet))
        }


def _choose_sheets(visible: dict[str, bool], sheet: str | int | None) -> list[str]:
    names = list(visible)
    if sheet is None:
        return [name for name in names if visible[name]]
    if (at := position(names, sheet)) is not None:
        return [names[at]]
    raise InputError(f"The workbook has no sheet {sheet!r}. Set sheet= to one of {listing(names)}.")


def as_grid(rows: Iterable[Sequence[Any]], most_rows: int | None = None) -> Cells:
    """Typed rows as a grid. A run of empty rows shrinks to one, and empty columns go."""
    kept: list[dict[int, Any]] = []
    lines, seen = [], 0
    for line, row in enumerate(rows, 1):
        seen += len(row)
        check_cells(seen)
        if most_rows and line > most_rows:
            raise InputError(f"The sheet is longer than Excel's limit of {most_rows:,} rows.")
        filled = {at: as_cell(value) for at, value in enumerate(row) if value is not None}
        if filled or (kept and kept[-1]):
            kept.append(filled)
            lines.append(line)
    places = {column: at for at, column in enumerate(sorted(set().union(*kept)))}
    check_cells(len(kept) * len(places))
    cells = np.full((len(kept), len(places)), "", dtype=object)
    for at, filled in enumerate(kept):
        for column, cell in filled.items():
            cells[at, places[column]] = cell
    return Cells(cells, np.array(lines))


def as_cell(value: Any) -> Any:
    """A typed value as a cell: a float, or else text."""
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, dt.time):
        return as_cell(dt.datetime.combine(dt.date.min, value))[len("0001-01-01 ") :]
    if isinstance(value, dt.timedelta) and value.days in (0, 1):
        # A time of day in the format [h]:mm, which can show 24:00.
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, dt.datetime) and value.microsecond:
        # A workbook stores time as a fraction of a day, so 10:00 can come back as 09:59:59.999.
        second = value.replace(microsecond=0) + dt.timedelta(seconds=value.microsecond > 500_000)
        value = second if abs(value - second) <= dt.timedelta(milliseconds=5) else value
    return str(value)
