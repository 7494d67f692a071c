"""From cells to a table of dates, labels and value columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.body import column_names, dated_rows, undated_rows
from optsmooth.files.columns import Column, locate, survey
from optsmooth.files.decimals import marks_shown, settle_values
from optsmooth.files.grid import Grid, NoTableError, Options
from optsmooth.files.numbers import read_numbers
from optsmooth.files.reshape import turn, unfold
from optsmooth.files.timeline import find_timeline
from optsmooth.series.dates.text import quote, tidy
from optsmooth.series.dates.words import TIME_ROLES, roles


@dataclass(frozen=True, eq=False)
class Field:
    """A column. Its numbers are settled only if wanted, so that a bad column can be passed by."""

    name: str
    is_value: bool
    is_empty: bool
    numbers: Callable[[], np.ndarray]
    labels: Callable[[], np.ndarray]


@dataclass(frozen=True, eq=False)
class Table:
    """The dates, in the file's order, and the other columns. ``ragged`` ends are only padding."""

    index: pd.Index
    fields: list[Field]
    ragged: bool = False


def read_table(grid: Grid, options: Options) -> Table:
    """The table in a grid of cells, whichever way it runs."""
    if not grid.cells.size:
        raise NoTableError("The file is empty.")
    original, columns = grid, survey(grid)
    if options.date is None or not any(column.kind == "date" for column in columns):
        side = None if options.date is not None else turn(grid, columns)
        grid = unfold(grid) or (side and unfold(side)) or side or grid
        if grid is not original:
            columns = survey(grid)
            options = options.without_date()
    timeline = find_timeline(grid, columns, options)
    if timeline is None:
        rows, dotted = undated_rows(grid), False
        used = _axis(grid, columns, rows, options)
    else:
        rows, used = dated_rows(grid, timeline, options), timeline.columns
        dotted = timeline.dates.is_dotted
    body, others = grid.cells[rows], [at for at in range(grid.cells.shape[1]) if at not in used]
    numbers = {at: read_numbers(body[:, at], options.missing or ()) for at in [*used[:1], *others]}
    numeric = [at for at in others if numbers[at].is_numeric]
    if not numeric:
        raise NoTableError("The file has no column of numbers beside its dates.")
    top = rows[0] if timeline is None else _first_dated(timeline.dates.grain, rows[0])
    names = column_names(grid, top, used, numeric)
    stray = numbers[numeric[-1]].present
    if grid.separator == "," and names[numeric[0]] and not names[numeric[-1]] and not stray.all():
        raise InputError(
            f"There is a number beyond the last header in {grid.where(rows[stray.argmax()])}. If a "
            "number there has a comma in it, put it in quotes. Otherwise, give that column a name."
        )
    marks = marks_shown([numbers[at] for at in numeric])

    def settled(at: int) -> np.ndarray:
        given = options.decimal
        return settle_values(
            numbers[at], grid, rows, at, given=given, elsewhere=marks, dotted=dotted
        )

    if timeline is not None:
        header = names[used[0]] if len(used) == 1 else ""
        named = header and "name" not in roles(header)
        index = timeline.dates.resolve(rows).rename(header if named else "date")
    elif used:
        index = pd.Index(settled(used[0]), name=names[used[0]] or None)
        index = index.astype(np.int64) if (index % 1 == 0).all() else index
    else:
        index = pd.RangeIndex(len(rows))
    empty = {at for at in others if not (numbers[at].present.any() or numbers[at].text.any())}
    readings = {at: numbers[at].readings["."] for at in numeric}
    values = choose_values({at: names[at] for at in others}, readings, empty)
    fields = [
        Field(
            names[at],
            at in values,
            at in empty,
            partial(settled, at),
            partial(_labels, body[:, at]),
        )
        for at in others
    ]
    return Table(index, fields, ragged=grid is not original)


def _first_dated(grain: np.ndarray, row: int) -> int:
    """The first row of the stack of dates that ``row`` is in."""
    while row and grain[row - 1]:
        row -= 1
    return row


def _labels(cells: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(cells)
    return np.array([tidy(cell) for cell in distinct], dtype=object)[codes]


def _axis(grid: Grid, columns: list[Column], rows: np.ndarray, options: Options) -> list[int]:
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
        digits = all(any(map(str.isdigit, cell)) for cell in sample) and len(set(sample)) > 1
        if timed or column.kind != "text" or (digits and column is filled[0]):
            raise InputError(
                f"{quote(sample[0])} in {grid.where(rows[0])} cannot be read as a date with a "
                "year. Describe the dates with date_format=, or name their column with date=."
            )
    return []


def choose_values(
    names: dict[int, str], numeric: dict[int, np.ndarray], empty: set[int]
) -> set[int]:
    """The columns that are series, unlike codes, flags, row numbers and parts of the date."""
    about = {at: roles(name) for at, name in names.items()}

    def counts_rows(at: int) -> bool:
        unnamed = names[at].lower() in (
            "",
            "unnamed: 0",
            "#",
            "index",
            "row",
            "no",
            "no.",
            "nr",
            "nr.",
        )
        counts = set(np.abs(np.diff(numeric[at]))) <= {1.0} and numeric[at].min() <= 1
        return bool(unnamed and at == min(names) and counts)

    def is_part(at: int) -> bool:
        whole = np.nan_to_num(numeric[at]) % 1 == 0
        timed = about[at] & TIME_ROLES and names[at].lower() != "min"
        return bool("about" in about[at] or (timed and whole.all()))

    values = {at for at in numeric if not (is_part(at) or counts_rows(at))} or set(numeric)
    if any("value" in about[at] for at in values):
        # Beside a column called "value", a constant one describes the series.
        return {at for at in values if "value" in about[at] or len(set(numeric[at][:999])) > 1}
    return values | {at for at in empty if names[at] and not about[at]}
