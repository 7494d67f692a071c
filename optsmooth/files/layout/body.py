"""The rows of a table that hold its series, apart from titles, totals and footers."""

from __future__ import annotations

import re
from functools import cache

import numpy as np

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells, NoTableError, Options
from optsmooth.files.layout.columns import kind_of
from optsmooth.files.layout.timeline import Timeline
from optsmooth.series.dates.labels import Grain
from optsmooth.series.dates.text import as_text, listing, quote, tidy
from optsmooth.series.dates.words import TIME_ROLES, roles

_HEADER_ROWS = 30


def _has(cells: np.ndarray, skip: list[int], *kinds: str) -> bool:
    return any(kind_of(cell) in kinds for cell in np.delete(cells, skip))


def _has_number(cells: np.ndarray, skip: list[int]) -> bool:
    return _has(cells, skip, "number", "year")


def dated_rows(grid: Cells, timeline: Timeline, options: Options) -> np.ndarray:
    """The rows at the finest grain of dates. Any other row with a number must explain itself."""
    grain, texts, skip = timeline.dates.grain, timeline.dates.texts, timeline.columns
    dated = np.flatnonzero(grain)
    first = next((row for row in dated.tolist() if _has_number(grid.cells[row], skip)), None)
    if first is None:
        raise NoTableError("The file has no rows with both a date and a number.")
    last = next(row for row in dated[::-1] if _has_number(grid.cells[row], skip))
    first = first_dated(grain, first)
    # A word in place of the last number is a fault to report, not a footer. Nor is a date with no
    # value one, if the rows are in no order.
    shuffled = cache(lambda: _is_shuffled(timeline, dated[grain[dated] == grain[last]]))
    while (
        last + 1 < grain.size
        and grain[last + 1] == grain[last]
        and (_has(grid.cells[last + 1], skip, "text") or shuffled())
    ):
        last += 1
    dated = dated[(dated >= first) & (dated <= last)]
    for row in np.flatnonzero(grain == Grain.NONE).tolist():
        if first - 1 <= row <= last + 1 and _has_number(grid.cells[row], skip):
            inside, text = first < row < last, texts[row]
            labels = [cell for cell in grid.cells[row, : max(skip) + 2] if "summary" in roles(cell)]
            if labels or (
                first and np.array_equal(grid.cells[row], grid.cells[first - 1]) and inside
            ):
                continue
            if inside or (re.search(r"\d\d", text) and len(text) <= len(texts[first]) + 2):
                cause = f"{quote(text)} is not a date" if text else "there is no date"
                raise InputError(
                    f"In {grid.where(row)}, {cause}, though there is a value. Correct it, or "
                    "describe the dates with date_format=."
                )
            if row > last and not text:
                options.notes.append(f"The last {grid.where(row)} has no date and was left out.")
    kinds, counts = np.unique(grain[dated], return_counts=True)
    if set(kinds) == {Grain.MONTH, Grain.DAY} and counts[1] < 5 * counts[0]:
        # A spreadsheet has turned some of the months into dates.
        return dated
    if counts[-1] < min(3, counts.max()):
        row = dated[grain[dated] == kinds[-1]][0]
        raise InputError(
            f"The date {quote(texts[row])} in {grid.where(row)} is of another kind than those "
            "around it. Write all dates in one way."
        )
    rows = dated[grain[dated] == kinds[-1]]
    if kinds.size > 1:
        _check_aggregates(grid, timeline, rows, np.setdiff1d(dated, rows), options)
    return rows


def first_dated(grain: np.ndarray, row: int) -> int:
    """The first row of the stack of dates that ``row`` is in."""
    while row and grain[row - 1]:
        row -= 1
    return row


def _is_shuffled(timeline: Timeline, rows: np.ndarray) -> bool:
    try:
        rising = np.diff(timeline.dates.resolve(rows).asi8) > 0
    except InputError:
        return False
    return bool(0.25 < rising.mean() < 0.75)


def _check_aggregates(
    grid: Cells, timeline: Timeline, fine: np.ndarray, coarse: np.ndarray, options: Options
) -> None:
    """Yearly rows beside monthly ones repeat them. Those that do not are worth a warning."""
    covered = set(timeline.dates.resolve(fine).year)
    years = timeline.dates.resolve(coarse).year
    lost = [row for row, year in zip(coarse, years, strict=True) if year not in covered]
    lost = [row for row in lost if _has_number(grid.cells[row], timeline.columns)]
    if lost:
        options.notes.append(
            f"Only the most frequent dates were read. That leaves out {len(lost)} others, such as "
            f"{quote(timeline.dates.texts[lost[0]])} in {grid.where(lost[0])}."
        )


