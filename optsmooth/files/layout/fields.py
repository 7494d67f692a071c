"""What each column beside the dates is for. Every column gets a role, so none is lost unseen."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from optsmooth.files.layout.columns import kind_of
from optsmooth.files.numbers import Numbers
from optsmooth.series.dates.text import as_text, fold
from optsmooth.series.dates.words import TIME_ROLES, roles

_ROW_NUMBERS = ("", "unnamed: 0", "#", "index", "row", "no", "no.", "nr", "nr.")
_FLAG_NAME = re.compile(r"flag|status|footnote|symbol|qualif|_cd$")
_WEEKDAY = re.compile(r"(?i)(mon|tue|wed|thu|fri|sat|sun)([a-z]*day)?")
# A flag takes one of a few values, and is a letter or two if nothing else marks it as one.
_MOST_FLAGS, _FLAG_LENGTH = 10, 2
_CALENDAR = ("year", "quarter", "month", "day", "hour", "minute", "day_of_year")


class Role(Enum):
    VALUE = auto()
    # Numbers under a name that suggests something else. One series is not sought among these.
    MINOR = auto()
    # Meant as numbers, but too little of it can be read.
    UNREAD = auto()
    LABEL = auto()
    FLAG = auto()
    DATE = auto()
    DECIMAL_YEAR = auto()
    ROW_NUMBER = auto()


@dataclass(frozen=True, eq=False)
class Field:
    """A column. Its numbers are settled only if wanted, so that a bad column can be passed by.

    ``rough`` gives them under either decimal mark, with NaN for a bad cell.
    ``headers`` are the cells above it, from the nearest up. Any of them selects it.
    """

    at: int
    name: str
    role: Role
    is_empty: bool
    numbers: Callable[[], np.ndarray]
    rough: Callable[[], np.ndarray]
    labels: Callable[[], np.ndarray]
    headers: tuple[str, ...] = ()


def role_of(
    name: str, cells: np.ndarray, numbers: Numbers, index: pd.Index, leads: bool, headed: bool
) -> Role:
    """The role of one column, which ``leads`` if it is the table's first, ``headed`` or not."""
    about = roles(name)
    if numbers.is_empty:
        return Role.VALUE if name and not about & {"flag", "code"} else Role.FLAG
    if not numbers.is_numeric:
        return _role_of_text(name, cells, numbers)
    values = numbers.either
    whole = not (np.nan_to_num(values) % 1).any()
    if whole and _numbers_rows(name, values, leads, headed):
        return Role.ROW_NUMBER
    timed = bool(about & TIME_ROLES) and name.lower() != "min"
    if isinstance(index, pd.DatetimeIndex):
        if not whole and _are_decimal_years(values, index):
            return Role.DECIMAL_YEAR
        if whole and timed and _restate(values, index):
            return Role.DATE
    if "code" in about:
        return Role.LABEL if 2 * len(pd.unique(values)) <= len(values) else Role.MINOR
    if "flag" in about:
        return Role.FLAG if whole and len(pd.unique(values)) <= _MOST_FLAGS else Role.MINOR
    if "weekday" in about:
        return Role.DATE
    return Role.MINOR if timed and whole else Role.VALUE


def _role_of_text(name: str, cells: np.ndarray, numbers: Numbers) -> Role:
    about = roles(name)
    written = cells[numbers.text]
    sample = [as_text(cell) for cell in written[:: len(written) // 50 + 1]]
    sparse = 2 * len(written) < len(cells)
    short = max(map(len, sample)) <= _FLAG_LENGTH
    if "flag" in about or _FLAG_NAME.search(fold(name)) or (sparse + short + (not name) >= 2):
        return Role.UNREAD if numbers.present.any() and "flag" not in about else Role.FLAG
    # Under any other name, 6:30 may as well be a duration that was measured.
    times = ("date", "season", "clock") if about & TIME_ROLES else ("date", "season")
    if "weekday" in about or all(kind_of(c) in times or _WEEKDAY.fullmatch(c) for c in sample):
        return Role.DATE
    figures = sum(bool(re.match(r"\W*\d", cell)) for cell in sample)
    numeric = numbers.present.any() or 2 * figures > len(sample)
    return Role.UNREAD if numeric and "code" not in about else Role.LABEL


def _numbers_rows(name: str, values: np.ndarray, leads: bool, headed: bool) -> bool:
    """Whether a column counts the rows, or holds their labels from pandas or a database."""
    is_id = "code" in roles(name) and name.lower().endswith("id")
    if is_id or (leads and headed and name.lower() in _ROW_NUMBERS[:2]):
        return len(pd.unique(values)) == len(values) > 1
    steps = np.diff(np.sort(values))
    counts = leads and values.min() <= 1 and steps.size and steps.min() == np.median(steps) == 1
    return bool(name.lower() in _ROW_NUMBERS and counts)


def _are_decimal_years(values: np.ndarray, index: pd.DatetimeIndex) -> bool:
    if not abs(values[0] - index[0].year) < 2:
        return False
    ahead = values - np.asarray(index.year + (index.day_of_year - 1) / 365.25)
    # A decimal year may mark the middle of the month or quarter that its date opens.
    return bool(ahead.min() > -1 / 12 and ahead.max() < 1 / 6)


def _restate(values: np.ndarray, index: pd.DatetimeIndex) -> bool:
    """Whether whole numbers are a part of the dates, or a count of time such as a fiscal year."""
    if any(np.array_equal(values, getattr(index, part)) for part in _CALENDAR):
        return True
    steps = np.diff(values[np.argsort(index.asi8, kind="stable")])
    counts = steps.size and steps.min() >= 0 and np.median(steps) <= 1
    return bool(counts or np.array_equal(values, index.isocalendar()["week"]))


def settle_roles(fields: list[Field], numbers: dict[int, Numbers], dates_at: int) -> list[Field]:
    """The roles, in the light of each other."""
    numeric = [field for field in fields if numbers[field.at].is_numeric]
    values = [field for field in numeric if field.role is Role.VALUE]
    values = values or [field for field in numeric if field.role is Role.MINOR] or numeric
    main = [field for field in values if "value" in roles(field.name)]

    def settled(field: Field) -> Role:
        if not main or field in main or not (field in values or field.is_empty):
            return Role.VALUE if field in values else field.role
        if field.is_empty:
            return Role.FLAG
        # Beside a column called "value", a constant one may only describe the series.
        if len(pd.unique(numbers[field.at].either)) > 1:
            return Role.VALUE
        describes = field.at < dates_at or fold(main[0].name).startswith("obs")
        return Role.LABEL if describes else Role.MINOR

    return [replace(field, role=settled(field)) for field in fields]
