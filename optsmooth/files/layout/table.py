"""From cells to a table of dates, labels and value columns."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells, NoTableError, Options
from optsmooth.files.layout.body import (
    column_names,
    dated_rows,
    first_dated,
    header_rows,
    refuse_second_table,
    undated_rows,
)
from optsmooth.files.layout.columns import Column, locate, survey
from optsmooth.files.layout.decimals import marks_shown, settle_mark
from optsmooth.files.layout.fields import Field, role_of, settle_roles
from optsmooth.files.layout.reshape import turn, unfold
from optsmooth.files.layout.timeline import find_timeline
from optsmooth.files.numbers import read_numbers
from optsmooth.series.dates.text import quote, tidy
from optsmooth.series.dates.words import TIME_ROLES, roles

_DURATION = re.compile(r"-?\d+ days?( \+?[\d:.]+)?")


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a table stood in its grid, and how to find the decimal mark of each column."""

    rows: np.ndarray
    time_columns: list[int]
    mark: Callable[[int], str | None]


@dataclass(frozen=True, eq=False)
class Table:
    """The dates, in the file's order, and the other columns. ``ragged`` ends are only padding."""

    index: pd.Index
    fields: list[Field]
    ragged: bool = False
    origin: Origin | None = None


def read_table(grid: Cells, options: Options) -> Table:
    """The table in a grid of cells, whichever way it runs."""
    if not grid.cells.size:
        raise NoTableError("The file is empty.")
    original, columns = grid, survey(grid)
    if options.date is None or not any(column.kind == "date" for column in columns):
        side = None if options.date is not None else turn(grid, columns)
        grid = unfold(grid) or (side and unfold(side)) or side or grid
        if grid is not original:
            columns = survey(grid)
            options = replace(options, date=None)
    timeline = find_timeline(grid, columns, options)
    if timeline is None:
        rows, dotted = undated_rows(grid), False
        refuse_second_table(grid, rows, rows)
        used = _axis(grid, columns, rows, options)
    else:
        rows, used = dated_rows(grid, timeline, options), timeline.columns
        refuse_second_table(grid, rows, np.flatnonzero(timeline.dates.grain == 0))
        dotted = timeline.dates.is_dotted
    body, others = grid.cells[rows], [at for at in range(grid.cells.shape[1]) if at not in used]
    axis = used if timeline is None else []
    numbers = {at: read_numbers(body[:, at], options.marks) for at in others + axis}
    numeric = [at for at in others if numbers[at].is_numeric]
    if not numeric:
        raise NoTableError("The file has no column of numbers beside its dates.")
    top = rows[0] if timeline is None else first_dated(timeline.dates.grain, rows[0])
    headers = header_rows(grid, top, numeric)
    names = column_names(headers, grid.cells.shape[1], used, numeric)
    stray = numbers[numeric[-1]].present
    if grid.separator == "," and names[numeric[0]] and not names[numeric[-1]] and not stray.all():
        raise InputError(
            f"There is a number beyond the last header in {grid.where(rows[stray.argmax()])}. If a "
            "number there has a comma in it, put it in quotes. Otherwise, give that column a name."
        )
    marks = marks_shown([numbers[at] for at in numeric])

    def mark(at: int) -> str:
        given = options.decimal
        return settle_mark(numbers[at], grid, rows, at, given=given, elsewhere=marks, dotted=dotted)

    def shown_mark(at: int) -> str | None:
        shown = options.decimal or marks_shown([numbers[at]]) or numbers[at].differing().any()
        return mark(at) if shown else None

    def settled(at: int) -> np.ndarray:
        if bound := numbers[at].bound:
            options.notes.append(
                f"Cells such as {quote(bound)} in {quote(names[at] or 'value')} were read as half "
                "of their bound. To leave them empty, name them with missing=."
            )
        return numbers[at].readings[mark(at)]

    if timeline is not None:
        header = names[used[0]] if len(used) == 1 else ""
        named = header and "name" not in roles(header)
        index = timeline.dates.resolve(rows).rename(header if named else "date")
    elif used and _DURATION.fullmatch(tidy(body[0, used[0]])):
        index = _durations(grid, rows, used[0]).rename(names[used[0]] or None)
    elif used:
        index = pd.Index(settled(used[0]), name=names[used[0]] or None)
        index = index.astype(np.int64) if (index % 1 == 0).all() else index
    else:
        index = pd.RangeIndex(len(rows))
    lead, headed = min([*used, *others]), all(names[at] for at in numeric[1:] or [*used, *others])
    fields = [
        Field(
            at,
            names[at],
            role_of(names[at], body[:, at], numbers[at], index, at == lead, headed),
            numbers[at].is_empty,
            partial(settled, at),
            partial(getattr, numbers[at], "either"),
            partial(as_labels, body[:, at]),
            tuple(row[at] for row in headers),
        )
        for at in others
    ]
    fields = settle_roles(fields, numbers, min(used, default=0))
    return Table(index, fields, grid is not original, Origin(rows, used, shown_mark))


def _durations(grid: Cells, rows: np.ndarray, at: int) -> pd.Index:
    index = pd.to_timedelta(grid.cells[rows, at], errors="coerce")
    if index.hasnans:
        row = rows[index.isna().argmax()]
        raise InputError(f"{quote(grid.cells[row, at])} in {grid.where(row)} is not a duration.")
    return index


def as_labels(cells: Any) -> np.ndarray:
    """Cells as tidy text."""
    codes, distinct = pd.factorize(cells)
    return np.array([tidy(cell) for cell in distinct], dtype=object)[codes]


def _axis(grid: Cells, columns: list[Column], rows: np.ndarray, options: Options) -> list[int]:
    """The column of plain numbers that stands for time, if any. Unreadable dates are an error."""
    given = None
    if options.date is not None:
        given = locate(grid, np.ravel(np.array(options.date, dtype=object))[0], "date")
    filled = [column for column in columns if column.kind != "blank"]
    for column in filled:
        timed = column.at == given or (
            given is None and bool(column.roles & (TIME_ROLES | {"axis"}))
        )
        if column.kind in ("number", "year"):
            if timed and len(filled) > 1 and (column is filled[0] or column.at == given):
                return [column.at]
            continue
        sample = [tidy(cell) for cell in grid.cells[rows[:50], column.at]]
        if all(map(_DURATION.fullmatch, sample)):
            return [column.at]
        digits = all(any(map(str.isdigit, cell)) for cell in sample) and len(set(sample)) > 1
        if timed or column.kind != "text" or (digits and column is filled[0]):
            raise InputError(
                f"{quote(sample[0])} in {grid.where(rows[0])} cannot be read as a date with a "
                "year. Describe the dates with date_format=, or name their column with date=."
            )
    return []
