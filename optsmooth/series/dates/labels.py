"""One date or time of day as text, taken apart. What only a column can settle stays open."""

from __future__ import annotations

import datetime as dt
import re
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

from optsmooth.series.dates.text import fold
from optsmooth.series.dates.words import MONTH_NUMBERS


class Grain(IntEnum):
    """The span of time that a label names, from coarse to fine."""

    NONE = 0
    YEAR = 1
    HALF = 2
    QUARTER = 3
    MONTH = 4
    DAY = 5


class Order(IntEnum):
    """Whether a label shows which number is its day."""

    KNOWN = 0
    OPEN = 1
    DOTTED = 2


NO_YEAR = -1


class Label(NamedTuple):
    """A year below 100 has no century. Unless ``order`` is known, the day was written first."""

    grain: int
    year: int
    month: int = 1
    day: int = 1
    order: int = Order.KNOWN


_FOOTNOTE = re.compile(
    r"(\s*(\*+|†|\([a-z\d]{1,12}\.?\)|\[\w{1,12}\])|\s\d\)|(?<=\d)\s?[epr]|\s[pr]|\s?г\.?)$"
)
_WEEKDAY = re.compile(
    r"^((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so)\.?,?\s+(?=\w)"
)
_FILLERS = frozenset({"de", "del", "of", "st", "nd", "rd", "th", "er", "e", "o", "cy"})
_PARTS = {
    **dict.fromkeys(["q", "qtr", "quarter", "quartal", "t", "trim", "trimestre"], Grain.QUARTER),
    **dict.fromkeys(["k", "kw", "kv", "kwartaal", "kvartal"], Grain.QUARTER),
    **dict.fromkeys(["h", "s", "half", "hj", "halbjahr", "semestre"], Grain.HALF),
    **dict.fromkeys(["m", "mm", "month"], Grain.MONTH),
}
_MONTHS_IN = {Grain.HALF: 6, Grain.QUARTER: 3, Grain.MONTH: 1}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_CLOCK = re.compile(
    r"(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?= ?[ap]\.?m))\s*(?:([ap])\.?m\.?|uhr|h)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?"
)
# An interval such as 09:00 - 10:00 is dated by its start. Without spaces, see zones.py.
_UNTIL = re.compile(r" [-–] ([-./\d]+ )?\d\d?:\d\d(:\d\d)?$")
_CLOCK_START = re.compile(r"(?:,?\s+|(?<=\d)[T_])(?=\d\d?(?::\d\d| ?[AaPp][Mm]\b))")


def split_clock(text: str) -> tuple[str, str]:
    """The date and the time of day in a cell. The time is empty if there is none."""
    if text[-3:-2] == "T" and text[:4].isdecimal() and text[4:5] == "-":
        text += ":00"  # ISO 8601 lets a time stop at the hour.
    found = _CLOCK_START.search(text)
    return (text[: found.start()], text[found.end() :]) if found else (text, "")


def read_clock(text: str) -> tuple[int, float] | None:
    """Microseconds since midnight, and the offset from UTC in minutes or NaN."""
    found = _CLOCK.fullmatch(_UNTIL.sub("", text.strip().lower()))
    if found is None:
        return None
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    if hour > (12 if found[5] else 24) or minute > 59 or second > 60:
        return None
    if found[5]:
        hour = hour % 12 + 12 * (found[5] == "p")
    fraction = int((found[4] or "").ljust(6, "0")[:6])
    offset = 0.0 if found[6] else float("nan")
    if found[7]:
        offset = int(found[7] + "1") * (60 * int(found[8]) + int(found[9] or 0))
    return ((hour * 60 + minute) * 60 + second) * 10**6 + fraction, offset


