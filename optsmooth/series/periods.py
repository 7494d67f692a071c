"""The seasonal periods of a grid, in steps."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import IntArray
from optsmooth.series.dates.index import period_starts
from optsmooth.series.grid import Grid

# With fewer cycles than this, a pattern cannot be told from a trend.
LEAST_CYCLES = 2
# A year of more steps than this has a smooth pattern, which needs no value in every season. It is
# used once this many parts of it are seen this many times on average.
_SMOOTH_YEAR, _NEARLY_TWICE = 26, 1.75


def implied_periods(grid: Grid) -> tuple[float, ...]:
    """The steps in a day, a week and a year, as far as these hold two or more, at any length."""
    lengths = {_tidy(steps) for steps in (grid.per_day, grid.per_week, grid.per_year) if steps}
    return tuple(sorted(steps for steps in lengths if steps >= 2))


def choose_periods(
    grid: Grid, given: Any = None, steps: IntArray | None = None
) -> tuple[float, ...]:
    """The periods to fit, shortest first. Whole ones are ints.

    Parameters
    ----------
    grid : Grid
        The grid of the series.
    given : number or sequence of numbers, optional
        The periods asked for. By default, those that the grid implies and that the values cover.
    steps : numpy.ndarray, optional
        The steps that have a value, if some do not.

    Examples
    --------
    >>> from optsmooth.series.grid import place
    >>> choose_periods(place(pd.date_range("2024-01-01", periods=1000, freq="h"))[0])
    (24, 168)
    """
    steps = np.arange(grid.size) if steps is None else steps
    if given is not None:
        periods = read_periods(given)
        _require_length(grid, periods[-1], steps)
        return periods
    periods = implied_periods(grid)
    if not periods:
        if grid.per_year is None:
            raise InputError(
                "The series has no dates from which to infer a period. Give it a DatetimeIndex or "
                "a PeriodIndex, or pass periods, for example periods=12 for monthly values."
            )
        raise InputError(
            f"A {grid.name} series has no seasons within a year. If it has a longer cycle, pass "
            "its length in steps as periods."
        )
    _require_length(grid, periods[0], steps)
    return tuple(period for period in periods if _is_supported(grid, period, steps))


def name_period(grid: Grid, period: float) -> str:
    """A period as an adjective: "yearly", "weekly", "daily", or else its length."""
    for name, steps in (
        ("daily", grid.per_day),
        ("weekly", grid.per_week),
        ("yearly", grid.per_year),
    ):
        if steps and abs(period / steps - 1) < 0.005:
            return name
    return f"{period:.5g}-step"


def name_seasons(grid: Grid, period: float) -> tuple[list[str], int]:
    """The name of each season in calendar order, and the season of step 0."""
    count, kind = int(period), name_period(grid, period)
    if not grid.dated:
        return [str(at + 1) for at in range(count)], 0
    labels = grid.labels(np.arange(count))
    times = period_starts(labels) if isinstance(labels, pd.PeriodIndex) else labels
    if kind == "daily":
        places, names = times.hour * 60 + times.minute, times.strftime("%H:%M")
    elif kind == "weekly":
        places, names = times.day_of_week * 24 + times.hour, times.strftime("%a")
    elif kind == "yearly":
        places = times.day_of_year
        names = (
            [f"Q{at}" for at in times.quarter]
            if count == 4
            else times.strftime("%b" if count <= 12 else "%d %b")
        )
    else:
        return [str(at + 1) for at in range(count)], 0
    first = -int(np.argmin(places)) % count
    return np.roll(names, first).tolist(), first


def _tidy(period: float) -> float:
    return round(period) if abs(period - round(period)) < 1e-9 else float(period)


def read_periods(given: Any) -> tuple[float, ...]:
    """The ``periods`` setting, shortest first."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    items = list(given) if several and getattr(given, "ndim", 1) != 0 else [given]
    if not items:
        raise InputError("periods is empty. Give at least one, or None to infer them.")
    for item in items:
        if isinstance(item, bool) or not isinstance(item, Real) or not 2 <= float(item) < math.inf:
            raise InputError(
                f"A period is the number of steps in a cycle and must be at least 2, not {item!r}. "
                "Monthly values have the period 12."
            )
    return tuple(sorted({_tidy(float(item)) for item in items}))


def _needed(period: float) -> int:
    """Rounded down, so that 104 weeks and 730 days count as two years."""
    return math.floor(LEAST_CYCLES * period)


def _is_long_year(grid: Grid, period: float) -> bool:
    return period > _SMOOTH_YEAR and name_period(grid, period) == "yearly"


def _least_values(grid: Grid, period: float) -> int:
    """Gaps are allowed, but a pattern and a line must leave some values over."""
    seasons = _SMOOTH_YEAR if _is_long_year(grid, period) else period
    return min(math.floor(seasons) + 3, _needed(period))


def _is_covered(grid: Grid, period: float, steps: IntArray) -> bool:
    """Whether values at these steps see the seasons often enough to tell them from a trend."""
    if steps.size < _least_values(grid, period):
        return False
    since = steps - steps.min()
    if since.max() + 1 >= _needed(period):
        return True
    if not _is_long_year(grid, period):
        return False
    # Only the parts of the year that are ever seen need to be seen again, as in two summers.
    parts = np.unique(since * _SMOOTH_YEAR // period)
    return parts.size >= _NEARLY_TWICE * np.unique(parts % _SMOOTH_YEAR).size


def _is_supported(grid: Grid, period: float, steps: IntArray) -> bool:
    """Empty rows count toward the length, but a year of many steps must have its values."""
    if _is_long_year(grid, period):
        return _is_covered(grid, period, steps)
    return grid.size >= _needed(period) and steps.size >= _least_values(grid, period)


def covered_periods(grid: Grid, periods: tuple[float, ...], steps: IntArray) -> tuple[float, ...]:
    """Those of the periods that values at just these steps can show."""
    return tuple(period for period in periods if _is_covered(grid, period, steps))


def _require_length(grid: Grid, period: float, steps: IntArray) -> None:
    if _is_supported(grid, period, steps):
        return
    kind = "" if grid.per_year is None else f"{grid.name} "
    needs = f"a period of {round(period, 2):.10g} needs"
    if steps.size < _least_values(grid, period) and grid.size >= _needed(period):
        raise InputError(
            f"Only {steps.size} of the series' {grid.size} {kind}steps have a value, but {needs} "
            f"at least {_least_values(grid, period)}. Supply more values."
        )
    span = grid.size if grid.size < _needed(period) else int(np.ptp(steps)) + 1
    nearly = f", and can do with {math.ceil(_NEARLY_TWICE * period)}" * _is_long_year(grid, period)
    raise InputError(
        f"The series has {span} {kind}values, but {needs} at least {_needed(period)} for "
        f"{LEAST_CYCLES} full cycles{nearly}. Supply a longer series, or pass a shorter cycle as "
        "periods."
    )
