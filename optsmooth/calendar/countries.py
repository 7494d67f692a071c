"""A country's holidays and weekends, read from the ``holidays`` package into plain data."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from optsmooth.calendar.identities import Identities
from optsmooth.calendar.lunar import common_names, firsts_of, follows_moon, omitted_days
from optsmooth.errors import InputError, ignoring
from optsmooth.projection.arrays import BoolArray, IntArray
from optsmooth.series.dates.text import listing
from optsmooth.series.grid.base import weekday_of, year_of

_EPOCH = datetime.date(1970, 1, 1).toordinal()
# What the package adds to the name of a day that is moved, or whose date is not yet certain.
_REMARK = re.compile(r"\s*\([^()]*\b(observed|estimated|substituted)\b[^()]*\)")
# The names of days off that belong to another holiday.
_IN_LIEU = re.compile(r"day off|substitut|alternative holiday|in lieu|bridg", re.IGNORECASE)
# Those of them that lengthen a holiday, and do not stand in for a day of it.
_EXTRA = re.compile(r"day off|bridg", re.IGNORECASE)
# A day off is given within this many days of its holiday.
_LIEU_REACH = 9
# The years from which lunar holidays are recognised. The package knows few holidays outside them.
LONG_RUN = (1950, 2099)
# No country gains or loses this many lunar holidays in one year. The package's tables end there.
_MANY_AT_ONCE = 5


@dataclass(frozen=True, eq=False)
class HolidayTable:
    """The holidays of a run of years. Days are counted from 1970.

    Attributes
    ----------
    days, names, observed
        Each holiday in time order, and whether it is a day off in place of the day itself.
    weekends : numpy.ndarray
        A row for each year from ``first_year``, which marks its days of rest from Monday on.
    worked : numpy.ndarray
        The weekend days that were worked in exchange for a day off.
    """

    country: str
    first_year: int
    days: IntArray
    names: tuple[str, ...]
    observed: BoolArray
    weekends: BoolArray
    worked: IntArray

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.weekends) - 1

    def covering(self, first_year: int, last_year: int) -> HolidayTable:
        """The table, with any of these years that it lacks, under the names that it has."""
        table = self
        if first_year < self.first_year:
            table = _joined(self._other_years(first_year, self.first_year - 1), table)
        if last_year > self.last_year:
            table = _joined(table, self._other_years(self.last_year + 1, last_year))
        return table

    def _other_years(self, first_year: int, last_year: int) -> HolidayTable:
        table = read_country(self.country, first_year, last_year)
        return replace(table, names=self._identities.renamed(table.days, table.names))

    @cached_property
    def _identities(self) -> Identities:
        """The table may have been saved under another version of the package."""
        today = read_country(self.country, self.first_year, self.last_year)
        return Identities(self.days, self.names, today.days, today.names)

    def is_weekend(self, days: IntArray) -> BoolArray:
        """Whether each day is a day of rest by the rule of its year."""
        years = np.clip(year_of(days), self.first_year, self.last_year) - self.first_year
        return self.weekends[years, weekday_of(days)]

    def dates(self, observed: bool = False) -> dict[str, IntArray]:
        """The days of each holiday, or else the days off in their place."""
        found: dict[str, list[int]] = {}
        for at in np.flatnonzero(self.observed == observed).tolist():
            found.setdefault(self.names[at], []).append(self.days[at])
        return {name: np.unique(days) for name, days in found.items()}

    def caveat(self, first_year: int, last_year: int) -> str | None:
        """A warning, if the package lacks some of these years, or some holidays in them."""
        table = self.covering(first_year, last_year)
        lacking = np.setdiff1d(np.arange(first_year, last_year + 1), year_of(table.days))
        if lacking.size:
            span = f"{lacking[0]}" if lacking.size == 1 else f"{lacking[0]} to {lacking[-1]}"
            return (
                f"No holidays of {self.country} are known for {span}, so none is removed there. "
                "Pass their dates in calendar, as Holiday objects."
            )
        lunar = _lunar_calendar(self.country)
        if first_year < lunar.first or last_year > lunar.last:
            edge = f"before {lunar.first}" if first_year < lunar.first else f"after {lunar.last}"
            return (
                f"The dates of {listing(lunar.limited)} in {self.country} are not known {edge}, so "
                "they are not removed there. Pass them in calendar, as Holiday objects."
            )
        if table is self or not (lost := self._identities.lost):
            return None
        return (
            f"The installed holidays package does not list these days of {self.country}, which "
            f"the fit had: {listing(lost)}. They are removed only from {self.first_year} to "
            f"{self.last_year}. Fit the series again."
        )


def _joined(early: HolidayTable, late: HolidayTable) -> HolidayTable:
    return replace(
        early,
        days=np.append(early.days, late.days),
        names=early.names + late.names,
        observed=np.append(early.observed, late.observed),
        weekends=np.vstack([early.weekends, late.weekends]),
        worked=np.append(early.worked, late.worked),
    )


def check_country(country: Any) -> str | None:
    """The ``country`` setting, if the package knows it, with its country's code in capitals."""
    if country is None:
        return None
    if not isinstance(country, str):
        raise InputError(f'country must be a code such as "DE" or "AU-VIC", not {country!r}.')
    return _known_code(country.strip())


