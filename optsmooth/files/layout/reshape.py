"""Tables whose dates run across, turned into tables whose dates run down."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells
from optsmooth.files.layout.columns import TOP_ROWS, Column, kind_of
from optsmooth.series.dates.labels import is_date, is_season, is_year, label_of
from optsmooth.series.dates.text import as_text, quote, tidy
from optsmooth.series.dates.words import roles


def turn(grid: Cells, columns: list[Column]) -> Cells | None:
    """The grid on its side, if a row of dates heads its columns."""
    if any(column.kind == "date" and column.distinct > 1 for column in columns):
        return None
    for row, cells in enumerate(grid.cells[:TOP_ROWS]):
        sample = [cell for cell in cells[:80] if as_text(cell)]
        years = np.array([float(as_text(cell)[:4]) for cell in sample if _starts_with_year(cell)])
        counted = (
            years.size >= 3 and len(set(np.diff(years))) == 1 and 0 < abs(years[1] - years[0]) <= 10
        )
        if sum(map(is_date, sample)) >= 3 or (counted and 2 * years.size >= len(sample)):
            lines = np.arange(1, grid.cells.shape[1] + 1)
            turned = _without_footer(grid.cells[row:]).T
            return replace(grid, cells=turned, lines=lines, unit="column")
        if sum(kind_of(cell) in ("number", "year") for cell in sample) >= 3:
            break
    return None


def _without_footer(cells: np.ndarray) -> np.ndarray:
    """The rows before the first empty one that has no values after it."""
    stop = len(cells)
    for row in range(len(cells) - 1, 0, -1):
        if any(kind_of(cell) in ("number", "year") for cell in cells[row, 1:]):
            break
        if (cells[row] == "").all():
            stop = row
    return cells[:stop]


def _starts_with_year(cell: object) -> bool:
    return is_year(cell) and as_text(cell)[:4].isdecimal()


def _seasons(cells: np.ndarray) -> dict[int, str]:
    """The months or quarters in a header, by column. The finest kind wins."""
    named = {at: label_of(cell) for at, cell in enumerate(cells[:80]) if is_season(cell)}
    finest = max((label.grain for label in named.values() if label), default=0)
    months = {at: label.month for at, label in named.items() if label and label.grain == finest}
    if len(set(months.values())) == len(months) >= 4:
        return {at: as_text(cells[at]) for at in months}
    numbered = {
        at: as_text(cell) for at, cell in enumerate(cells[:80]) if as_text(cell).isdecimal()
    }
    counts = [int(text) for text in numbered.values()]
    if counts in (list(range(1, 5)), list(range(1, 13))) and min(numbered) > 0:
        return {at: f"{'Q' if len(counts) == 4 else 'M'}{text}" for at, text in numbered.items()}
    return {}


def _whole(cell: object) -> str:
    """A cell without the zero decimals that some programs give a year."""
    return re.sub(r"[.,]0+$", "", as_text(cell))


def unfold(grid: Cells) -> Cells | None:
    """A year-by-month table as one column of dates and one of values."""
    for row, header in enumerate(grid.cells[:TOP_ROWS]):
        if seasons := _seasons(header):
            # Without a header that says so, only a column before the months can hold the years.
            places = [at for at, cell in enumerate(header[:80]) if tidy(cell).lower() == "year"]
            places = [*range(min(seasons)), *places]
            votes = [
                sum(is_year(_whole(cell)) for cell in grid.cells[row + 1 :, at]) for at in places
            ]
            if any(votes):
                return _unfold(grid, row, seasons, places[int(np.argmax(votes))])
    return None


def _unfold(grid: Cells, top: int, seasons: dict[int, str], year_at: int) -> Cells:
    months = [label.month for label in map(label_of, seasons.values()) if label]
    if months == sorted(months, reverse=True):
        months, seasons = months[::-1], dict(reversed(seasons.items()))
    titled = [row for row in grid.cells[:top] if len(row) > 1 and "name" in roles(row[0])]
    header = grid.cells[top]
    keys = [at for at in range(min(seasons)) if at != year_at]
    rows = [["date", tidy(titled[0][1]) if titled else "value", *header[keys]]]
    lines = [grid.lines[top]]
    for cells, line in zip(grid.cells[top + 1 :], grid.lines[top + 1 :], strict=True):
        label = label_of(year := _whole(cells[year_at]))
        if label is None or not is_year(year):
            if not _seasons(cells):
                rows.append([cells[year_at], cells[min(seasons)], *cells[keys]])
                lines.append(line)
            continue
        spans = "/" in as_text(cells[year_at]) or "-" in as_text(cells[year_at])
        if months != sorted(months) and not spans:
            raise InputError(
                f"The table's year starts in {quote(next(iter(seasons.values())))}, so "
                f"{quote(cells[year_at])} could be the year in which a row starts or ends. Write "
                "both years, as in 2020/21."
            )
        for month, (at, season) in zip(months, seasons.items(), strict=True):
            rows.append([f"{label.year + (month < months[0])} {season}", cells[at], *cells[keys]])
            lines.append(line)
    return replace(grid, cells=np.array(rows, dtype=object), lines=np.array(lines))
