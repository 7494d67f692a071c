"""Which columns give the dates, and which rows have one."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells, Options
from optsmooth.files.layout.columns import LEAST_RUN, Column, locate
from optsmooth.series.dates.column import DateColumn
from optsmooth.series.dates.labels import NO_YEAR, Grain, is_date, is_year, label_of
from optsmooth.series.dates.serials import numbers_as_dates
from optsmooth.series.dates.text import as_text, fold, listing

_PARTS = ("month", "quarter", "week", "day")
_TIME = ("time", "zeit", "uhrzeit", "hhmm")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")


@dataclass(frozen=True, eq=False)
class Timeline:
    """A date label for each row, and the columns that they were made from."""

    dates: DateColumn
    columns: list[int]


def texts_of(grid: Cells, at: int) -> np.ndarray:
    """A column as trimmed text."""
    return np.array([as_text(cell) for cell in grid.cells[:, at]], dtype=object)


def find_timeline(grid: Cells, columns: list[Column], options: Options) -> Timeline | None:
    """The dates of a table that runs downwards, or ``None`` if it has none."""
    given = options.date is not None
    if given:
        names = options.date if isinstance(options.date, list | tuple) else [options.date]
        places = [locate(grid, name, "date") for name in names]
        known = {column.at: column for column in columns}
        columns = [known.get(at, Column(at, "date", "", frozenset(), 2, True)) for at in places]
    main = columns[0] if given else _date_column(columns, options)
    year = main if main and main.kind == "year" else None if main else _year_column(columns)
    if year is not None:
        parts = _parts(columns, year, given)
        texts, used = _from_parts(grid, year, parts), [year, *parts.values()]
    elif main is not None:
        texts, used = texts_of(grid, main.at), [main]
        if main.kind == "number" and not options.date_format:
            numbered = numbers_as_dates(texts, True, grid.epoch)
            if numbered is None:
                return None
            texts = numbered
    else:
        for column in columns:
            named = bool(column.roles & {"date", "year", "month", "quarter", "week", "day"})
            if column.kind == "number" and (named or (column.at == 0 and len(columns) > 1)):
                written = texts_of(grid, column.at)
                if fold(column.header) == "yyyymm":
                    # Where the codes are said to be months, a thirteenth is the whole year.
                    written[:] = [re.sub(r"^(\d{4})13$", r"\1M13", text) for text in written]
                numbered = numbers_as_dates(written, named, grid.epoch)
                # Many values would not all have the form of 202001 by chance.
                coded = column.distinct >= LEAST_RUN and written[len(written) // 2].isdecimal()
                if numbered is not None and (named or coded or _is_sorted(numbered)):
                    texts, used = numbered, [column]
                    break
        else:
            return None
    texts, clock = _with_clock(grid, texts, [each for each in columns if each not in used])
    dates = DateColumn(texts, grid.where, options.notes, options.dayfirst, options.date_format)
    return Timeline(dates, [each.at for each in used + clock])


def _is_sorted(texts: np.ndarray) -> bool:
    index = pd.Index(
        [text[-4:] + text if "/" in text else text for text in texts if text[:1].isdigit()]
    )
    return bool(index.is_monotonic_increasing or index.is_monotonic_decreasing)


def _date_column(columns: list[Column], options: Options) -> Column | None:
    found = [column for column in columns if column.kind == "date"]
    if options.date_format and not found:
        return next((column for column in columns if "date" in column.roles), columns[0])
    if any(column.kind == "year" and "year" in column.roles for column in columns):
        found = [each for each in found if each.distinct > 1 and "aside" not in each.roles]
    found = [each for each in found if each.distinct > 1] or found
    found = [each for each in found if "aside" not in each.roles] or found
    found = [each for each in found if each.distinct == max(c.distinct for c in found)]
    if len(found) > 1 and len({each.header for each in found}) > 1:
        named = [each for each in found if re.fullmatch(r"(?i)date|time.?period", each.header)]
        if len(named) != 1:
            names = listing(each.header or f"column {each.at}" for each in found)
            raise InputError(f"Several columns hold dates: {names}. Choose one with date=.")
        return named[0]
    if len(found) > 1:
        raise InputError(
            "The file has several tables side by side, each with its own dates. Save each on its "
            "own, or give the position of one table's dates with date= and its values with column=."
        )
    return found[0] if found else None


def _year_column(columns: list[Column]) -> Column | None:
    years = [column for column in columns if column.kind == "year"]
    for column in years:
        if column.roles & {"year", "date"}:
            return column
    # Without a header that says so, years are told from values by their place and their order.
    filled = [column for column in columns if column.kind not in ("blank", "text", "season")]
    seasons = any(column.kind == "season" for column in columns)
    # pandas writes an index with no name as a first column with no header.
    indexed = years[:1] == columns[:1] and not columns[0].header and bool(columns[-1].header)
    if (
        years
        and len(filled) > 1
        and years[0] is filled[0]
        and (years[0].ordered or seasons or indexed)
    ):
        return years[0]
    return None


def _parts(columns: list[Column], year: Column, given: bool) -> dict[str, Column]:
    others = [column for column in columns if column is not year]
    parts: dict[str, Column] = {}
    for part in _PARTS:
        for column in others:
            if part in column.roles and column.kind in ("number", "season"):
                parts.setdefault(part, column)
    seasons = [column for column in others if column.kind == "season"]
    if seasons and not parts.keys() & {"month", "quarter"}:
        parts["month"] = seasons[0]
    if not parts and others:
        after = next((column for column in others if column.at > year.at), others[0])
        counted = after.kind == "number" and after.distinct in (4, 12) and len(others) > 1
        if given:
            parts = dict(zip(("month", "day"), others, strict=False))
        elif counted and (not after.header or "date" in after.roles):
            parts = {"month" if after.distinct == 12 else "quarter": after}
    if "month" in parts:
        return {part: parts[part] for part in ("month", "day") if part in parts}
    return dict(list(parts.items())[:1])


def _from_parts(grid: Cells, year: Column, parts: dict[str, Column]) -> np.ndarray:
    years = texts_of(grid, year.at)
    if not parts:
        return years
    labels, current = np.empty(len(years), dtype=object), ""
    pieces = zip(years, *(texts_of(grid, column.at) for column in parts.values()), strict=True)
    for row, (written, *rest) in enumerate(pieces):
        label = label_of(written)
        # The year is often written only where it changes.
        current = str(label.year) if label and is_year(written) else "" if written else current
        labels[row] = (
            _join(current, dict(zip(parts, rest, strict=True))) if current and rest[0] else written
        )
    return labels


def _join(year: str, parts: dict[str, str]) -> str:
    (part, text), *rest = parts.items()
    text = text.removesuffix(".0")
    if part == "day" and text.isdecimal() and 1 <= int(text) <= 366:
        return str(dt.date(int(year), 1, 1) + dt.timedelta(int(text) - 1))
    if text.isdecimal() and not rest:
        return f"{year}-{part[0].upper()}{int(text):02}"
    label = label_of(text)
    if rest and label is not None and (label.year, label.grain) == (NO_YEAR, Grain.MONTH):
        text = str(label.month)
    return f"{year}-{text}-{rest[0][1]}" if rest else f"{year} {text}"


def _with_clock(
    grid: Cells, days: np.ndarray, columns: list[Column]
) -> tuple[np.ndarray, list[Column]]:
    """Dates joined to the time of day that other columns give, if the dates need it."""
    original, dated = days, [day for day in days if day[:1].isdigit()] or list(days)
    if len(set(dated)) == len(dated):
        return days, []
    used = [column for column in columns if column.kind == "clock"][:1]
    for part in () if used else ("hour", "minute"):
        used += [each for each in columns if part in each.roles and each.kind == "number"][:1]
    used = used or [
        each for each in columns if fold(each.header) in _TIME and each.kind == "number"
    ]
    if not used or (used[0].kind != "clock" and "minute" in used[0].roles):
        return days, []
    # A workbook or a database gives a day with the time 00:00.
    days = np.array([_MIDNIGHT.sub("", day) for day in days], dtype=object)
    clocks = _clocks(*(texts_of(grid, column.at) for column in used[:2]))
    if clocks is None or any(":" in day for day in days if day[:1].isdigit() and is_date(day)):
        return original, []
    timed = [f"{day} {clock}" if day else "" for day, clock in zip(days, clocks, strict=True)]
    return np.array(timed, dtype=object), used[:2]


def _clocks(hours: np.ndarray, minutes: np.ndarray | None = None) -> list[str] | None:
    """Times of day from hours and minutes, from 0930, or from a spreadsheet's share of a day."""
    if minutes is not None:
        return [f"{hour}:{minute:0>2}" for hour, minute in zip(hours, minutes, strict=True)]
    numbers = pd.to_numeric(pd.Index(hours).str.replace(",", "."), errors="coerce").to_numpy(float)
    if np.isnan(numbers).mean() > 0.5:
        return list(hours)
    most, whole = np.nanmax(numbers), not np.nan_to_num(numbers % 1).any()
    if whole and 100 <= most <= 2400:
        numbers = numbers // 100 + numbers % 100 / 60
    elif most <= 1 and not whole:
        numbers = numbers * 24
    elif most > 24:
        return None
    seconds = np.rint(numbers * 3600).tolist()
    return [f"{at // 3600:.0f}:{at // 60 % 60:02.0f}:{at % 60:02.0f}" for at in seconds]
