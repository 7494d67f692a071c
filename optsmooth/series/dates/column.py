"""A column of date labels as an index. The column as a whole settles what one label cannot."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.series.dates.labels import (
    NO_YEAR,
    Grain,
    Label,
    Order,
    read_clock,
    read_label,
    split_clock,
)
from optsmooth.series.dates.text import quote
from optsmooth.series.dates.zones import with_offsets

_ISO_FORMATS = {
    r"\d{4}-\d\d-\d\d": "%Y-%m-%d",
    r"\d{4}-\d\d-\d\d(.)\d\d:\d\d": "%Y-%m-%d{}%H:%M",
    r"\d{4}-\d\d-\d\d(.)\d\d:\d\d:\d\d": "%Y-%m-%d{}%H:%M:%S",
    r"\d{4}-\d\d-\d\d(.)\d\d:\d\d:\d\d\.\d+": "%Y-%m-%d{}%H:%M:%S.%f",
}
_NAT = np.datetime64("NaT", "us")
# Two-digit years may reach this far ahead, as forecasts do.
_YEARS_AHEAD = 15


class DateColumn:
    """The dates among a column of texts. ``where`` names the place of a row, for messages.

    ``grain`` is ``Grain.NONE`` for the rows that have none, such as titles and footers.
    """

    def __init__(
        self,
        texts: np.ndarray,
        where: Callable[[int], str],
        notes: list[str],
        dayfirst: bool | None = None,
        date_format: str | None = None,
    ) -> None:
        self.texts, self._where, self._notes, self._dayfirst = texts, where, notes, dayfirst
        self._stamps = np.full(len(texts), _NAT)
        self._offsets = np.full(len(texts), np.nan)
        self._clocks = np.zeros(len(texts), dtype="m8[us]")
        self._labels = np.zeros((len(texts), len(Label._fields)), dtype=np.int16)
        if layout := date_format or _iso_format(texts):
            self._read_with(layout)
        if not date_format:
            self._read_labels(np.flatnonzero(np.isnat(self._stamps)))
        self.grain = np.where(np.isnat(self._stamps), self._labels[:, 0], Grain.DAY)

    def _read_with(self, layout: str) -> None:
        zoned = "%z" in layout or "%Z" in layout
        try:
            stamps = pd.to_datetime(self.texts, format=layout, errors="coerce", utc=zoned)
        except (ValueError, re.error) as error:
            raise InputError(f"date_format={layout!r} cannot be used: {error}.") from None
        self._stamps = np.array(stamps.tz_localize(None).as_unit("us"))
        if zoned:
            self._offsets[:] = 0

    def _read_labels(self, rows: np.ndarray) -> None:
        """Each distinct day and each distinct time of day is read once."""
        if not rows.size:
            return
        codes, texts = pd.factorize(self.texts[rows])
        pairs = np.array([split_clock(text.strip()) for text in texts], dtype=object)
        day_codes, days = pd.factorize(pairs[:, 0])
        clock_codes, clocks = pd.factorize(pairs[:, 1])
        labels = np.array([read_label(day) or Label(Grain.NONE, 0) for day in days])
        times = np.array([read_clock(clock or "0:00") or (-1, np.nan) for clock in clocks])
        times = times[clock_codes[codes]]
        self._labels[rows] = labels[day_codes[codes]]
        self._labels[rows[times[:, 0] < 0], 0] = Grain.NONE
        self._clocks[rows], self._offsets[rows] = times[:, 0].astype(np.int64), times[:, 1]

    @property
    def is_dotted(self) -> bool:
        """Whether dates look like 31.01.2020, as they do where commas are decimal marks."""
        return bool((self._labels[:, 4] == Order.DOTTED).any())

    def resolve(self, rows: np.ndarray) -> pd.DatetimeIndex:
        """The dates of these rows, all of which have one."""
        stamps = self._stamps[rows]
        unread = np.isnat(stamps)
        if unread.any():
            stamps[unread] = self._days(rows[unread]) + self._clocks[rows[unread]]
        offsets = self._offsets[rows]
        zoned = ~np.isnan(offsets)
        if not zoned.any():
            return pd.DatetimeIndex(stamps)
        if not zoned.all():
            self._refuse(rows[zoned.argmin()], "has no offset from UTC, though other dates do")
        return with_offsets(stamps, offsets, self._notes)

    def _refuse(self, row: int, cause: str, remedy: str = "Correct it in the file.") -> NoReturn:
        place = self._where(row)
        raise InputError(f"The date {quote(self.texts[row])} in {place} {cause}. {remedy}")

    def _days(self, rows: np.ndarray) -> np.ndarray:
        grain, year, month, day, order = self._labels[rows].astype(np.int64).T
        inherits = year == NO_YEAR
        if inherits.any():
            year = self._inherit_years(rows)
        if _are_fiscal_years(grain, year, month):
            month = np.ones_like(month)
        short = (grain == Grain.MONTH) & (year < 100)
        if short.sum() > 2 and np.mean(np.diff(month[short]) == 0) > 0.8 and year.max() <= 31:
            self._refuse(rows[0], "seems to have no year", "Describe it with date_format=.")
        days = combine(_with_century(year), month, day)
        if order.any():
            days = self._settle_order(rows, year, month, day, order)
        if np.isnat(days).any():
            self._refuse(rows[np.isnat(days).argmax()], "is not in the calendar")
        if inherits.any():
            steps = np.sign(np.diff(days).astype(np.int64))[inherits[1:]]
            if 1 in steps and -1 in steps:
                at = np.flatnonzero(inherits[1:])[(steps == -steps[steps != 0][0]).argmax()] + 1
                self._refuse(rows[at], "has no year and is out of order", "Write its year.")
        return days

    def _inherit_years(self, rows: np.ndarray) -> np.ndarray:
        """A month with no year takes the last one written above it."""
        years = self._labels[:, 1].astype(np.int64)
        written = (self._labels[:, 0] != Grain.NONE) & (years != NO_YEAR)
        source = np.maximum.accumulate(np.where(written, np.arange(len(years)), -1))[rows]
        if source[0] < 0:
            self._refuse(rows[0], "has no year", "Write its year.")
        return years[source]

    def _settle_order(
        self,
        rows: np.ndarray,
        year: np.ndarray,
        month: np.ndarray,
        day: np.ndarray,
        order: np.ndarray,
    ) -> np.ndarray:
        """Choose between 31/01/2020, 01/31/2020 and, with short years, 20/01/31."""
        unsure, dayfirst = order != Order.KNOWN, self._dayfirst
        full = _with_century(year)
        by_day = combine(full, month, day)
        by_month = combine(full, np.where(unsure, day, month), np.where(unsure, month, day))
        first = rows[unsure.argmax()]
        if dayfirst is not None:
            chosen = by_day if dayfirst else by_month
            if np.isnat(chosen).any():
                cause = f"does not exist with dayfirst={dayfirst}"
                self._refuse(rows[np.isnat(chosen).argmax()], cause, "Check the option.")
            return chosen
        valid = [days for days in (by_day, by_month) if not np.isnat(days).any()]
        if unsure.all() and year.max() < 100:
            by_year = combine(_with_century(day), month, year)
            if not np.isnat(by_year).any() and _is_ordered(by_year):
                if not any(map(_is_ordered, valid)) and len(valid) < 2:
                    return by_year
                if all(np.ptp(by_year) < np.ptp(days) for days in valid):
                    remedy = "Set dayfirst=True, dayfirst=False or date_format=."
                    self._refuse(first, "could have its year first or last", remedy)
        if not valid:
            return self._refuse_both(rows, by_day, by_month)
        if len(valid) == 1 or (by_day == by_month).all():
            return valid[0]
        for days in valid:
            if _steps_by_months(days):
                return days
        if (order[unsure] == Order.DOTTED).all():
            return by_day
        remedy = "Set dayfirst=True if the day is first, or dayfirst=False if the month is."
        self._refuse(rows[(by_day != by_month).argmax()], "is ambiguous", remedy)

    def _refuse_both(self, rows: np.ndarray, by_day: np.ndarray, by_month: np.ndarray) -> NoReturn:
        neither = np.isnat(by_day) & np.isnat(by_month)
        if neither.any():
            self._refuse(rows[neither.argmax()], "is not in the calendar")
        other = rows[np.isnat(by_day).argmax()]
        self._refuse(
            rows[np.isnat(by_month).argmax()],
            f"has the day first, but {quote(self.texts[other])} in {self._where(other)} "
            "has the month first",
            "Write all dates in one way.",
        )


def _iso_format(texts: np.ndarray) -> str | None:
    """The format of a long column of ISO dates, which pandas reads faster than our labels."""
    for pattern, layout in _ISO_FORMATS.items():
        if len(texts) > 1000 and (found := re.fullmatch(pattern, texts[len(texts) // 2])):
            return layout.format(*found.groups()) if set(found.groups()) <= {" ", "T"} else None
    return None


def combine(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from their parts, and NaT where the calendar has none."""
    months = (year - 1970) * 12 + month - 1
    # numpy converts months slowly, so each is converted once.
    starts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]").view("i8")
    months = (months - months.min()).astype(np.intp)
    days = (starts[months] + (day - 1)).view("M8[D]")
    days[(month < 1) | (month > 12) | (day < 1) | (day > np.diff(starts)[months])] = "NaT"
    return days


