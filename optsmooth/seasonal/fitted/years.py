"""The years of a sample, and which of them have a total to keep."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, IntArray
from optsmooth.seasonal.fitted.zeros import Zeros, phases_of, runs_of
from optsmooth.series.grid.base import month_of
from optsmooth.series.sample import Sample

# Holidays without a row leave a year whole, as long as they take under this share of it, and under
# a week at a time. A longer gap has a season of its own, which the other values would have to bear.
_MOST_ABSENT = 0.1


def years_of(sample: Sample, steps: IntArray, year_end: int) -> IntArray:
    """A number for the year that holds the middle of each step. Without dates, it is a cycle."""
    if not sample.grid.dated:
        return (steps // sample.periods[-1]).astype(np.int64)
    first, stop = sample.grid.spans(steps)
    return (month_of((first + stop - 1) // 2) - year_end) // 12


def years_ended(sample: Sample, year_end: int) -> int:
    """A count that rises when the values reach the end of a year."""
    return int(years_of(sample, np.array([sample.last_step + 1]), year_end)[0])


def covered_years(sample: Sample, year_end: int) -> IntArray:
    """The years that lie within the sample's span."""
    before, after = years_of(sample, np.array([-1, sample.grid.size]), year_end)
    return np.arange(before + 1, after)


def _in_every_year(absent: BoolArray, year: float) -> BoolArray:
    """The steps at times of the year that recur and never have a value. They are no gap."""
    phases, count = phases_of(np.arange(absent.size), year), round(year)
    never = (np.bincount(phases, ~absent, count) == 0) & (np.bincount(phases, None, count) > 1)
    if not float(year).is_integer():
        # A date can fall on either of two phases.
        never |= np.roll(never, 1) | np.roll(never, -1)
    return never[phases]


def whole_years(sample: Sample, zeros: Zeros, year_end: int) -> IntArray:
    """Those of them that have no gap, and throughout which the series was running."""
    steps = np.arange(sample.grid.size)
    years = years_of(sample, steps, year_end)
    absent = np.isnan(sample.on_grid(sample.data.values))
    absent &= ~_in_every_year(absent, sample.grid.per_year or sample.periods[-1])
    absent &= ~zeros.closed_at(steps)
    broken = zeros.idle_at(steps)
    for start, stop in zip(*runs_of(absent), strict=True):
        broken[start:stop] |= stop - start >= (sample.grid.per_week or 1)
    places = years - years[0]
    broken |= (np.bincount(places, absent) > _MOST_ABSENT * np.bincount(places))[places]
    return np.setdiff1d(covered_years(sample, year_end), years[broken])
