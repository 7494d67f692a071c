"""Dates that are written as numbers."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

# The days from which spreadsheets count their serial dates.
EPOCH, MAC_EPOCH = "1899-12-30", "1904-01-01"
# Plain numbers are taken for years only within this range.
_FIRST_YEAR, _LAST_YEAR = 1700, 2199


def numbers_as_dates(texts: np.ndarray, named: bool, epoch: str) -> np.ndarray | None:
    """Labels for dates that are written as numbers, or ``None`` if the numbers are no dates.

    Spreadsheet serials and Unix times are taken only from a column that is ``named`` as dates,
    since they look like any other count. Other texts are passed through.
    """
    plain = re.compile(r"-?\d+([.,]\d+)?")
    rows = np.flatnonzero([plain.fullmatch(text) is not None for text in texts])
    # Numbers above the table, as in its description, say nothing about the column.
    for skipped in range(min(4, max(len(rows) - 2, 1))):
        if skipped and rows[skipped] == rows[skipped - 1] + 1:
            continue
        digits = [text.replace(",", ".") for text in texts[rows[skipped:]]]
        if digits and (labels := _number_labels(digits, named, epoch)) is not None:
            result = texts.copy()
            result[rows[skipped:]] = labels
            return result
    return None


def _number_labels(digits: list[str], named: bool, epoch: str) -> list[str] | np.ndarray | None:
    values = np.array(digits, dtype=float)
    low, high = values.min(), values.max()

    def all_match(pattern: str) -> bool:
        return all(map(re.compile(pattern).fullmatch, digits))

    def rewrite(rule: Callable[[str], str]) -> list[str]:
        return list(map(rule, digits))

    year, month, day = r"(1[5-9]|2[01])\d\d", "(0[1-9]|1[0-2])", "(0[1-9]|[12][0-9]|3[01])"
    if low >= 1000 and high < 2500:
        if (values % 1 == 0).all():
            return rewrite(lambda text: text[:4])
        if all_match(r"\d{4}\.[1-4]"):
            return rewrite(lambda text: text.replace(".", "Q"))
        if all_match(r"\d{4}\.(0[1-9]|1[0-2]?)"):
            return rewrite(lambda text: text.replace(".", "-").ljust(7, "0"))
        return _decimal_years(values)
    if all_match(year + month):
        return rewrite(lambda text: f"{text[:4]}-{text[4:]}")
    if all_match(rf"{year}{month}{day}([0-2]\d([0-5]\d){{0,2}})?"):
        padded = (text.ljust(14, "0") for text in digits)
        return [f"{t[:4]}-{t[4:6]}-{t[6:8]} {t[8:10]}:{t[10:12]}:{t[12:]}" for t in padded]
    if all_match(rf"(0?[1-9]|1[0-2])\.{year}"):
        return rewrite(lambda text: text.replace(".", "/"))
    if not named:
        return None
    coded = coded_dates(values, sure=False)
    times = counted_times(values, epoch) if coded is None else coded.to_numpy()
    return None if times is None else np.datetime_as_string(times)


def are_years(numbers: np.ndarray) -> bool:
    """Whether all the numbers could be years."""
    return bool(numbers.min() >= _FIRST_YEAR and numbers.max() < _LAST_YEAR + 1)


def coded_dates(numbers: np.ndarray, sure: bool) -> pd.DatetimeIndex | None:
    """Numbers that are a year followed by a quarter, a month, a week, or a month and a day.

    They could be a count until they pass into another year, unless the caller is ``sure``.
    """
    numbers = _without_point(numbers)
    if not (numbers.min() >= 10 * _FIRST_YEAR and numbers.max() < 10**8) or (numbers % 1).any():
        return None
    digits = len(str(int(numbers[0]))) - 4
    years, rest = np.divmod(numbers.astype(np.int64), 10**digits)
    # A count runs through every number, and a code jumps where the year or the month changes.
    jumps = np.ptp(numbers // 10 ** min(digits, 2)) > 0
    if not are_years(years) or rest.min() < 1 or not (sure or jumps):
        return None
    months_in_season = {1: 3, 2: 1}.get(digits)
    if months_in_season and rest.max() * months_in_season <= 12:
        months = (years - 1970) * 12 + (rest - 1) * months_in_season
        return pd.DatetimeIndex(months.astype("M8[M]").astype("M8[us]"))
    texts = pd.Index(numbers.astype(np.int64)).astype(str)
    with suppress(ValueError):
        if digits == 4:
            return pd.to_datetime(texts, format="%Y%m%d")
        if digits == 2 and rest.max() in (52, 53):
            return pd.to_datetime(texts + "1", format="%G%V%u")
    return None


def _without_point(numbers: np.ndarray) -> np.ndarray:
    """2015.01 as 201501, if the decimals are just the twelve months or the four quarters."""
    if are_years(numbers):
        for scale, seasons in ((10, 4), (100, 12)):
            codes = np.round(numbers * scale, 6)
            if np.array_equal(np.unique(codes % scale), np.arange(1, seasons + 1)):
                return codes
    return numbers


def counted_times(values: np.ndarray, epoch: str | None) -> np.ndarray | None:
    """Unix times in any unit, or a spreadsheet's days since ``epoch`` if there is one."""
    low, high = values.min(), values.max()
    if epoch and low > 366 and 10_000 < high < 80_000 and not _counts_seconds(values):
        return np.datetime64(epoch) + np.rint(values * 86_400).astype("m8[s]")
    for per_second in (1, 1e3, 1e6, 1e9):
        if low > 1e8 * per_second and high < 4e9 * per_second:
            return np.rint(values * (1e6 / per_second)).astype("M8[us]")
    return None


def _counts_seconds(values: np.ndarray) -> bool:
    """Spreadsheet dates are at most a year apart."""
    steps = np.diff(np.unique(values))
    return bool(steps.size and np.median(steps) > 366)


def _decimal_years(values: np.ndarray) -> np.ndarray:
    """1949.083 is February, and so is 1949.125, the middle of that month."""
    for shift in (0.0, 0.5):
        months = (values - 1970) * 12 - shift
        if np.abs(months - np.rint(months)).max() < 0.07:
            return np.datetime_as_string(np.rint(months).astype("M8[M]"))
    years = (np.floor(values) - 1970).astype("M8[Y]")
    start, end = years.astype("M8[D]"), (years + np.timedelta64(1, "Y")).astype("M8[D]")
    elapsed = np.floor((values % 1) * (end - start).astype(float) + 0.25)
    return np.datetime_as_string(start + elapsed.astype("m8[D]"))
