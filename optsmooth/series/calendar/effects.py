"""Calendar regressors. Each is a function of the step alone, so all samples agree on it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.series.grid import Grid
from optsmooth.series.grid.base import YEAR, first_day, month_of, year_of
from optsmooth.series.stored.records import stored

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# Up to this many days, each day of a window has its own effect on daily data.
_SHORT_WINDOW = 15


def follows_months(grid: Grid) -> bool:
    """Whether the steps are months or made of months, so that a year has a whole number."""
    return grid.dated and grid.per_year is not None and float(grid.per_year).is_integer()


class Source(ABC):
    """A family of regressors on a grid."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The name of each column."""

    @abstractmethod
    def values(self, steps: IntArray) -> FloatArray:
        """The centred columns."""

    def listed_years(self) -> tuple[int, int] | None:
        """The first and last year, if it rests on a list of yearly dates that may run out."""
        return None


@stored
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
    """

    name: str
    form: str
    required: bool
    grid: Grid = field(repr=False)
    source: Source = field(repr=False)
    kept: tuple[int, ...] = field(repr=False)

    @property
    def columns(self) -> tuple[str, ...]:
        """The name of each regressor."""
        return tuple(self.source.names[at] for at in self.kept)

    def regressors(self, steps: IntArray) -> FloatArray:
        """A row for each step, in the sample or outside it, and a column for each regressor."""
        return np.ascontiguousarray(self.source.values(np.asarray(steps))[:, list(self.kept)])

    def caveat(self, steps: IntArray) -> str | None:
        """A warning, if these steps reach a whole year beyond the dates given for a holiday."""
        listed = self.source.listed_years()
        if listed is None or not len(steps):
            return None
        first, last = self.grid.years(np.array([np.min(steps), np.max(steps)])).tolist()
        if listed[0] <= first and last <= listed[1]:
            return None
        return (
            f"The dates of {self.name!r} run from {listed[0]} to {listed[1]}, but the series runs "
            f"from {first} to {last}. Its effect is not removed in other years: add their dates."
        )


def weekday_counts(grid: Grid, steps: IntArray) -> FloatArray:
    """How many Mondays, Tuesdays and so on each step holds."""
    first, stop = grid.spans(steps)
    # Day 4 was a Monday.
    before = np.arange(7) + 5
    return ((stop[:, None] - before) // 7 - (first[:, None] - before) // 7).astype(float)


@stored
@dataclass(frozen=True, eq=False)
class TradingDays(Source):
    """Each weekday's count less that of Sundays."""

    grid: Grid

    @property
    def names(self) -> tuple[str, ...]:
        return WEEKDAYS[:6]

    def values(self, steps: IntArray) -> FloatArray:
        counts = weekday_counts(self.grid, steps)
        return counts[:, :6] - counts[:, 6:]


@stored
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


@stored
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
    """

    grid: Grid
    name: str
    days: IntArray
    windows: tuple[tuple[int, int], ...]
    counted: IntArray | None = None
    listed: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        if len(self.windows) == 1:
            return (self.name,)
        spans = (f"{a:+d}" if a == b else f"{a:+d} to {b:+d}" for a, b in self.windows)
        return tuple(f"{self.name} {span}" for span in spans)

    def shares(self, steps: IntArray) -> FloatArray:
        """The columns before centring."""
        first, stop = self.grid.spans(steps)
        days = self.days if self.counted is None else self.counted
        columns = []
        for low, high in self.windows:
            hit = np.sort((days[:, None] + np.arange(low, high + 1)).ravel())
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
        return (shares - self._season_means[steps % len(self._season_means)]) * known[:, None]

    def listed_years(self) -> tuple[int, int] | None:
        return self._years if self.listed else None

    @cached_property
    def _years(self) -> tuple[int, int] | None:
        """The first and last year, if the dates come every year."""
        years = np.unique(year_of(self.days))
        # A holiday near New Year can miss one calendar year by coming twice in the next.
        yearly = years.size > 1 and np.diff(self.days).max() < 1.2 * YEAR
        return (int(years[0]), int(years[-1])) if yearly else None

    @cached_property
    def _season_means(self) -> FloatArray:
        assert self._years is not None
        low, high = self._years
        seasons = round(self.grid.per_year or 1)
        start = (low - 1 - int(self.grid.years(np.zeros(1, np.int64))[0])) * seasons
        steps = start + np.arange((high - low + 3) * seasons)
        totals = self.shares(steps).reshape(high - low + 3, seasons, -1).sum(axis=0)
        return totals / (high - low + 1)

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


@stored
@dataclass(frozen=True, eq=False)
class Total(Source):
    """One column, the sum of several holidays' own."""

    name: str
    parts: tuple[Windows, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def values(self, steps: IntArray) -> FloatArray:
        return np.sum([part.values(steps) for part in self.parts], axis=0)


@stored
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

    def listed_years(self) -> tuple[int, int] | None:
        return self.base.listed_years()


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
