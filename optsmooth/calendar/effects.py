"""Calendar regressors. Each is a function of the step alone, so all samples agree on it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.series.grid import Grid
from optsmooth.series.grid.base import YEAR, first_day, month_of, weekday_of, year_of
from optsmooth.series.grid.months import MonthGrid

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# Up to this many days, each day of a window has its own effect on daily data.
_SHORT_WINDOW = 15
_PLACES = 12 * 31


def follows_months(grid: Grid) -> bool:
    """Whether the steps are months or made of months, so that a year has a whole number."""
    return isinstance(grid, MonthGrid) and float(grid.per_year).is_integer()


class Source(ABC):
    """A family of regressors on a grid."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The name of each column."""

    @abstractmethod
    def values(self, steps: IntArray) -> FloatArray:
        """The centred columns."""

    def total(self, grid: Grid, steps: IntArray, coefficients: FloatArray) -> FloatArray:
        """The sum of the columns, each times its coefficient."""
        return columns_at(self, grid, steps) @ coefficients

    def on(self, grid: Grid) -> Source:
        """The same regressors on another grid."""
        fields: Any = self
        return replace(fields, grid=grid)  # type: ignore[no-any-return]

    def caveat(self, name: str, first_year: int, last_year: int) -> str | None:
        """A warning, if it rests on dates that are not known for all these years."""
        return None

    def unrecognised(self) -> list[str]:
        """The columns of a saved fit that are no longer what they were in it."""
        return []


def columns_at(source: Source, grid: Grid, steps: IntArray) -> FloatArray:
    """A source's values. Those of a sample of months are kept, since a fit asks for them often."""
    is_sample = len(steps) == grid.size and np.array_equal(steps, np.arange(grid.size))
    if is_sample and follows_months(grid):
        return _sample_columns(source, grid.size)
    return source.values(np.asarray(steps))


@lru_cache(maxsize=32)
def _sample_columns(source: Source, size: int) -> FloatArray:
    return source.values(np.arange(size))


# A name, a form and the regressors.
Candidate = tuple[str, str, Source]


@dataclass(frozen=True, eq=False)
class Effect:
    """A named group of regressors, to be kept or dropped together.

    Attributes
    ----------
    name : str
        What it is. Effects that share a name are alternative forms, of which a fit keeps one.
    form : str
        Which of the alternatives it is, or "".
    required : bool
        Whether the user asked for it. If not, it is kept only if the data show it.
    national : bool
        Whether it comes from the country. It is then tested even if the series has no pattern.
    frozen : bool
        Whether an earlier fit chose it. It then needs no test, but is shrunk as it was.
    """

    name: str
    form: str
    required: bool
    grid: Grid = field(repr=False)
    source: Source = field(repr=False)
    kept: tuple[int, ...] = field(repr=False)
    national: bool = field(default=False, repr=False)
    frozen: bool = field(default=False, repr=False)

    @property
    def columns(self) -> tuple[str, ...]:
        """The name of each regressor."""
        return tuple(self.source.names[at] for at in self.kept)

    def regressors(self, steps: IntArray) -> FloatArray:
        """A row for each step, in the sample or outside it, and a column for each regressor."""
        return np.ascontiguousarray(columns_at(self.source, self.grid, steps)[:, list(self.kept)])

    def total(self, steps: IntArray, coefficients: FloatArray) -> FloatArray:
        """The effect at each step, given the coefficient of each regressor."""
        every = np.zeros(len(self.source.names))
        every[list(self.kept)] = coefficients
        return self.source.total(self.grid, np.asarray(steps), every)

    def caveat(self, steps: IntArray) -> str | None:
        """A warning, if these steps reach a whole year beyond the dates that are known."""
        if not len(steps):
            return None
        return self.source.caveat(self.name, *years_of(self.grid, steps))


def years_of(grid: Grid, steps: IntArray) -> tuple[int, int]:
    """The first and the last year of some steps."""
    first, last = grid.years(np.array([np.min(steps), np.max(steps)])).tolist()
    return first, last


