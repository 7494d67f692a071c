"""A series as the mean of each block of steps, such as each week of days."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray

# Every duration in the search is a share of the *year*. Data whose cycles are no longer than a week
# have none, and take as many blocks as a year has weeks, or at the least, months.
_WEEKS, _LEAST_YEAR = 52, 12
# A period is a year beside a shorter one if it holds this many of those.
_CYCLES_IN_YEAR = 26
# A block needs this share of the usual number of values.
_LEAST_FILLED = 0.4
# Where values can be zero, each block gains this many of the least that is not, so that a count
# more or less hardly moves its logarithm.
_ADDED_COUNTS = 3
# Levels are averaged over this share of the year to either side: two weeks, and no months.
_SMOOTHING = 1 / 26


@dataclass(frozen=True, eq=False)
class Levels:
    """The blocks that have values.

    Attributes
    ----------
    values : numpy.ndarray
        Their means, or the logarithms of those.
    places : numpy.ndarray
        The number of each block.
    length : int
        The steps in a block.
    cycle, year : float
        The blocks in the longest period, and in the year.
    """

    values: FloatArray
    places: IntArray
    length: int
    cycle: float
    year: float
    in_logs: bool

    @classmethod
    def of(cls, values: FloatArray, periods: tuple[float, ...], week: float | None) -> Levels:
        """Those of values on a grid, in which a ``week`` has so many steps."""
        length, year = blocks_of(periods, week)
        table = np.pad(values, (0, -values.size % length), constant_values=np.nan)
        table = table.reshape(-1, length)
        seen, table = ~np.isnan(table), np.nan_to_num(table)
        counts = seen.sum(axis=1)
        places = np.flatnonzero(counts >= _LEAST_FILLED * np.median(counts[counts > 0]))
        # A block is compared with the mean of the same steps in others, since it may lack some.
        profile = table.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        sums, expected = table.sum(axis=1)[places], (seen @ profile)[places]
        in_logs = bool(sums.min() >= 0 < min(expected.min(), np.median(sums)))
        if in_logs:
            added = _ADDED_COUNTS * table[table > 0].min() * (table[seen] == 0).any()
            means = np.log((sums + added) / (expected + added))
        else:
            means = (sums - expected) / counts[places]
        # Durations shrink with a series that has under two years' worth of blocks.
        year = (
            min(year, max(places.size / 2, _LEAST_YEAR))
            if year * length > periods[-1] + 1
            else year
        )
        return cls(means, places, length, periods[-1] / length, year, in_logs)

    @property
    def are_tied(self) -> bool:
        """Whether most are the same, as in rare counts, so that any other would stand out."""
        return bool(np.mean(np.isclose(self.values, np.median(self.values), 1e-9, 0.0)) >= 0.5)

    def plain(self) -> Levels:
        """The same levels, not in logarithms."""
        return replace(self, values=np.exp(self.values), in_logs=False) if self.in_logs else self

    def blocks_in(self, share: float) -> int:
        """The blocks in this share of the year, and at least one."""
        return max(round(share * self.year), 1)

    @cached_property
    def reach(self) -> int:
        """The blocks to either side over which :meth:`smoothed` averages."""
        return round(_SMOOTHING * self.year)

    def smoothed(self, series: FloatArray) -> FloatArray:
        """A series of blocks without its lone outliers, and averaged over about a month."""
        window = np.hanning(2 * self.reach + 3)[1:-1]
        sums = np.convolve(running_median(series), window, "same")
        return sums / np.convolve(np.ones(series.size), window, "same")


def blocks_of(periods: tuple[float, ...], week: float | None) -> tuple[int, float]:
    """The steps in a block, which holds whole cycles of any short period, and those in a year."""
    longest = periods[-1]
    shorter = [each for each in periods if _CYCLES_IN_YEAR * each <= longest]
    if (week and longest <= week) or (periods[1:] and not shorter):
        return round(periods[0]), _WEEKS
    length = round(max(shorter, default=max(longest // _WEEKS, 1)))
    return length, longest / length


def has_few_seasons(cycle: float) -> bool:
    """Whether a cycle of so many blocks is one of months or quarters, and not of weeks."""
    return cycle <= _CYCLES_IN_YEAR


def running_median(series: FloatArray) -> FloatArray:
    """That of three values, which keeps a step and removes a spike."""
    before, own, after = series[:-2], series[1:-1], series[2:]
    inner = np.clip(own, np.minimum(before, after), np.maximum(before, after))
    return np.concatenate([inner[:1], inner, inner[-1:]])
