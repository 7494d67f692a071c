"""A country's calendar on a grid of months: working days, and the feasts that move."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from optsmooth.calendar.countries import LONG_RUN, HolidayTable, read_country
from optsmooth.calendar.effects import Candidate, Effect, Total, Windows
from optsmooth.calendar.feasts import RAMADAN_DAYS, is_great_feast, ramadan
from optsmooth.calendar.features import runs
from optsmooth.calendar.recurring import easter_of
from optsmooth.projection.arrays import IntArray
from optsmooth.series.grid import Grid
from optsmooth.series.grid.base import YEAR, first_day, year_of

# A holiday moves if its dates spread over more days than this. A Monday rule spreads over seven.
_MOVING_SPREAD = 12
# A holiday that keeps its distance from Easter to within this many days is part of that effect.
_WITH_EASTER = 7
# A holiday needs this many years for its dates to show how it moves.
_LEAST_YEARS = 5
# A feast comes about a year after the last at least this often, as an election day does not.
_YEARLY_SHARE = 0.8
# Holidays within so many days of each other are parts of one feast.
_SAME_FEAST = 7
# The alternative forms of a feast, as windows of days from its first.
_FORMS = {
    "the week from it": ((0, 6),),
    "the fortnight from it": ((0, 14),),
    "the days before, during and after": ((-3, -1), (0, 2), (3, 6)),
    "the week from its eve": ((-1, 5),),
    "a week before and after": ((-7, -1), (0, 6)),
    "two weeks before and after": ((-14, -1), (0, 13)),
    "the weeks before, during and after": ((-20, -1), (0, 6), (7, 20)),
}


def long_run(country: str, grid: Grid) -> HolidayTable:
    """The country's holidays over the sample and many years around it."""
    first, last = grid.years(np.array([0, grid.size - 1])).tolist()
    return read_country(country, *LONG_RUN).covering(first - 1, last + 1)


def working_days(name: str, table: HolidayTable, grid: Grid) -> Total:
    """The working days that are lost to holidays, less the weekend days that make up for them."""
    days = np.unique(table.days)
    lost = Windows(grid, name, days, ((0, 0),), counted=days[~table.is_weekend(days)])
    if not table.worked.size:
        return Total(name, (lost,))
    return Total(name, (lost,), less=(Windows(grid, name, days, ((0, 0),), counted=table.worked),))


def of_months(table: HolidayTable, grid: Grid) -> Iterator[Candidate]:
    """The effects that months and quarters can show."""
    if table.days.size:
        yield "holidays", "", working_days("holidays", table, grid)
    dates, observed = table.dates(), table.dates(observed=True)
    for name, firsts in _moving_feasts(dates):
        for form, windows in _FORMS.items():
            yield name, form, Windows(grid, name, firsts, windows)
        parts = (days for other, days in dates.items() if other.startswith(name.split(" (")[0]))
        days_off = np.unique(np.concatenate([*parts, observed.get(name, firsts)]))
        yield name, "its days off", Windows(grid, name, days_off, ((0, 0),))
        own = np.union1d(dates[name], observed.get(name, firsts))
        for form, days in (("its days off", days_off), ("its own days", own)):
            yield name, f"{form}, in a mean", Windows(grid, name, days, ((0, 0),), in_means=True)
    if (fast := ramadan(dates)).size:
        starts = fast[::RAMADAN_DAYS]
        yield "Ramadan", "", Windows(grid, "Ramadan", starts, ((0, RAMADAN_DAYS - 1),))


def is_minor_feast(effect: Effect) -> bool:
    """Whether an effect is one of a country's moving feasts that seldom show in months."""
    is_feast = effect.national and isinstance(effect.source, Windows)
    return is_feast and effect.name != "Ramadan" and not is_great_feast(effect.name)


def _moving_feasts(dates: dict[str, IntArray]) -> Iterator[tuple[str, IntArray]]:
    """The first days of each holiday that follows the moon, without its eve or its second day."""
    taken: list[IntArray] = []
    for name in sorted(dates, key=lambda name: (-dates[name].size, len(name))):
        firsts = runs(dates[name])[0]
        firsts = firsts[np.diff(firsts, prepend=firsts[0] - RAMADAN_DAYS) >= RAMADAN_DAYS]
        years = year_of(firsts)
        if firsts.size < _LEAST_YEARS or _spread(firsts - easter_of(years)) <= _WITH_EASTER:
            continue
        if np.mean(np.abs(np.diff(firsts) - YEAR) < RAMADAN_DAYS) < _YEARLY_SHARE:
            continue
        adjoins = (np.abs(firsts[:, None] - other).min(axis=1) <= _SAME_FEAST for other in taken)
        moves = _spread(firsts - first_day((years - 1970) * 12)) > _MOVING_SPREAD
        if moves and not any(each.mean() > 0.5 for each in adjoins):
            taken.append(firsts)
            yield name, firsts


def _spread(days: IntArray) -> float:
    """The range of all but the few years in which a holiday was moved by decree."""
    return float(np.ptp(np.quantile(days, [0.1, 0.9])))
