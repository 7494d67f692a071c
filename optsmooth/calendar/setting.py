"""From the ``calendar`` setting to named groups of regressors."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.calendar.countries import HolidayTable, check_country, read_country
from optsmooth.calendar.effects import (
    Candidate,
    Effect,
    LeapYear,
    StockDays,
    Total,
    TradingDays,
    Windows,
    columns_at,
    follows_months,
    holiday_source,
)
from optsmooth.calendar.holiday import Holiday
from optsmooth.calendar.month_days import MonthDays
from optsmooth.calendar.national import long_run, of_months, working_days
from optsmooth.calendar.pooled import Pooled
from optsmooth.calendar.recurring import easter_of
from optsmooth.calendar.year_days import Holidays
from optsmooth.errors import InputError
from optsmooth.projection.arrays import IntArray
from optsmooth.series.dates.rules import rule_dates
from optsmooth.series.grid import Grid
from optsmooth.series.grid.base import first_day, weekday_of

NAMES = (
    *("trading_days", "stock_trading_days", "leap_year", "day_of_month"),
    *("easter", "christmas", "new_year", "us_holidays"),
)
_OF_MONTHS = ("trading_days", "stock_trading_days", "leap_year")
_ALIASES = {"trading_day": "trading_days", "td": "trading_days", "leap": "leap_year"}
# The years for which built-in holidays are known.
_YEARS = np.arange(1600, 2400)
# The effects of "us_holidays" are named as in pandas' calendar.
_US_NAMES = {"Martin Luther King Jr. Day": "Birthday of Martin Luther King, Jr."}


def read_calendar(setting: Any, grid: Grid, country: Any = None) -> list[Effect]:
    """The effects that a ``calendar`` setting asks for, or offers for testing, on this grid.

    Regressors that do not vary within the sample are left out, since nothing can be learnt of them.
    The setting may hold the effects of an earlier fit, which are then required as they stand.

    Examples
    --------
    >>> from optsmooth.series.grid import place
    >>> grid, _ = place(pd.period_range("2015-01", periods=96, freq="M"))
    >>> [(effect.name, effect.columns) for effect in read_calendar(["leap_year"], grid)]
    [('leap_year', ('leap_year',))]
    """
    asked, automatic = _split(setting)
    country = check_country(country)
    if not grid.dated:
        if country:
            raise InputError(
                "Holidays need dates. Give the series a DatetimeIndex or a PeriodIndex, or leave "
                "out country=."
            )
        if asked:
            raise InputError(
                "Calendar effects need dates. Give the series a DatetimeIndex or a PeriodIndex, "
                "or pass calendar=False."
            )
        return []
    table = _table(country, grid) if country else None
    effects: list[Effect] = []
    taken: set[str] = set()
    for item in _expand(asked, grid):
        found = list(_candidates(item, grid, table))
        renamed = {name: _unused(name, taken) for name, _, _ in found}
        taken.update(renamed.values())
        effects += _usable([(renamed[name], *rest) for name, *rest in found], grid, required=True)
    imposed = any(isinstance(item, Effect) for item in asked)
    if table is not None and not imposed:
        national = _national(table, grid, automatic)
        found = [(_unused(name, taken), form, source) for name, form, source in national]
        usable = _usable(found, grid, required=not follows_months(grid))
        effects += [replace(each, national=True) for each in usable]
    if automatic:
        offered = [each for each in _offered(grid, table) if each[0] not in taken]
        effects += _usable(offered, grid, required=False)
    return effects


def _table(country: str, grid: Grid) -> HolidayTable:
    if follows_months(grid):
        return long_run(country, grid)
    first, last = grid.years(np.array([0, grid.size - 1])).tolist()
    return read_country(country, first - 1, last + 1)


def _national(table: HolidayTable, grid: Grid, learning: bool) -> Iterator[Candidate]:
    if follows_months(grid):
        yield from of_months(table, grid)
    else:
        yield "holidays", "", Pooled(grid, Holidays(table, learning=learning))


def _split(setting: Any) -> tuple[list[Any], bool]:
    """The items asked for, and whether the usual effects are to be tested as well."""
    if setting is None or setting is False or setting is np.False_:
        return [], False
    items = list(setting) if isinstance(setting, list | tuple | set | frozenset) else [setting]
    if isinstance(setting, set | frozenset):
        items.sort(key=repr)
    if items and all(isinstance(item, datetime.date | np.datetime64) for item in items):
        return [Holiday(items)], False
    asked = [item for item in items if not (isinstance(item, str) and item == "auto")]
    return asked, len(asked) < len(items)


def _expand(items: list[Any], grid: Grid) -> list[Any]:
    """``True`` spelt out, and names in their standard spelling, each once."""
    expanded: list[Any] = []
    for item in items:
        if item is True or item is np.True_:
            expanded += _usual(grid)
        elif isinstance(item, str):
            name = item.strip().lower().replace(" ", "_").replace("-", "_")
            if _ALIASES.get(name, name) not in NAMES:
                _refuse(item)
            expanded.append(_ALIASES.get(name, name))
        else:
            expanded.append(item)
    return list({item if isinstance(item, str) else id(item): item for item in expanded}.values())


def _usual(grid: Grid) -> list[str]:
    if follows_months(grid):
        return ["trading_days", "leap_year", "easter"]
    return ["easter", "christmas", "new_year"]


def _offered(grid: Grid, table: HolidayTable | None) -> Iterator[Candidate]:
    if follows_months(grid):
        for name in (*_usual(grid), "stock_trading_days"):
            yield from _built_in(name, grid, table)
    elif grid.per_day is not None:
        if table is None:
            yield "recurring_days", "", Pooled(grid, Holidays(learning=True))
        yield from _built_in("day_of_month", grid, table)
    else:
        for name in _usual(grid) if table is None else ["easter"]:
            yield from _built_in(name, grid, table)
        if table is None:
            yield "us_holidays", "", Pooled(grid, Holidays(_table("US", grid)))


def _unused(name: str, taken: set[str]) -> str:
    options = (name if count == 1 else f"{name} {count}" for count in range(1, len(taken) + 2))
    return next(option for option in options if option not in taken)


def _usable(found: list[Any], grid: Grid, required: bool) -> list[Effect]:
    # A few steps a day show all that any step can, however fine the grid.
    stride = max(int((grid.per_day or 1) // 24), 1)
    steps = np.arange(0, grid.size, stride)
    seasons = round(grid.per_year or 1) if follows_months(grid) else 1
    effects = []
    for name, form, source in found:
        if isinstance(source, Pooled):
            effects.append(Effect(name, form, required, grid, source, ()))
            continue
        values = columns_at(source, grid, steps)
        # On a grid of months, what repeats each year is part of the pattern already.
        varies = (np.abs(values[seasons:] - values[:-seasons]) > 1e-12).any(axis=0)
        if varies.any():
            kept = tuple(np.flatnonzero(varies).tolist())
            effects.append(Effect(name, form, required, grid, source, kept))
    return effects


def _candidates(item: Any, grid: Grid, table: HolidayTable | None) -> Iterator[Candidate]:
    from pandas.tseries import holiday as rules

    if isinstance(item, type) and issubclass(item, rules.AbstractHolidayCalendar):
        item = item()
    if isinstance(item, pd.Index | pd.Series | np.ndarray | list | tuple):
        item = Holiday(item, name=getattr(item, "name", None) or "holiday")
    if isinstance(item, str):
        yield from _built_in(item, grid, table)
    elif isinstance(item, Effect):
        yield item.name, item.form, item.source.on(grid)
    elif isinstance(item, Holiday):
        days = _as_days(item.dates)
        yield item.name, "", holiday_source(grid, item.name, days, item.window, listed=True)
    elif isinstance(item, rules.AbstractHolidayCalendar):
        yield from _from_rules(item.name, _rule_days(item.rules), grid)
    elif isinstance(item, rules.Holiday):
        yield from _from_rules(item.name, _rule_days([item]), grid)
    else:
        _refuse(item)


def _refuse(item: Any) -> None:
    raise InputError(
        f'{item!r} is not a calendar effect. calendar is False, True, "auto" or a list of '
        f"effects: {', '.join(map(repr, NAMES))}, an optsmooth.Holiday, or a pandas holiday "
        "calendar. Pass regressors of your own to fit as exog."
    )


def _built_in(name: str, grid: Grid, table: HolidayTable | None) -> Iterator[Candidate]:
    if name in _OF_MONTHS and not follows_months(grid):
        raise InputError(
            f"{name!r} describes how months differ, so it does not apply to a {grid.name} series. "
            "Leave it out of calendar."
        )
    if name == "day_of_month" and follows_months(grid):
        raise InputError(
            f"{name!r} describes how days differ, so it does not apply to a {grid.name} series. "
            "Leave it out of calendar."
        )
    if name == "trading_days" and table is not None:
        middle = grid.spans(np.array([grid.size // 2]))[0]
        week = middle - weekday_of(middle) + np.arange(7)
        yield name, "", TradingDays(grid, tuple(np.flatnonzero(table.is_weekend(week)).tolist()))
    elif name == "trading_days":
        yield name, "", TradingDays(grid)
    elif name == "stock_trading_days":
        yield name, "", StockDays(grid)
    elif name == "day_of_month":
        yield name, "", Pooled(grid, MonthDays(table))
    elif name == "leap_year":
        yield name, "", LeapYear(grid)
    elif name == "easter":
        yield from _easter(grid)
    elif name == "us_holidays":
        yield from _us_holidays(name, grid)
    else:
        new_years = first_day((_YEARS - 1970) * 12)
        days, window = (new_years, (-1, 1)) if name == "new_year" else (new_years - 7, (-1, 1))
        yield name, "", holiday_source(grid, name, days, window)


def _easter(grid: Grid) -> Iterator[Candidate]:
    days = _easter_days()
    if follows_months(grid):
        for length in (8, 1, 15):
            form = f"{length} day{'s' * (length > 1)} before"
            yield "easter", form, Windows(grid, "easter", days, ((-length, -1),))
    elif grid.per_day is None:
        yield "easter", "", Windows(grid, "easter", days, ((-7, -1), (0, 6)))
        # One day can fill a week, and a week's date may name either end of it.
        fridays = ((-9, -9), (-2, -2), (5, 5))
        yield "easter", "the weeks about Good Friday", Windows(grid, "easter", days, fridays)
    else:
        yield "easter", "", holiday_source(grid, "easter", days, (-3, 1))


def _from_rules(name: str, rules: dict[str, IntArray], grid: Grid) -> Iterator[Candidate]:
    """Months lose working days, weeks and days show each holiday, and hours share one shape."""
    if not rules:
        return
    if follows_months(grid):
        parts = (
            Windows(grid, rule, days, ((0, 0),), counted=days[weekday_of(days) < 5])
            for rule, days in rules.items()
        )
        yield name, "", Total(name, tuple(parts))
        return
    if (grid.per_day or 1) > 1:
        rules = {name: np.unique(np.concatenate(list(rules.values())))}
    for rule, days in rules.items():
        yield rule, "", holiday_source(grid, rule, days, (0, 0))


def _as_days(dates: Any) -> IntArray:
    return np.unique(np.array(dates, dtype="M8[D]").astype(np.int64))


def _rule_days(rules: list[Any]) -> dict[str, IntArray]:
    dates: dict[str, list[datetime.date]] = {}
    for rule in rules:
        dates.setdefault(rule.name, []).extend(day.date() for day in rule_dates(rule))
    return {name: _as_days(days) for name, days in dates.items() if days}


@cache
def _easter_days() -> IntArray:
    return easter_of(_YEARS)


def _us_holidays(name: str, grid: Grid) -> Iterator[Candidate]:
    """A regressor for each federal holiday, and in daily data one for its observed day."""
    table = long_run("US", grid)
    if follows_months(grid):
        yield name, "", working_days(name, table, grid)
        return
    actual, observed = table.dates(), table.dates(observed=True)
    rules = {_US_NAMES.get(rule, rule): days for rule, days in actual.items()}
    if grid.per_day is not None:
        rules |= {f"{rule} (observed)": days for rule, days in observed.items()}
    yield from _from_rules(name, rules, grid)