def _with_century(year: np.ndarray) -> np.ndarray:
    """Two-digit years as one unbroken span that ends as late as is plausible."""
    short = np.unique(year[year < 100])
    if not short.size:
        return year
    last = short[np.diff(short, append=short[0] + 100).argmax()]
    horizon = dt.date.today().year + _YEARS_AHEAD
    end = horizon - (horizon - last) % 100
    return np.where(year < 100, end - (last - year) % 100, year)


def _are_fiscal_years(grain: np.ndarray, year: np.ndarray, month: np.ndarray) -> bool:
    """Whether labels run like 2010/11, 2011/12 and 2012/13."""
    spans = (grain == Grain.MONTH) & (month == (year + 1) % 100)
    return bool(spans.all() and np.ptp(year) > 0)


def _is_ordered(days: np.ndarray) -> bool:
    steps = np.diff(days).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _steps_by_months(days: np.ndarray) -> bool:
    """Whether dates fall on one day of the month and keep their step from year to year.

    The other reading of such dates is a few days of one month, with the rest of each year absent.
    """
    days = np.unique(days)
    months = days.astype("M8[M]")
    if np.ptp(days - months.astype("M8[D]")) != np.timedelta64(0, "D") or len(days) < 3:
        return False
    steps = np.diff(months).astype(np.int64)
    new_year = np.diff(days.astype("M8[Y]")).astype(np.int64) > 0
    even = steps == steps.min()
    return bool(new_year.any() and even[new_year].mean() >= 0.5 and even.mean() >= 0.75)
