"""The days of the month as features: paydays, due dates, and the ends of months and quarters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optsmooth.calendar.countries import HolidayTable
from optsmooth.calendar.features import LEVEL, REST, Feature, Resolution
from optsmooth.calendar.recurring import years_between
from optsmooth.projection.arrays import BoolArray, IntArray
from optsmooth.series.grid.base import first_day, month_of, weekday_of

# So many days at each end of a month are counted from that end, as dates and as working days.
_ENDS = 3
# The knots of the smooth course of a month.
_KNOTS = 8
_MIDDLE = 14


@dataclass(frozen=True, eq=False)
class MonthDays:
    """The days of the month. A ``table`` says which are working days, if not Monday to Friday."""

    table: HolidayTable | None = None

    def between(self, first: int, stop: int) -> MonthSpan:
        """The whole months that hold the days from ``first`` up to ``stop``."""
        low, high = first_day(month_of(np.array([first, stop - 1])) + np.array([0, 1])).tolist()
        days = np.arange(low, high)
        if self.table is None:
            return MonthSpan(days, weekday_of(days) < 5)
        years = years_between(first, stop)
        table = self.table.covering(int(years[0]), int(years[-1]))
        off = table.is_weekend(days) | np.isin(days, table.days)
        return MonthSpan(days, ~off | np.isin(days, table.worked))


@dataclass(frozen=True, eq=False)
class MonthSpan:
    """The ``days`` of whole months, and which of them are working days."""

    days: IntArray
    working: BoolArray

    def _starts(self) -> IntArray:
        """The first day of each month, and of the one after them."""
        low, high = month_of(self.days[[0, -1]])
        return first_day(np.arange(low, high + 2))

    def _working_from(self, days: IntArray, count: int) -> IntArray:
        """The working day that is ``count`` after the first one on or after each day."""
        working = self.days[self.working]
        return working.take(np.searchsorted(working, days) + count, mode="clip")

    def _dates(self) -> list[IntArray]:
        place = self.days - first_day(month_of(self.days))
        return [self.days[place == date] for date in range(31)]

    def features(self, resolution: Resolution) -> Iterator[Feature]:
        """The features that steps of this resolution can show."""
        starts, depth = self._starts(), REST if resolution == "days" else LEVEL
        for count in range(_ENDS):
            last_working = self._working_from(starts[1:], -1 - count)
            first_working = self._working_from(starts[:-1], count)
            yield Feature("month's end", f"{count}", 0, starts[1:] - 1 - count, depth)
            yield Feature("working day", f"{-1 - count}", 0, last_working, LEVEL)
            yield Feature("working day", f"{count}", 0, first_working, LEVEL)
        middle = self._working_from(starts[:-1] + _MIDDLE + 1, -1)
        yield Feature("working day", "middle", 0, middle, LEVEL)
        quarters = starts[1:][month_of(starts[1:]) % 3 == 0]
        yield Feature("quarter's end", "date", 0, quarters - 1, LEVEL)
        yield Feature("quarter's end", "working", 0, self._working_from(quarters, -1), LEVEL)
        for date, days in enumerate(self._dates()):
            yield Feature("date", f"{date}", 0, days, LEVEL)
        month = month_of(self.days)
        phase = (self.days - first_day(month)) / (first_day(month + 1) - first_day(month))
        for knot in range(_KNOTS):
            distance = np.abs((phase * _KNOTS - knot + _KNOTS / 2) % _KNOTS - _KNOTS / 2)
            near = distance < 1
            yield Feature("course", "", knot, self.days[near], depth, 1 - distance[near])

    def terms(self) -> dict[str, IntArray]:
        """The days by the name under which their effect is reported."""
        starts = self._starts()
        dates = {f"Day {date + 1}": days for date, days in enumerate(self._dates())}
        return dates | {
            "Last day": starts[1:] - 1,
            "First working day": self._working_from(starts[:-1], 0),
            "Last working day": self._working_from(starts[1:], -1),
        }
