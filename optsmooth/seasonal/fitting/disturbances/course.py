"""The usual course of a series: a stiff trend, any clean level shifts, and a fixed pattern.

It is far simpler than the model, which would bend to follow any disturbance. It is fitted by least
squares to the blocks that are taken to be calm.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.components.events.search import winsorised_variance
from optsmooth.seasonal.fitted.pattern import waves
from optsmooth.seasonal.fitting.disturbances.levels import Levels, running_median

# The trend is straight for this many years, so that it cannot follow a pandemic.
_YEARS_STRAIGHT = 4
_HARMONICS = 6
# The ridge penalties, as months of data. They matter only where little is left to fit: that of a
# slope, that of a wave over the square of its harmonic, and that of a change in a shift's size.
_OF_SLOPE, _OF_WAVE, _OF_SHIFT = 0.1, 0.003, 0.003
# The first fit leaves out the worst stretch of so many years, or of this share of a short series.
# So many starts are tried within each such length.
_YEARS_LEFT_OUT, _SHARE_LEFT_OUT, _STARTS = 1.5, 0.45, 6
# The fit is taken to leave at least this share of the variance in its residuals.
_LEAST_LEFT = 0.1
# In logarithms, these are added to the usual departure and the usual change. However steady a
# series is, a move of a few percent is an event or a turn of its trend.
_LEAST_DEPARTURE, _LEAST_CHANGE = 0.02, 0.012
# A change is measured over this share of the year.
_CHANGE_SPAN = 1 / 6
# A season's own variance is drawn toward the general one as if by so many years. No departure
# counts in it beyond this many deviations.
_PRIOR_YEARS, _CAP = 2.0, 5.0
# A clean shift is a jump of this many usual changes, with no other such change within this share of
# the year. It lasts for the second share, and so does the level before it.
_JUMP, _ALONE, _LASTS = 4.0, 0.75, 0.25


@dataclass(frozen=True, eq=False)
class Course:
    """A regression of the levels.

    Attributes
    ----------
    values : numpy.ndarray
        The levels, less the first estimate of each shift.
    calm : numpy.ndarray
        The blocks to which it is fitted.
    """

    levels: Levels
    values: FloatArray
    design: FloatArray
    penalties: FloatArray
    calm: BoolArray

    @classmethod
    def of(cls, levels: Levels) -> Course:
        """The course without the stretch that fits worst."""
        years = (levels.places - levels.places[0]) / levels.year
        pieces = max(round(years[-1] / _YEARS_STRAIGHT), 1)
        bends = np.maximum(years[:, None] - np.arange(pieces) * years[-1] / pieces, 0.0)
        harmonics = np.arange(1, min(_HARMONICS, int(levels.cycle / 2)) + 1)
        pattern = waves(levels.places, harmonics, levels.cycle).view(float)
        design = np.column_stack([np.ones(years.size), bends, pattern])
        penalties = np.r_[0.0, np.full(pieces, _OF_SLOPE), _OF_WAVE * harmonics.repeat(2) ** 2]
        values, every = levels.values - np.median(levels.values), np.ones(years.size, bool)
        course = cls(levels, values, design, penalties, every)._trimmed()
        shifted = course._with_shifts()
        return course if shifted is course else shifted._trimmed()

    def without(self, disturbed: BoolArray) -> Course:
        """The course that is fitted to all the other blocks."""
        return replace(self, calm=~disturbed)

    @cached_property
    def _month(self) -> float:
        """The blocks that count as one independent value."""
        return max(self.levels.year / 12, 1.0)

    def _trimmed(self) -> Course:
        """Least trimmed squares, in which the blocks that are left out lie together."""
        size, ridge = self.values.size, np.diag(self._month * self.penalties)
        length = int(min(_YEARS_LEFT_OUT * self.levels.year, _SHARE_LEFT_OUT * size))
        starts = np.append(np.arange(0, size - length, max(length // _STARTS, 1)), size - length)
        table = np.column_stack([self.design, self.values])
        windows = table[starts[:, None] + np.arange(length)]
        moments = table.T @ table - windows.transpose(0, 2, 1) @ windows
        gram, scores, squares = moments[:, :-1, :-1], moments[:, :-1, -1:], moments[:, -1, -1]
        left = squares - (scores * np.linalg.solve(gram + ridge, scores)).sum(axis=(1, 2))
        offsets = np.arange(size) - starts[left.argmin()]
        return self.without((offsets >= 0) & (offsets < length))

    def _with_shifts(self) -> Course:
        """The course with a step at each clean shift. The model's events describe those exactly."""
        levels, medians = self.levels, running_median(self.residuals)
        # A shift within a block shows in two changes.
        lag = 1 if levels.length == 1 else 2
        jumps, bar = medians[lag:] - medians[:-lag], _JUMP * self._usual_change
        alone, lasts, course = levels.blocks_in(_ALONE), levels.blocks_in(_LASTS), self
        for at in np.flatnonzero(np.abs(jumps) > bar).tolist():
            near = slice(max(at - alone, 0), at + lag + alone)
            if abs(jumps[at]) < np.abs(jumps[near]).max() or not lasts <= at <= jumps.size - lasts:
                continue
            step = np.clip((medians - medians[at]) / jumps[at], 0.0, 1.0)
            step[:at], step[at + lag :] = 0.0, 1.0
            shifted = replace(
                course,
                values=course.values - jumps[at] * step,
                design=np.column_stack([course.design, step]),
                penalties=np.append(course.penalties, _OF_SHIFT),
            )
            if self._changes(shifted.departures[near]).max() < bar:
                course = shifted
        return course

    @cached_property
    def _inverse(self) -> FloatArray:
        calm = self.design[self.calm]
        return np.asarray(
            np.linalg.inv(calm.T @ calm + np.diag(self._month * self.penalties)), float
        )

    @cached_property
    def residuals(self) -> FloatArray:
        """The levels less the course."""
        scores = self.design.T @ (self.calm * self.values)
        return self.values - self.design @ (self._inverse @ scores)

    @cached_property
    def departures(self) -> FloatArray:
        """The residuals, smoothed."""
        return self.levels.smoothed(self.residuals)

    @cached_property
    def _leverage(self) -> FloatArray:
        """The variance of the course's own error at each block, over that of a departure."""
        return np.asarray(self._month * (self.design @ self._inverse * self.design).sum(axis=1))

    def _deviation(self, calm: FloatArray) -> float:
        """A robust one, with allowance for what the fit has taken out of these values."""
        left = max(1 - self._leverage[self.calm].mean(), _LEAST_LEFT)
        rounding = 1e-6 * float(np.ptp(self.levels.values))
        return max(math.sqrt(winsorised_variance(calm) / left), rounding)

    @cached_property
    def deviation(self) -> float:
        """That of the calm departures."""
        return self._deviation(self.departures[self.calm])

    @property
    def usual_departure(self) -> float:
        """The deviation, or for a very steady series, a move that would matter at all."""
        return math.hypot(self.deviation, self.levels.in_logs * _LEAST_CHANGE)

    @cached_property
    def surprises(self) -> FloatArray:
        """Each departure over the one that is usual for its season."""
        variances = self.deviation**2 * self._season_ratios() * (1 + self._leverage * ~self.calm)
        return self.departures / np.sqrt(variances + self.levels.in_logs * _LEAST_DEPARTURE**2)

    def _season_ratios(self) -> FloatArray | float:
        """By how much the variance is greater in other years at the time of each block.

        A heat wave in a season of heat waves is no disturbance, and nor is a feast that moves.
        """
        levels = self.levels
        if levels.cycle != levels.year:
            return 1.0
        count = min(round(levels.year), 12)
        months = (levels.places * count / levels.year + 1e-9).astype(np.int64)
        squares = np.minimum((self.departures / self.deviation) ** 2, _CAP**2)

        def in_other_years(each: FloatArray) -> FloatArray:
            each = each * self.calm * count / levels.year
            every = np.bincount(months % count, each)[months % count]
            return _PRIOR_YEARS + every - np.bincount(months, each)[months]

        return np.maximum(in_other_years(squares) / in_other_years(np.ones(months.size)), 1.0)

    def _changes(self, series: FloatArray) -> FloatArray:
        lag = self.levels.blocks_in(_CHANGE_SPAN)
        return np.abs(series[lag:] - series[:-lag])

    @cached_property
    def _usual_change(self) -> float:
        # The calm blocks are joined up, and the robust deviation passes over the joins.
        calm = self._changes(self.departures[self.calm])
        return math.hypot(self._deviation(calm), self.levels.in_logs * _LEAST_CHANGE)

    def abruptness(self, start: int, stop: int) -> float:
        """The largest change into, within or out of these blocks, over the usual change."""
        changes = self._changes(self.departures)
        if self.calm.sum() < 2 * self.levels.cycle:
            # A pattern that was seen once may be what is abrupt, so the data must change too.
            changes = np.minimum(changes, self._changes(self.levels.smoothed(self.values)))
        # A change that only keeps up an earlier pace is not abrupt. The change just before it
        # may be the same one's beginning, so that is passed over.
        lag = self.levels.blocks_in(_CHANGE_SPAN)
        paces = self.departures[lag:] - self.departures[:-lag]
        renewed = np.abs(paces[2 * lag :] - paces[: -2 * lag])
        changes[2 * lag :] = np.minimum(changes[2 * lag :], renewed)
        # Across a gap, a change had longer in which to happen.
        changes = changes * np.sqrt(lag / self._changes(self.levels.places.astype(float)))
        return float(changes[max(start - lag, 0) : stop].max()) / self._usual_change
