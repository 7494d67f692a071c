"""From Excel workbooks to cells, and from Parquet to a frame."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.grid import Grid, check_bytes, check_cells
from optsmooth.series.dates.text import fold, listing

_EXCEL_ROWS = 1 << 20
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def _require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"Reading this file needs {module.partition('.')[0]}. "
            f'Install it with: pip install "optsmooth[{extra}]"'
        ) from None


@contextmanager
def _reading(what: str) -> Iterator[None]:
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


def read_xlsx(content: bytes, sheet: str | int | None, notes: list[str]) -> dict[str, Grid]:
    """The cells of the chosen sheet, or of every visible one."""
    openpyxl = _require("openpyxl", "excel")
    with _reading("workbook"):
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        visible = {page.title: page.sheet_state == "visible" for page in book.worksheets}
        grids = {}
        for name in _choose_sheets(visible, sheet):
            # Many programs state a wrong size for the sheet.
            book[name].reset_dimensions()
            grids[name] = as_grid(book[name].iter_rows(values_only=True), _EXCEL_ROWS)
        book.close()
        if _has_uncalculated_formulas(content):
            notes.append(
                "The workbook has formulas without stored results, which are read as empty. "
                "Open it in a spreadsheet program and save it."
            )
    return grids


def _has_uncalculated_formulas(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            xml = archive.read(name) if "worksheets/" in name else b""
            for found in _UNCALCULATED.finditer(xml):
                # A formula whose result is the empty text has the type "str".
                if b't="str"' not in xml[xml.rfind(b"<c ", 0, found.start()) : found.start()]:
                    return True
    return False


def read_xls(content: bytes, sheet: str | int | None) -> dict[str, Grid]:
    """Like :func:`read_xlsx`, for the format that Excel used before 2007."""
    xlrd = _require("xlrd", "excel")

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    with _reading("workbook"):
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
        visible = {page.name: not page.visibility for page in book.sheets()}
        return {
            name: as_grid(list(map(value, row)) for row in book.sheet_by_name(name).get_rows())
            for name in _choose_sheets(visible, sheet)
        }


def _choose_sheets(visible: dict[str, bool], sheet: str | int | None) -> list[str]:
    names = list(visible)
    if sheet is None:
        return [name for name in names if visible[name]]
    if matches := [name for name in names if isinstance(sheet, str) and fold(name) == fold(sheet)]:
        return [sheet] if sheet in matches else matches[:1]  # type: ignore[list-item]
    if re.fullmatch(r"-?\d+", str(sheet)) and -len(names) <= int(sheet) < len(names):
        return [names[int(sheet)]]
    raise InputError(f"The workbook has no sheet {sheet!r}. Set sheet= to one of {listing(names)}.")


def as_grid(rows: Iterable[Sequence[Any]], most_rows: int | None = None) -> Grid:
    """Typed rows as a grid. A run of empty rows shrinks to one, and empty columns go."""
    kept: list[dict[int, Any]] = []
    lines, seen = [], 0
    for line, row in enumerate(rows, 1):
        seen += len(row)
        check_cells(seen)
        if most_rows and line > most_rows:
            raise InputError(f"The sheet is longer than Excel's limit of {most_rows:,} rows.")
        filled = {at: _as_cell(value) for at, value in enumerate(row) if value is not None}
        if filled or (kept and kept[-1]):
            kept.append(filled)
            lines.append(line)
    places = {column: at for at, column in enumerate(sorted(set().union(*kept)))}
    check_cells(len(kept) * len(places))
    cells = np.full((len(kept), len(places)), "", dtype=object)
    for at, filled in enumerate(kept):
        for column, cell in filled.items():
            cells[at, places[column]] = cell
    return Grid(cells, np.array(lines))


def _as_cell(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, dt.datetime) and value.microsecond:
        # A workbook stores time as a fraction of a day, so 10:00 can come back as 09:59:59.999.
        second = value.replace(microsecond=0) + dt.timedelta(seconds=value.microsecond > 500_000)
        value = second if abs(value - second) <= dt.timedelta(milliseconds=5) else value
    return str(value)


def read_parquet(content: bytes) -> pd.DataFrame:
    """The table of a Parquet file, with a stored index as leading columns."""
    parquet = _require("pyarrow.parquet", "parquet")
    with _reading("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_cells(about.num_rows * about.num_columns)
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_bytes(size, "Unpacked, the file")
        # Repeated text is stored once, and stays so as a category.
        texts = [item.name for item in file.schema_arrow if "string" in str(item.type)]
        frame = parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts).read().to_pandas()
    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = [" ".join(map(str, parts)).strip() for parts in frame.columns]
    unnamed_numbers = frame.index.dtype.kind in "iu" and frame.index.name is None
    return frame.reset_index(drop=unnamed_numbers, allow_duplicates=True)
