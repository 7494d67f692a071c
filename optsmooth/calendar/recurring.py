"""Rules for days that come every year, from which a series' own special days are learnt."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from dateutil.easter import easter

from optsmooth.calendar.effects import WEEKDAYS
from optsmooth.projection.arrays import IntArray
from optsmooth.series.grid.base import first_day, month_of, weekday_of, year_of

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_ORDINALS = ("First", "Second", "Third", "Fourth", "Last")
_LAST = 4
# The feasts that move with Easter, by their days from it.
FEASTS = {
    -48: "Shrove Monday",
    -47: "Shrove Tuesday",
    -3: "Maundy Thursday",
    -2: "Good Friday",
    0: "Easter Sunday",
    1: "Easter Monday",
    39: "Ascension Day",
    49: "Whit Sunday",
    50: "Whit Monday",
    60: "Corpus Christi",
}


def easter_of(years: IntArray) -> IntArray:
    """Western Easter in each year, counted from 1970."""
    unique, inverse = np.unique(years, return_inverse=True)
    dates = [easter(year) for year in np.clip(unique, 1, 9999).tolist()]
    return np.array(dates, "M8[D]").astype(np.int64)[inverse]


@dataclass(frozen=True)
class Rule:
    """A day of each year.

    Attributes
    ----------
    month : int or None
        From 0, or ``None`` for a day that moves with Easter.
    number : int
        The days from the first of the month or from Easter. With a ``weekday``, it is which of the
        month's such days is meant, from 0, with 4 for the last.
    """

    month: int | None
    number: int
    weekday: int | None = None

    @property
    def name(self) -> str:
        if self.month is None:
            return FEASTS[self.number]
        if self.weekday is None:
            return f"{self.number + 1} {MONTHS[self.month]}"
        return f"{_ORDINALS[self.number]} {WEEKDAYS[self.weekday]} of {MONTHS[self.month]}"

    def days(self, years: IntArray) -> IntArray:
        """Its day in each year."""
        if self.month is None:
            return easter_of(years) + self.number
        months = (years - 1970) * 12 + self.month
        if self.weekday is None:
            return first_day(months) + self.number
        last = self.number == _LAST
        earliest = first_day(months + 1) - 7 if last else first_day(months) + 7 * self.number
        return earliest + (self.weekday - weekday_of(earliest)) % 7


@cache
def all_rules() -> tuple[Rule, ...]:
    """Each feast, each date but 29 February, and each weekday of each month."""
    lengths = np.diff(first_day(np.arange(13))).tolist()
    dates = (Rule(month, day) for month in range(12) for day in range(lengths[month]))
    weekdays = (Rule(month, nth, day) for month, nth, day in np.ndindex(12, _LAST + 1, 7))
    return (*(Rule(None, offset) for offset in FEASTS), *dates, *weekdays)


def rule_days(years: IntArray) -> IntArray:
    """The days of :func:`all_rules`, with a row for each rule and a column for each year."""
    starts = first_day((years - 1970) * 12 + np.arange(13)[:, None])
    feasts = easter_of(years) + np.array(list(FEASTS))[:, None]
    common_year = np.arange(365)
    month = month_of(common_year)
    dates = starts[month] + (common_year - first_day(month))[:, None]
    weeks = [*(starts[:-1] + 7 * nth for nth in range(_LAST)), starts[1:] - 7]
    earliest = np.stack(weeks, axis=1)[:, :, None]
    weekdays = earliest + (np.arange(7)[:, None] - weekday_of(earliest)) % 7
    return np.vstack([feasts, dates, weekdays.reshape(-1, years.size)])


def years_between(first: int, stop: int) -> IntArray:
    """The years that hold any of the days from ``first`` up to ``stop``."""
    low, high = year_of(np.array([first, stop - 1]))
    return np.arange(low, high + 1)