def weekday_counts(grid: Grid, steps: IntArray) -> FloatArray:
    """How many Mondays, Tuesdays and so on each step holds."""
    first, stop = grid.spans(steps)
    # Day 4 was a Monday.
    before = np.arange(7) + 5
    return ((stop[:, None] - before) // 7 - (first[:, None] - before) // 7).astype(float)


@dataclass(frozen=True, eq=False)
class TradingDays(Source):
    """Each weekday's count less that of Sundays. The ``weekend`` counts Monday as 0."""

    grid: Grid
    weekend: tuple[int, ...] = (5, 6)

    @property
    def names(self) -> tuple[str, ...]:
        return WEEKDAYS[:6]

    def values(self, steps: IntArray) -> FloatArray:
        counts = weekday_counts(self.grid, steps)
        return counts[:, :6] - counts[:, 6:]


@dataclass(frozen=True, eq=False)
class StockDays(Source):
    """For a stock: 1 for the weekday on which each step ends, and −1 for all if it is a Sunday."""

    grid: Grid

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"ends on {day}" for day in WEEKDAYS[:6])

    def values(self, steps: IntArray) -> FloatArray:
        last = np.eye(7)[weekday_of(self.grid.spans(steps)[1] - 1)]
        return last[:, :6] - last[:, 6:]


@dataclass(frozen=True, eq=False)
class LeapYear(Source):
    """0.75 in a step that ends a February of 29 days, and −0.25 if it has 28."""

    grid: Grid

    @property
    def names(self) -> tuple[str, ...]:
        return ("leap_year",)

    def values(self, steps: IntArray) -> FloatArray:
        first, stop = self.grid.spans(steps)
        march = (month_of(stop) - 2) // 12 * 12 + 2
        extra = first_day(march) - first_day(march - 1) - 28.25
        return np.where(first_day(march) > first, extra, 0.0)[:, None]


def _place_in_year(days: IntArray) -> IntArray:
    """The day of the year, if every month had 31 days."""
    month = month_of(days)
    return month % 12 * 31 + days - first_day(month)


@lru_cache(maxsize=64)
def _shares_by_place(days: bytes, low: int, high: int) -> FloatArray:
    """How many windows fall on each place in the year. Every fit asks this of 800 Easters."""
    hit = np.frombuffer(days, np.int64)[:, None] + np.arange(low, high + 1)
    return np.bincount(_place_in_year(hit.ravel()), minlength=_PLACES) / (high - low + 1)


@dataclass(frozen=True, eq=False)
class Windows(Source):
    """The share of each window around a holiday that falls in each step.

    On a grid of months, each season's mean over the years of ``days`` is taken off, and a year
    outside them counts as an average one. On other grids only the overall mean is: their yearly
    pattern is smooth, and cannot stand in for a dip of one day. Dates that do not come every year
    belong to no pattern and are not centred.

    Attributes
    ----------
    days : numpy.ndarray
        The sorted dates, counted from 1970.
    windows : tuple of (int, int)
        The first and last day of each column, counted from the dates.
    counted : numpy.ndarray or None
        Those of ``days`` that count, if not all do.
    listed : bool
        Whether ``days`` is a user's list, which may run out.
    in_means : bool
        Whether a day counts for more in a short month, as it does in a mean or in logarithms.
    """

    grid: Grid
    name: str
    days: IntArray
    windows: tuple[tuple[int, int], ...]
    counted: IntArray | None = None
    listed: bool = False
    in_means: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        if len(self.windows) == 1:
            return (self.name,)
        spans = (f"{a:+d}" if a == b else f"{a:+d} to {b:+d}" for a, b in self.windows)
        return tuple(f"{self.name} {span}" for span in spans)

    def shares(self, steps: IntArray) -> FloatArray:
        """The columns before centring."""
        first, stop = self.grid.spans(steps)
        days, columns = self._counted, []
        earliest, latest = (first.min(), stop.max()) if first.size else (0, 0)
        for low, high in self.windows:
            near = days[days.searchsorted(earliest - high) : days.searchsorted(latest - low)]
            hit = np.sort((near[:, None] + np.arange(low, high + 1)).ravel())
            count = np.searchsorted(hit, stop) - np.searchsorted(hit, first)
            columns.append(count / (high - low + 1))
        return np.column_stack(columns)

    def values(self, steps: IntArray) -> FloatArray:
        shares = self.shares(steps)
        if self._years is None:
            return shares
        low, high = self._years
        if not follows_months(self.grid):
            return shares - self._level
        years = self.grid.years(steps)
        known = (years >= low) & (years <= high)
        first, stop = self.grid.spans(steps)
        weights = known * (
            YEAR / len(self._season_means) / (stop - first) if self.in_means else 1.0
        )
        return (shares - self._season_means[steps % len(self._season_means)]) * weights[:, None]

    def caveat(self, name: str, first_year: int, last_year: int) -> str | None:
        if not self.listed or self._years is None:
            return None
        low, high = self._years
        if low <= first_year and last_year <= high:
            return None
        return (
            f"The dates of {name!r} run from {low} to {high}, but the series runs from "
            f"{first_year} to {last_year}. Its effect is not removed in other years: add their "
            "dates."
        )

    @property
    def _counted(self) -> IntArray:
        return self.days if self.counted is None else self.counted

    @cached_property
    def _years(self) -> tuple[int, int] | None:
        """The first and last year, if the dates come every year."""
        if self.days.size < 2:
            return None
        first, last = year_of(self.days[[0, -1]]).tolist()
        # A holiday near New Year can miss one calendar year by coming twice in the next.
        yearly = last > first and np.diff(self.days).max() < 1.2 * YEAR
        return (first, last) if yearly else None

    @cached_property
    def _season_means(self) -> FloatArray:
        assert self._years is not None
        low, high = self._years
        seasons = round(self.grid.per_year or 1)
        starts = _place_in_year(self.grid.spans(np.arange(seasons))[0])
        order = np.argsort(starts)
        # Places before the earliest start belong to the season that began last in the year.
        season = order[starts[order].searchsorted(np.arange(_PLACES), "right") - 1]
        days = self._counted.astype(np.int64).tobytes()
        totals = [np.bincount(season, _shares_by_place(days, *each)) for each in self.windows]
        return np.column_stack(totals) / (high - low + 1)

    @cached_property
    def _level(self) -> FloatArray:
        """The mean of each column over the steps of a long run of years."""
        assert self._years is not None
        a_year = (self._years[1] - self._years[0] + 1) * YEAR
        week = np.arange(round(self.grid.per_week or 1))
        first, stop = self.grid.spans(week)
        length = int(stop[0] - first[0])
        open_days = np.unique(first % 7) if length == 1 else np.arange(7)
        means = []
        for low, high in self.windows:
            hit = self.days[:, None] + np.arange(low, high + 1)
            means.append(np.isin(hit % 7, open_days).mean(axis=1).sum())
        return np.array(means) * length / (a_year * open_days.size / 7)


