"""Grids that follow the months: half-monthly, monthly, quarterly, half-yearly and yearly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import IntArray
from optsmooth.series.grid.base import YEAR, Grid, Style, first_day, month_of, refuse_clash

MONTH = YEAR / 12
_NAMES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}
_LAST_DAY = 30
# The shifts, in days, among which one is sought that puts each date in a month of its own.
_SLACKS = np.arange(-27, 28)
# A shift is trusted only if this many neighbouring ones do as well, which chance seldom gives.
_LEAST_MARGIN = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class MonthGrid(Grid):
    """Steps of whole months, or of fixed parts of a month.

    Attributes
    ----------
    months : int
        The months in a step.
    origin : int
        The first month of step 0, counted from January 1970, times the parts in a month, plus the
        part.
    cuts : tuple of int
        The day on which each part of a month starts, from 0.
    slack : int
        Days added to a date before its month is read, for dates that straddle the turn of a month.
    mark_month, mark_days, mark_time
        Where a label stands: the month within the step, the day in each part, and the time.
    """

    style: Style
    months: int = 1
    origin: int = 0
    cuts: tuple[int, ...] = (0,)
    slack: int = 0
    mark_month: int = 0
    mark_days: tuple[int, ...] = (0,)
    mark_time: int = 0

    @property
    def name(self) -> str:
        if len(self.cuts) > 1:
            return "half-monthly" if len(self.cuts) == 2 else "ten-day"
        return _NAMES.get(self.months, f"{self.months}-month")

    @property
    def dated(self) -> bool:
        return True

    @property
    def per_year(self) -> float:
        return 12 * len(self.cuts) / self.months

    @property
    def label(self) -> str:
        ends = {0: "start", self.months - 1: "end"} if self.months > 1 else {}
        return ends.get(self.mark_month, "auto")

    def labelled(self, label: str) -> MonthGrid:
        if label == "auto" or self.months == 1 or isinstance(self.style.empty, pd.PeriodIndex):
            return self
        mark_month = 0 if label == "start" else self.months - 1
        return replace(
            self, origin=self.origin + self.mark_month - mark_month, mark_month=mark_month
        )

    def count(self, ticks: IntArray) -> IntArray:
        days = ticks // self.style.day + self.slack
        month = month_of(days)
        part = np.searchsorted(self.cuts, days - first_day(month), side="right") - 1
        return (month * len(self.cuts) + part - self.origin) // self.months

    def locate(self, index: pd.Index) -> IntArray:
        steps = self.count(self.style.read(index))
        if isinstance(index, pd.PeriodIndex) and _period_months(index) > self.months:
            raise InputError(
                f"The fitted series was {self.name}, but these periods have the frequency "
                f"{index.freqstr}. Pass {self.name} values."
            )
        refuse_clash(index, steps, self.name)
        return steps

    def labels(self, steps: IntArray) -> pd.Index:
        month, part = np.divmod(self.origin + steps * self.months, len(self.cuts))
        month = month + self.mark_month
        days = np.minimum(
            first_day(month) + np.take(self.mark_days, part), first_day(month + 1) - 1
        )
        return self.style.write(days * self.style.day + self.mark_time)

    def spans(self, steps: IntArray) -> tuple[IntArray, IntArray]:
        if steps.size and steps.min() >= 0 and steps.max() < self.size:
            return self._own_starts[steps], self._own_starts[steps + 1]
        return self._start(steps), self._start(steps + 1)

    @cached_property
    def _own_starts(self) -> IntArray:
        """Every calendar effect asks for these."""
        return self._start(np.arange(self.size + 1))

    def _start(self, steps: IntArray) -> IntArray:
        month, part = np.divmod(self.origin + steps * self.months, len(self.cuts))
        return first_day(month) + np.take(self.cuts, part)


def _period_months(index: pd.PeriodIndex) -> int:
    """The months in each period, or 0 if they are shorter than a month."""
    first = index[:1]
    days = first.asfreq("D", how="end").asi8 - first.asfreq("D", how="start").asi8 + 1
    return round(int(days.sum()) / MONTH)


def _day_marks(days: IntArray) -> IntArray:
    """The day of the month from 0, with the last day of any month as 30."""
    month = month_of(days)
    return np.where(month_of(days + 1) > month, _LAST_DAY, days - first_day(month))


def _most_common(values: IntArray) -> int:
    found, counts = np.unique(values, return_counts=True)
    return int(found[counts.argmax()])


def fit_month_parts(style: Style, ticks: IntArray) -> MonthGrid | None:
    """The grid of dates that keep to two or three fixed days of the month, if these do."""
    marks = tuple(np.unique(_day_marks(ticks // style.day)).tolist())
    months = int(np.ptp(month_of(ticks // style.day))) + 1
    if len(marks) not in (2, 3) or ticks.size <= max(len(marks), months):
        return None
    # Dates that include the month's last day close their parts, and any others open them.
    starts = [day + 1 for day in marks[:-1]] if marks[-1] == _LAST_DAY else marks[1:]
    grid = MonthGrid(
        style=style, cuts=(0, *starts), mark_days=marks, mark_time=int(ticks[0] % style.day)
    )
    return replace(grid, origin=int(grid.count(ticks[:1])[0]))


def fit_months(style: Style, index: pd.Index, ticks: IntArray) -> MonthGrid:
    """The grid of dates that are a month or more apart."""
    days = ticks // style.day
    slack = _slack(days)
    month = month_of(days + slack)
    marks = _day_marks(days)[month == month_of(days)]
    mark_day = _most_common(marks)
    if mark_day > 20 and marks.max() == _LAST_DAY:
        mark_day = _LAST_DAY
    months, origin = _spacing(index, month, mark_day)
    return MonthGrid(
        style=style,
        months=months,
        origin=origin,
        slack=slack,
        mark_month=_most_common((month - origin) % months),
        mark_days=(mark_day,),
        mark_time=_most_common(ticks % style.day),
    )


def _slack(days: IntArray) -> int:
    """The days to add to dates that fall on both sides of the turn of the month, or else 0.

    The ends of 4-4-5 periods do, as do readings taken around the first and a local midnight
    written in UTC. Dates that change once from starts to ends do not: each names its own month.
    """
    if days.size < 3:
        return 0
    usual = max(round(float(np.median(np.diff(days))) / MONTH), 1)
    if (np.diff(month_of(days)) == usual).all():
        return 0
    from_turn = days - first_day(month_of(days + 15))
    if usual > 1 and np.abs(from_turn + 0.5).max() > 7:
        return 0
    gaps = np.diff(month_of(days + _SLACKS[:, None]), axis=1)
    faults = (gaps != usual).sum(axis=1) + days.size * (gaps == 0).any(axis=1)
    best = _SLACKS[faults == faults.min()]
    # Whole weeks close a period. So do other dates, unless they centre on the first or later.
    weekly = np.unique(days % 7).size == 1
    closing = weekly or (from_turn.max() > 0 and from_turn.min() + from_turn.max() < -1)
    side = best[best < 0] if closing else best[best > 0]
    if 0 in best or side.size < _LEAST_MARGIN or faults.min() >= days.size:
        return 0
    return int(side[side.size // 2])


def _spacing(index: pd.Index, month: IntArray, mark_day: int) -> tuple[int, int]:
    """The months in a step, and the first month of the first step."""
    start = int(month[0])
    gaps = np.diff(month)
    gaps = gaps[gaps > 0]
    if not gaps.size:
        return max(_period_months(index), 1) if isinstance(index, pd.PeriodIndex) else 1, start
    exact = int(np.gcd.reduce(gaps))
    if isinstance(index, pd.PeriodIndex):
        return exact, start
    if exact == gaps.min():
        return exact, start - _lead(index, start, exact, mark_day)
    # Dates that wander within their quarters, as those of company reports do.
    usual = round(float(np.median(gaps)))
    for lead in (start + np.arange(usual)) % usual:
        if 12 % usual == 0 and (np.diff((month - start + lead) // usual) > 0).all():
            return usual, start - int(lead)
    return exact, start - _lead(index, start, exact, mark_day)


def _lead(index: pd.Index, month: int, months: int, mark_day: int) -> int:
    """How many months of its step come before the month of a date."""
    if mark_day > 20:
        return months - 1
    # Agencies also date a calendar quarter by the first day of its last month.
    closes = month % months == months - 1 and getattr(index, "freq", None) is None
    return 0 if mark_day < 7 and not closes else month % months