def undated_rows(grid: Cells) -> np.ndarray:
    """The rows from the first number to the last, in a table without dates."""
    height = len(grid.cells)
    first = next((row for row in range(height) if _has_number(grid.cells[row], [])), None)
    if first is None:
        raise NoTableError("The file has no numbers.")
    last = next(row for row in range(height - 1, -1, -1) if _has_number(grid.cells[row], []))
    headed = first > 0 and (grid.cells[first - 1] != "").sum() >= (grid.cells[first] != "").sum()
    if first < last and not headed and _is_header(grid.cells[first : first + 2]):
        first += 1
    rows = np.arange(first, last + 1)
    if grid.cells.shape[1] > 1:
        # In a single column, an empty line is a missing value.
        rows = rows[(grid.cells[rows] != "").any(axis=1)]
    return rows


def _is_header(pair: np.ndarray) -> bool:
    """Whether the first of two rows names the columns, though some of the names are numbers."""
    names = [as_text(cell) for cell in pair[0]]
    if names == ["", *map(str, range(len(names) - 1))]:
        return True
    kinds = {(kind_of(name), kind_of(cell)) for name, cell in pair.T}
    return ("text", "number") in kinds


def refuse_second_table(grid: Cells, rows: np.ndarray, suspects: np.ndarray) -> None:
    """Among the ``rows``, a new header would put other numbers under the first one's names."""
    cells = grid.cells
    suspects = suspects[(suspects > rows[0]) & (suspects < rows[-1])]
    headers = cells[max(rows[0] - _HEADER_ROWS, 0) : rows[0]]
    after_break = (cells[suspects - 1] != "").sum(axis=1) <= 1
    for row in suspects[after_break | np.isin(cells[suspects, 0], headers[-1:, 0])].tolist():
        kinds = [kind_of(cell) for cell in cells[row] if cell != ""]
        heads = len(kinds) > 1 and set(kinds) == {"text"} and _has_number(cells[row + 1], [])
        if heads and not (headers == cells[row]).all(axis=1).any():
            raise InputError(
                f"The file holds several tables: another begins in {grid.where(row)}, with "
                f"{listing(filter(None, cells[row]), 3)}. Save each in a file of its own."
            )


def header_rows(grid: Cells, first: int, values: list[int]) -> list[list[str]]:
    """The rows above ``first`` that say something of the ``values``, from the nearest up."""
    above = [list(map(tidy, row)) for row in grid.cells[max(first - _HEADER_ROWS, 0) : first]]
    return [row for row in above if any(row[at] for at in values)][::-1]


def column_names(
    above: list[list[str]], width: int, dates: list[int], values: list[int]
) -> list[str]:
    """The name of each column, from the header rows. It is empty if there is none."""

    def complete(row: list[str]) -> bool:
        return len({row[at] for at in values} - {""}) == len(values)

    def is_units(row: list[str]) -> bool:
        marks = [re.fullmatch(r"[\[(].*[\])]|.*=\s?100|%|[-=_ ]+", row[at]) for at in values]
        return "units" in roles(row[0]) or all(marks)

    timed = [row for row in above if any(roles(row[at]) & TIME_ROLES for at in dates)]
    timed = [row for row in timed if not any(kind_of(row[at]) == "date" for at in values)]
    timed = [row for row in timed if not any("aside" in roles(row[at]) for at in dates)]
    titled = [row for row in above[::-1] if "name" in roles(row[0])]
    plain = [row for row in above[:3] if not is_units(row)]
    if above and above[0][0] and all(kind_of(above[0][at]) == "date" for at in values):
        # That row is the time of the last update, and ends a list of facts below the names.
        titled += [row for row in above[::-1] if not row[0]]
    for row in timed[:1] or titled + plain:
        if complete(row):
            return row
    if timed and len({timed[0][at] for at in values if timed[0][at]}) == sum(
        bool(timed[0][at]) for at in values
    ):
        return timed[0]
    # Merged cells leave a name only over the first of their columns.
    stack = [_spread(row, values) for row in plain[1:2]] + plain[:1]
    return [" ".join(dict.fromkeys(row[at] for row in stack if row[at])) for at in range(width)]


def _spread(row: list[str], values: list[int]) -> list[str]:
    row, name = list(row), ""
    for at in values:
        row[at] = name = as_text(row[at]) or name
    return row
