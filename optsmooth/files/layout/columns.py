"""What a column seems to hold, judged from a sample of its cells."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells
from optsmooth.files.numbers import has_unit, is_missing, is_number
from optsmooth.series.dates.labels import is_date, is_season, is_year, read_clock
from optsmooth.series.dates.text import as_text, fold, listing, tidy
from optsmooth.series.dates.words import roles

# Dates are looked for in this many columns on the left, and a few on the right.
_LEFT, _RIGHT = 40, 4
TOP_ROWS = 100
# So many distinct numbers do not follow a pattern of dates by chance.
LEAST_RUN = 10


@dataclass(frozen=True)
class Column:
    """A column's place, its usual kind of cell, and the text that stands above those cells."""

    at: int
    kind: str
    header: str
    roles: frozenset[str]
    distinct: int
    ordered: bool


def kind_of(cell: Any) -> str:
    """One of blank, date, year, season, number, clock and text."""
    if is_missing(cell):
        return "blank"
    for kind, test in (("date", is_date), ("year", is_year), ("number", is_number)):
        if test(cell):
            return kind
    if is_season(cell):
        return "season"
    return "clock" if read_clock(cell) else "number" if has_unit(cell) else "text"


def survey(grid: Cells) -> list[Column]:
    """The columns in which dates could stand."""
    height, width = grid.cells.shape
    spread = np.linspace(0, height - 1, 60).astype(int)
    rows = np.unique(np.append(np.arange(min(height, TOP_ROWS)), spread))
    places = [at for at in range(width) if at < _LEFT or at >= width - _RIGHT]
    cells = grid.cells[np.ix_(rows, np.array(places))]
    kinds = np.array([[kind_of(cell) for cell in row] for row in cells], dtype=object)
    numeric = (kinds == "number") | (kinds == "year")
    data = numeric.any(axis=1) | ((kinds == "date").any(axis=1) & ~(kinds == "text").any(axis=1))
    return [_column(at, cells[:, i], kinds[:, i], data) for i, at in enumerate(places)]


def _column(at: int, cells: np.ndarray, kinds: np.ndarray, data: np.ndarray) -> Column:
    counts = {kind: int((kinds[data] == kind).sum()) for kind in set(kinds[data]) - {"blank"}}
    if counts.get("date", 0) > counts.get("number", 0):
        # Agencies stack years, quarters and months, or write the year on its first month alone.
        counts["date"] += counts.pop("year", 0) + counts.pop("season", 0)
    elif counts.get("number", 0) > 0.1 * counts.get("year", 0):
        counts["number"] += counts.pop("year", 0)
    kind = max(counts, key=lambda each: (counts[each], each != "text", each), default="blank")
    own = (kinds == kind) | ((kinds == "year") & (kind in ("date", "number")))
    first = int((own & data).argmax()) if kind != "text" else int(data.argmax())
    above = np.flatnonzero(kinds[:first] == "text")
    header = tidy(cells[above[-1]]) if above.size else ""
    named = frozenset().union(*(roles(cells[row]) for row in above[-2:]))
    texts = [as_text(cell) for cell in cells[own]]
    years = [int(text[:4]) for text in texts if text[:4].isdecimal()]
    steps = np.diff(years)
    # Years that leave no gap are hardly values, even if the rows are shuffled.
    unbroken = len(set(years)) >= LEAST_RUN and np.ptp(years) + 1 == len(set(years))
    ordered = bool(unbroken or (steps >= 0).all() or (steps <= 0).all())
    return Column(at, kind, header, frozenset(roles(header) or named), len(set(texts)), ordered)


def locate(grid: Cells, name: Any, option: str) -> int:
    """The column that an option names, by its header or its position in the file."""
    top, width = grid.cells[:TOP_ROWS], grid.cells.shape[1]
    if isinstance(name, int | np.integer) and -width <= name < width:
        return int(name) % width
    for same in (tidy, fold):
        for row in top:
            found = [at for at, cell in enumerate(row) if same(cell) == same(str(name))]
            if found:
                return found[0]
    wordy = max(top, key=lambda row: sum(kind_of(cell) == "text" for cell in row[:_LEFT]))
    names = listing(tidy(cell) for cell in wordy if tidy(cell))
    raise InputError(f"{option}={name!r} names no column. The file has {names}.")