@lru_cache(maxsize=4096)
def read_label(text: str) -> Label | None:
    """The parts of a date, or of a month or quarter with no year. Ranges are not checked."""
    if len(text) > 48:
        return None
    text = _FOOTNOTE.sub("", fold(text.strip().rstrip("¹²³⁴⁾⁽")).lstrip("'"))
    text = re.sub(r"\s*[年月년월]\s*", "-", text).rstrip("-日일") if not text.isascii() else text
    text = _WEEKDAY.sub("", re.sub("[–‐‑−]", "-", text))
    # pandas writes a week as its first and last days.
    text = re.sub(r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$", r"\1", text)
    if re.fullmatch(r"\d[-/.:_\d ]*", text):
        return _from_digits(text)
    if not re.fullmatch(r"\w[-/.,:'’_\w ]*", text):
        return None
    tokens = [token for token in re.findall(r"\d+|[^\W\d_]+", text) if token not in _FILLERS]
    words = [token for token in tokens if not token.isdecimal()]
    numbers = [token for token in tokens if token.isdecimal()]
    if words == ["m", "d"] and len(numbers) == 3:
        return _from_digits("-".join(numbers))
    if len(words) != 1:
        return None
    if words[0] in MONTH_NUMBERS:
        return _with_month_name(MONTH_NUMBERS[words[0]], numbers)
    return _with_part(words[0], numbers, tokens)


def _is_year(digits: str) -> bool:
    return len(digits) == 4 and 1000 <= int(digits) < 3000


def _from_digits(text: str) -> Label | None:
    numbers = re.findall(r"\d+", text)
    if max(map(len, numbers)) > 4:
        return None
    values, widths = list(map(int, numbers)), list(map(len, numbers))
    if len(numbers) == 1:
        return Label(Grain.YEAR, values[0]) if text.isdecimal() and _is_year(text) else None
    if len(numbers) == 2 and "." not in text:
        if _is_year(numbers[0]) and widths[1] <= 2:
            return Label(Grain.MONTH, values[0], values[1])
        if _is_year(numbers[0]) and values[1] == values[0] + 1:
            return Label(Grain.YEAR, values[0])
        if _is_year(numbers[1]) and widths[0] <= 2:
            return Label(Grain.MONTH, values[1], values[0])
    if len(numbers) == 3 and widths[1] <= 2 and ":" not in text:
        if _is_year(numbers[0]) and widths[2] <= 2:
            return Label(Grain.DAY, *values)
        if widths[0] <= 2 and (widths[2] == 2 or _is_year(numbers[2])):
            order = Order.DOTTED if "." in text else Order.OPEN
            return Label(Grain.DAY, values[2], values[1], values[0], order)
    return None


def _with_month_name(month: int, numbers: list[str]) -> Label | None:
    if not numbers:
        return Label(Grain.MONTH, NO_YEAR, month)
    year = numbers.pop(0 if _is_year(numbers[0]) else -1)
    if not (_is_year(year) or len(year) == 2) or len(numbers) > 1:
        return None
    if not numbers:
        return Label(Grain.MONTH, int(year), month)
    return Label(Grain.DAY, int(year), month, int(numbers[0])) if len(numbers[0]) <= 2 else None


def _with_part(word: str, numbers: list[str], tokens: list[str]) -> Label | None:
    """A numbered week, month, quarter or half, with its year on either side or absent."""
    if not word.isalpha() or len(numbers) > 2 or any(len(number) > 4 for number in numbers):
        return None
    years = [number for number in numbers if _is_year(number)]
    if word in ("fy", "jj", "a") and years:
        return Label(Grain.YEAR, int(years[0]))
    if word in _ROMAN and numbers == years and len(years) <= 1:
        return Label(Grain.QUARTER, int(years[0]) if years else NO_YEAR, 3 * _ROMAN[word] - 2)
    if not years and len(numbers) == 2 and word == "q" and tokens[-1] != word:
        years = [number for number in numbers if len(number) == 2]
    rest = [number for number in numbers if number not in years]
    if len(rest) != 1 or len(rest[0]) > 2 or len(years) > 1:
        return None
    year, number = int(years[0]) if years else NO_YEAR, int(rest[0])
    if word in ("w", "wk", "week") and years:
        try:
            monday = dt.date.fromisocalendar(year, number, 1)
        except ValueError:
            return None
        return Label(Grain.DAY, monday.year, monday.month, monday.day)
    if word not in _PARTS:
        return None
    grain = _PARTS[word]
    # A thirteenth month or a fifth quarter is how some agencies write the year's average.
    if (grain, number) in ((Grain.MONTH, 13), (Grain.QUARTER, 5)) and word in "mq":
        return Label(Grain.YEAR, year)
    month = (number - 1) * _MONTHS_IN[grain] + 1
    return Label(grain, year, month) if years or 1 <= month <= 12 else None


def label_of(cell: Any) -> Label | None:
    """The date part of any cell."""
    if not isinstance(cell, str):
        return Label(Grain.YEAR, int(cell)) if cell % 1 == 0 and 1000 <= cell < 3000 else None
    return read_label(split_clock(cell.strip())[0])


def is_date(cell: Any) -> bool:
    """Whether a cell can only be a date: it has a year, and is more than a plain number."""
    label = label_of(cell)
    if label is None or label.year == NO_YEAR:
        return False
    if label.grain == Grain.YEAR:
        return isinstance(cell, str) and re.search(r"(?i)\d[-/]\d|fy|jj", cell) is not None
    return label.month <= 12 or label.grain == Grain.DAY or not cell.replace(" ", "").isdigit()


def is_year(cell: Any) -> bool:
    """Whether a cell could be a year."""
    label = label_of(cell)
    return label is not None and label.grain == Grain.YEAR and label.year >= 1000


def is_season(cell: Any) -> bool:
    """Whether a cell is a month, a quarter or a half with no year."""
    label = label_of(cell)
    return label is not None and label.year == NO_YEAR