@dataclass(frozen=True, eq=False)
class Total(Source):
    """One column: the sum of several holidays' own, ``less`` those of some others."""

    name: str
    parts: tuple[Windows, ...]
    less: tuple[Windows, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def values(self, steps: IntArray) -> FloatArray:
        added = np.sum([part.values(steps) for part in self.parts], axis=0)
        return added - np.sum([part.values(steps) for part in self.less], axis=0)

    def on(self, grid: Grid) -> Total:
        parts, less = (
            [replace(each, grid=grid) for each in own] for own in (self.parts, self.less)
        )
        return Total(self.name, tuple(parts), tuple(less))


@dataclass(frozen=True, eq=False)
class WithinDay(Source):
    """A holiday's columns, and two harmonics of the day on its dates: nights change less."""

    base: Windows

    @property
    def names(self) -> tuple[str, ...]:
        waves = (f"{self.base.name} {wave} {k}" for wave in ("cos", "sin") for k in (1, 2))
        return (*self.base.names, *waves)

    def values(self, steps: IntArray) -> FloatArray:
        angle = 2 * np.pi * np.outer(steps / (self.base.grid.per_day or 1), (1, 2))
        during = self.base.shares(steps).sum(axis=1, keepdims=True)
        return np.hstack([self.base.values(steps), during * np.cos(angle), during * np.sin(angle)])

    def on(self, grid: Grid) -> WithinDay:
        return WithinDay(replace(self.base, grid=grid))

    def caveat(self, name: str, first_year: int, last_year: int) -> str | None:
        return self.base.caveat(name, first_year, last_year)


def holiday_source(
    grid: Grid, name: str, days: IntArray, window: tuple[int, int], *, listed: bool = False
) -> Source:
    """The regressors of a holiday, in as much detail as the grid can show."""
    low, high = window
    windows: tuple[tuple[int, int], ...] = (window,)
    if grid.per_day is not None and high - low < _SHORT_WINDOW:
        windows = tuple((day, day) for day in range(low, high + 1))
    source = Windows(grid, name, days, windows, listed=listed)
    return WithinDay(source) if (grid.per_day or 0) >= 6 else source