@cache
def _known_code(text: str) -> str:
    from holidays.registry import COUNTRIES

    nation, _, region = text.replace("_", "-").partition("-")
    nation = nation.upper()
    if not any(nation in codes[1:] for codes in COUNTRIES.values()):
        names = {name.replace("_", " "): codes[1] for name, codes in COUNTRIES.items()}
        near = get_close_matches(text.lower(), names, 1, cutoff=0.8)
        hint = f' The code of {near[0].title()} is "{names[near[0]]}".' if near else ""
        raise InputError(
            'country must be a code that the holidays package knows, such as "DE" or "AU-VIC", '
            f"not {text!r}.{hint}"
        )
    if not region:
        return nation
    calendar = _calendar(nation)
    regions = [*calendar.subdivisions, *calendar.subdivisions_aliases]
    for known in regions:
        if known.casefold() == region.casefold():
            return f"{nation}-{calendar.subdivisions_aliases.get(known, known)}"
    listed = ", ".join(calendar.subdivisions)
    remedy = f"Its regions are {listed}." if listed else f'It has none: use country="{nation}".'
    raise InputError(f"{nation} has no region {region!r}. {remedy}")


def _calendar(code: str, **options: Any) -> Any:
    import holidays

    nation, _, region = code.partition("-")
    # It warns of years that it knows only in part, which the caveat reports where they matter.
    with ignoring(UserWarning, "Requested Holidays"):
        return holidays.country_holidays(nation, subdiv=region or None, expand=False, **options)


@lru_cache(maxsize=32)
def read_country(country: str, first_year: int, last_year: int) -> HolidayTable:
    """The public holidays of a checked ``country``, under their English names.

    Examples
    --------
    >>> table = read_country("US", 2020, 2020)
    >>> table.dates(observed=True)["Independence Day"].astype("M8[D]").astype(str).tolist()
    ['2020-07-03']
    """
    table, lunar = _as_listed(country, first_year, last_year), _lunar_calendar(country)
    rows = set(zip(table.days.tolist(), table.names, table.observed.tolist(), strict=True))
    rows |= {(*each, False) for each in lunar.omitted if first_year <= _year(each[0]) <= last_year}
    ordered = sorted((day, lunar.names.get(name, name), moved) for day, name, moved in rows)
    return replace(
        table,
        days=np.array([row[0] for row in ordered], np.int64),
        names=tuple(row[1] for row in ordered),
        observed=np.array([row[2] for row in ordered], bool),
    )


def _year(day: int) -> int:
    return datetime.date.fromordinal(day + _EPOCH).year


class _LunarCalendar(NamedTuple):
    """What the package's list lacks: some days, and the common names of some feasts.

    It has the ``limited`` holidays only from the ``first`` year to the ``last``.
    """

    omitted: list[tuple[int, str]]
    names: dict[str, str]
    limited: list[str]
    first: float
    last: float


@cache
def _lunar_calendar(country: str) -> _LunarCalendar:
    table = _as_listed(country, *LONG_RUN)
    dates, limits, limited = table.dates(), [-math.inf, math.inf], []
    lunar = [name for name, days in dates.items() if follows_moon(firsts_of(days))]
    for end in (0, -1) if lunar else ():
        years = [_year(dates[name][end]) for name in lunar]
        year = max(years, key=years.count)
        if years.count(year) >= _MANY_AT_ONCE and year != _year(table.days[end]):
            limits[end] = year
            limited = [name for name, own in zip(lunar, years, strict=True) if own == year]
    return _LunarCalendar(list(omitted_days(dates)), common_names(dates), limited, *limits)


@lru_cache(maxsize=8)
def _as_listed(country: str, first_year: int, last_year: int) -> HolidayTable:
    years = np.clip(np.arange(first_year, last_year + 1), 2, datetime.MAXYEAR - 1).tolist()
    # Left to itself, the package names holidays in the language of the machine.
    native = _calendar(country).default_language or ""
    options = {"years": years, "language": native if native.startswith("en") else "en_US"}
    calendar = _calendar(country, **options)
    unmoved = _entries(_calendar(country, observed=False, **options))
    entries = _entries(calendar)
    actual = {(day, name) for day, name in entries & unmoved if not _IN_LIEU.search(name)}
    rows = {(day, name, False) for day, name in actual}
    rows |= {_in_place_of(day, name, actual) for day, name in entries - actual}
    ordered = sorted(rows)
    worked = [day.toordinal() - _EPOCH for day in calendar.weekend_workdays if day.year in years]
    return HolidayTable(
        country=country,
        first_year=first_year,
        days=np.array([row[0] for row in ordered], np.int64),
        names=tuple(row[1] for row in ordered),
        observed=np.array([row[2] for row in ordered], bool),
        weekends=np.array([_weekend(calendar, year) for year in years]),
        worked=np.array(sorted(worked), np.int64),
    )


def _entries(calendar: Any) -> set[tuple[int, str]]:
    return {
        (day.toordinal() - _EPOCH, _REMARK.sub("", name))
        for day in calendar
        for name in calendar.get_list(day)
    }


def _in_place_of(day: int, name: str, actual: set[tuple[int, str]]) -> tuple[int, str, bool]:
    """The row of a day off: under its holiday's name, or as the holiday if that has moved."""
    near = sorted(
        (other != name, abs(date - day), other)
        for date, other in actual
        if abs(date - day) <= _LIEU_REACH and (other == name or _IN_LIEU.search(name))
    )
    if near:
        return day, near[0][2] + ", extra day off" * bool(_EXTRA.search(name)), True
    # The day itself may lie across the turn of the year, outside the table.
    year_end = datetime.date.fromordinal(day + _EPOCH + 3).timetuple().tm_yday <= 6
    return day, name, year_end and any(other == name for _, other in actual)


def _weekend(calendar: Any, year: int) -> list[bool]:
    week = (datetime.date.fromisocalendar(year, 27, day) for day in range(1, 8))
    return [calendar.is_weekend(day) for day in week]
