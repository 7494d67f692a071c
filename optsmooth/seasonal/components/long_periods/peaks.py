"""Peaks too sharp for a period's harmonics, such as a job that runs at one minute of each day."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.components.events.search import winsorised_variance
from optsmooth.seasonal.components.long_periods.expansion import Expansion
from optsmooth.seasonal.fitted.decomposition import critical_value
from optsmooth.seasonal.fitted.pattern import ComplexArray, Pattern
from optsmooth.statespace.filtering import FilterResult

# A value is compared with the median of so many around it, so a peak has at most half as many.
_NEIGHBOURS = 11
# In fewer cycles than this, a peak cannot be told from outliers.
_LEAST_CYCLES = 3
# The error of a median is this many times that of a mean.
_OF_MEDIAN = math.sqrt(math.pi / 2)
# With many values, a peak passes the test that is too low to matter beside this much of the noise.
_LEAST_HEIGHT = 1.0


def find_peaks(y: FloatArray, periods: list[int]) -> list[Peaks]:
    """The phases of each period at which the median cycle stands out from the steps around."""
    if not periods:
        return []
    seen = ~np.isnan(y)
    windows = sliding_window_view(np.pad(y[seen], _NEIGHBOURS // 2, "reflect"), _NEIGHBOURS)
    heights, found = np.full(y.size, np.nan), []
    heights[seen] = y[seen] - np.median(windows, axis=1)
    noise = math.sqrt(winsorised_variance(np.diff(y[seen])) / 2)
    for period in periods:
        table = np.pad(heights, (0, -y.size % period), constant_values=np.nan).reshape(-1, period)
        table, counts = np.sort(table, axis=0), np.count_nonzero(~np.isnan(table), axis=0)
        # Of two middle values the nearer to zero counts, so that most cycles must have the peak.
        middle = table[[(counts - 1) // 2, counts // 2], np.arange(period)]
        medians = np.nan_to_num(np.clip(0.0, *middle)) * (counts >= _LEAST_CYCLES)
        bars = critical_value(period) * _OF_MEDIAN / np.sqrt(np.maximum(counts, 1))
        phases = np.flatnonzero(np.abs(medians) > noise * np.maximum(bars, _LEAST_HEIGHT) + 1e-9)
        if phases.size:
            # The data have a range of one, so this prior shrinks nothing.
            sizes, variances = np.zeros((1, phases.size), complex), np.ones((1, phases.size))
            found.append(Peaks(period, phases, y.size, sizes, variances))
            heights -= found[-1].values(medians[None, phases].astype(complex))
    return found


@dataclass(frozen=True, eq=False)
class Peaks(Expansion):
    """A fixed size at each of some phases, which take the place of the ``harmonics``."""

    @cached_property
    def parts(self) -> IntArray:
        return np.ones(self.harmonics.size, np.int64)

    def values(self, coefficients: ComplexArray) -> FloatArray:
        cycle = np.bincount(self.harmonics, coefficients[0].real, int(self.period))
        return np.resize(cycle, self.n)

    def analyse(self, series: FloatArray) -> ComplexArray:
        cycles = np.pad(series, (0, -self.n % int(self.period))).reshape(-1, int(self.period))
        return cycles[:, self.harmonics].sum(axis=0)[None].astype(complex)

    def information(self, filtered: FilterResult) -> FloatArray:
        # A lone step holds all frequencies alike.
        usual = np.mean(1 / filtered.model.spectrum(np.linspace(0.1, np.pi, 16)))
        return usual * self.analyse(filtered.observed.astype(float)).real.clip(1.0)

    def estimated(self, filtered: FilterResult, sigma2: float, drift: Expansion | None) -> Self:
        squares = (self.information(filtered) * self.coefficients.real**2).sum() / sigma2
        # Each phase was chosen from all, and its size estimated.
        cost = self.harmonics.size * critical_value(int(self.period)) ** 2
        return replace(self, evidence=float(squares - cost) / 2)

    def uncertainty(self, filtered: FilterResult, sigma2: float) -> FloatArray:
        return self.values((sigma2 / self.information(filtered)).astype(complex))

    def added_to(self, pattern: Pattern) -> Pattern:
        """The pattern of its period, with these peaks."""
        sizes = self.coefficients[0].real.tolist()
        return replace(pattern, peaks=tuple(zip(self.harmonics.tolist(), sizes, strict=True)))
