"""Calendar effects and closing days as records of the schema, and back.

A record has no grid of its own. It is read on that of the fit which holds it.
"""

from __future__ import annotations

from optsmooth.calendar.closed import ClosedDays
from optsmooth.calendar.countries import HolidayTable
from optsmooth.calendar.effects import (
    Effect,
    LeapYear,
    Source,
    StockDays,
    Total,
    TradingDays,
    Windows,
    WithinDay,
)
from optsmooth.calendar.month_days import MonthDays
from optsmooth.calendar.pooled import Column, Pooled
from optsmooth.calendar.recurring import Rule
from optsmooth.calendar.year_days import Holidays
from optsmooth.series.grid import Grid
from optsmooth.storage.fields import Plain


def effect_record(effect: Effect) -> Plain:
    """The record of a calendar effect."""
    return {
        "name": effect.name,
        "form": effect.form,
        "required": effect.required,
        "national": effect.national,
        "source": _source_record(effect.source),
        "kept": effect.kept,
    }


def effect_from(record: Plain, grid: Grid) -> Effect:
    """The calendar effect of a record."""
    return Effect(
        name=record["name"],
        form=record["form"],
        required=record["required"],
        national=record["national"],
        grid=grid,
        source=_source_from(record["source"], grid),
        kept=record["kept"],
    )


def closed_days_record(closed: ClosedDays | None) -> Plain | None:
    """The record of the holidays on which a series is closed."""
    if closed is None:
        return None
    return {"holidays": _holidays_record(closed.calendar), "names": closed.names}


def closed_days_from(record: Plain | None, grid: Grid) -> ClosedDays | None:
    """The closing days of a record."""
    if record is None:
        return None
    return ClosedDays(grid, _holidays_from(record["holidays"]), record["names"])


def _source_record(source: Source) -> Plain:
    match source:
        case TradingDays():
            return {"type": "trading_days", "weekend": source.weekend}
        case StockDays():
            return {"type": "stock_days"}
        case LeapYear():
            return {"type": "leap_year"}
        case Windows():
            return {"type": "windows", **_windows_record(source)}
        case WithinDay():
            return {"type": "within_day", **_windows_record(source.base)}
        case Total():
            return {
                "type": "total",
                "name": source.name,
                "added": map(_windows_record, source.parts),
                "subtracted": map(_windows_record, source.less),
            }
    assert isinstance(source, Pooled)
    columns = (
        {"family": family, "name": name, "detail": detail, "shape": shape, "knot": knot}
        for family, name, detail, shape, knot in source.columns
    )
    pooled = {
        "columns": columns,
        "means": source.means,
        "rest": source.rest,
        "limits": source.limits,
    }
    if isinstance(source.calendar, Holidays):
        return {"type": "year_days", "holidays": _holidays_record(source.calendar), **pooled}
    return {"type": "month_days", "country": _country_record(source.calendar.table), **pooled}


def _source_from(record: Plain, grid: Grid) -> Source:
    calendar: Holidays | MonthDays
    match record["type"]:
        case "trading_days":
            return TradingDays(grid, record["weekend"])
        case "stock_days":
            return StockDays(grid)
        case "leap_year":
            return LeapYear(grid)
        case "windows":
            return _windows_from(record, grid)
        case "within_day":
            return WithinDay(_windows_from(record, grid))
        case "total":
            added = tuple(_windows_from(each, grid) for each in record["added"])
            subtracted = tuple(_windows_from(each, grid) for each in record["subtracted"])
            return Total(record["name"], added, subtracted)
        case "year_days":
            calendar = _holidays_from(record["holidays"])
        case _:
            calendar = MonthDays(_country_from(record["country"]))
    columns = tuple(
        Column(each["family"], each["name"], each["detail"], each["shape"], each["knot"])
        for each in record["columns"]
    )
    return Pooled(grid, calendar, record["rest"], columns, record["means"], record["limits"])


def _windows_record(source: Windows) -> Plain:
    return {
        "name": source.name,
        "days": source.days,
        "windows": source.windows,
        "in_means": source.in_means,
        "counted": source.counted,
        "listed": source.listed,
    }


def _windows_from(record: Plain, grid: Grid) -> Windows:
    return Windows(
        grid,
        record["name"],
        record["days"],
        record["windows"],
        record["counted"],
        record["listed"],
        record["in_means"],
    )


def _holidays_record(holidays: Holidays) -> Plain:
    rules = (
        {"month": rule.month, "number": rule.number, "weekday": rule.weekday}
        for rule in holidays.rules
    )
    country = _country_record(holidays.table)
    return {"country": country, "rules": rules, "learning": holidays.learning}


def _holidays_from(record: Plain) -> Holidays:
    rules = tuple(Rule(each["month"], each["number"], each["weekday"]) for each in record["rules"])
    return Holidays(_country_from(record["country"]), rules, record["learning"])


def _country_record(table: HolidayTable | None) -> Plain | None:
    if table is None:
        return None
    return {
        "code": table.country,
        "first_year": table.first_year,
        "days": table.days,
        "names": table.names,
        "in_lieu": table.observed,
        "weekends": table.weekends,
        "worked": table.worked,
    }


def _country_from(record: Plain | None) -> HolidayTable | None:
    if record is None:
        return None
    return HolidayTable(
        country=record["code"],
        first_year=record["first_year"],
        days=record["days"],
        names=record["names"],
        observed=record["in_lieu"],
        weekends=record["weekends"],
        worked=record["worked"],
    )
