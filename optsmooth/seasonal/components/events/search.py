"""The search for spikes, shifts and shocks.

In the metric of the gradual model, the events of every kind and date are the vertices of an M-norm
ball. The projections of the data onto that ball, as it grows, propose sets of events, and the best
is refitted without shrinkage. A long series is swept window by window, so that the cost is linear.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.components.events.subsets import EventBall
from optsmooth.seasonal.components.events.table import (
    COLUMNS,
    count_events,
    event_estimates,
    event_lengths,
    event_scores,
    event_states,
    event_table,
    with_events,
)
from optsmooth.seasonal.components.trend import gradual_level
from optsmooth.statespace.filtering import NOISE_FLOOR, FilterResult, filter_diffuse
from optsmooth.statespace.gram import window_grams
from optsmooth.statespace.model import Model
from optsmooth.statespace.variances import estimate_variances

# An event stays until its t is this far under the threshold, so that it does not come and go.
_HYSTERESIS = 0.2
# Where kinds explain the data equally well, as at the last date, the simplest is named.
_PREFERENCE = np.array([1.0, 0.999, 0.97])
# An event with this share of the threshold may be real, if the variances have grown to absorb it.
_NEAR_MISS = 0.85
# At most this many near misses are tried. The test is approximate, so its bar is a little higher.
_MOST_NEAR_MISSES, _NEAR_MISS_BAR = 5, 1.08
# A shift that lasts is this many deviations of the gradual change over the shortest cycle.
_LASTING_SHIFT = 2.0
# Events may take one value in this many, and must leave this many degrees of freedom.
_VALUES_PER_EVENT, _SPARE_DF = 5, 4
# A path's cost grows as the square of its window's length, so windows have about this many steps.
# This holds twenty years of months.
_WINDOW = 240
# Events that are within this many steps affect each other's t. It is just over a year of months.
_NEIGHBOURS = 13
# Removing events uncovers smaller ones. This many sweeps reach from the largest down to rounding.
_MOST_SWEEPS = 12
# Events are chosen again if the noise's deviation has fallen to this share of what was assumed.
_NOTABLE_FALL = 0.5
# The robust variance is the less precise, so the ordinary one is used unless it is this much more.
_ROBUST_ALLOWANCE = 1.15
# Squares are capped at that of 2.5 deviations. For a standard normal, their median and their capped
# mean are the other two numbers.
_CAP, _NORMAL_MEDIAN, _NORMAL_CAPPED_MEAN = 6.25, 0.455, 0.978


def winsorised_variance(values: FloatArray) -> float:
    """A mean square that ignores outliers."""
    squares, middle = values * values, values.size // 2
    variance = float(np.partition(squares, middle)[middle]) / _NORMAL_MEDIAN
    for _ in range(2):
        variance = float(np.minimum(squares, _CAP * variance).sum()) / values.size
        variance /= _NORMAL_CAPPED_MEAN
    return variance


def _room(filtered: FilterResult) -> int:
    """How many more events the data can bear."""
    share = filtered.nobs // _VALUES_PER_EVENT - count_events(filtered.model)
    return min(share, filtered.df_resid - _SPARE_DF)


def _quiet_cuts(t: FloatArray) -> IntArray:
    """Where to cut a series into windows of about equal length, away from any large t."""
    count = math.ceil(len(t) / _WINDOW)
    if count == 1:
        return np.empty(0, np.int64)
    nearby = np.convolve((t**2).max(axis=1), np.bartlett(2 * _NEIGHBOURS + 3), "same")
    even = np.arange(1, count) * len(t) // count
    options = even[:, None] + np.arange(-_WINDOW // 8, _WINDOW // 8)
    return options[np.arange(count - 1), nearby[options].argmin(axis=1)]


def _sweep(
    balls: list[EventBall],
    filtered: FilterResult,
    sizes: FloatArray,
    doubtful: BoolArray,
    bars: FloatArray,
) -> FloatArray:
    """The sizes after choosing the events of each doubtful window in turn, given all the others."""
    scores, chosen = event_scores(filtered), sizes.copy()
    # The filter's error from the changes so far, through which they reach later windows.
    error = np.zeros(filtered.model.layout.size)
    for ball in balls:
        window = ball.gram.window
        if doubtful[window].any():
            left = scores[window] - ball.gram.inherited(error)
            chosen[window] = ball.best_subset(left, sizes[window], bars[window])
        if ball is not balls[-1]:
            error = ball.gram.carried(error, chosen[window] - sizes[window])
    return chosen


@dataclass(frozen=True)
class EventSearch:
    """The kinds to look for, and the step and kind of each event that the user named.

    No event is sought before the step ``since``, nor a shift before ``first_shift``, nor any but a
    spike from ``spikes_from`` on. Each is at least ``least_size``. The noise's deviation is
    estimated in a ``robust`` way, unless the noise is far from normal. Of the named events, the
    ``inherited`` are those that an earlier fit found. Until the search is ``bound``, those and
    ``since`` apply only to breaks.
    """

    kinds: Collection[str]
    named: Collection[tuple[int, str]]
    since: int = 0
    robust: bool = True
    least_size: float = 0.0
    first_shift: int = 0
    spikes_from: int | None = None
    inherited: Collection[tuple[int, str]] = ()
    bound: bool = True

    def gradual(self, model: Model) -> Model:
        """The model with no events but the named ones."""
        return with_events(model, self._named(model))

    def imposed(self, model: Model) -> Model:
        """The model with the named events, and with no others before ``since``."""
        is_later = np.arange(model.y.size)[:, None] >= self.since
        return with_events(model, event_table(model) & is_later | self._named(model))

    def _named(self, model: Model) -> BoolArray:
        table = np.zeros((model.y.size, len(COLUMNS)), bool)
        for step, kind in self.named:
            if kind in COLUMNS and (self.bound or (step, kind) not in self.inherited):
                table[step, COLUMNS.index(kind)] = True
        return table

    def _found(self, model: Model) -> BoolArray:
        return event_table(model) & ~self._named(model)

    @property
    def _sought(self) -> BoolArray:
        return np.array([kind in self.kinds for kind in COLUMNS])

    def _allowed(self, filtered: FilterResult) -> BoolArray:
        table = self._sought[None].repeat(filtered.model.y.size, axis=0)
        table[: self.since * self.bound] = False
        table[: self.first_shift, COLUMNS.index("shift")] = False
        if self.spikes_from is not None:
            table[self.spikes_from :] &= np.equal(COLUMNS, "spike")
        return table

    def _further_t(self, filtered: FilterResult) -> tuple[FloatArray, float]:
        """The |t| of each event if it alone were added, and the noise's deviation in that t.

        The events that are still to be found do not inflate this deviation.
        """
        lengths, variance = event_lengths(filtered), filtered.sigma2
        correlations = np.abs(event_scores(filtered)) / lengths
        measured = correlations[np.isfinite(lengths)]
        if measured.size and self.robust:
            robust = _ROBUST_ALLOWANCE * winsorised_variance(measured) + NOISE_FLOOR**2
            variance = min(variance, robust)
        deviation = math.sqrt(variance)
        allowed = self._allowed(filtered) & (_room(filtered) > 0)
        if self.least_size:
            allowed &= correlations > self.least_size * lengths
        return correlations / deviation * _PREFERENCE * allowed, deviation

    def largest_t(self, filtered: FilterResult) -> float:
        """The largest |t| of an event that the model does not have."""
        return float(self._further_t(filtered)[0].max())

    def _balls(self, filtered: FilterResult, cuts: IntArray) -> list[EventBall]:
        """The ball of each window."""
        if self._found(filtered.model).any():
            filtered = FilterResult(self.gradual(filtered.model))
        grams = window_grams(filtered, event_states(filtered.model), cuts)
        weights = np.where(self._allowed(filtered), event_lengths(filtered) / _PREFERENCE, np.inf)
        density = _room(filtered) / len(weights)
        return [EventBall(gram, weights[gram.window], density) for gram in grams]

    def select(
        self,
        filtered: FilterResult,
        threshold: FloatArray | float,
        *,
        afresh: bool = True,
        sweeps: int = _MOST_SWEEPS,
    ) -> FilterResult:
        """Choose the events, for the variances as they stand.

        Unless ``afresh``, a window is left alone if its events all pass and no other would.
        """
        balls: list[EventBall] = []
        assumed = np.inf if afresh else 0.0
        for _ in range(sweeps if self._sought.any() else 0):
            model, found = filtered.model, self._found(filtered.model)
            further_t, deviation = self._further_t(filtered)
            sizes, t = event_estimates(filtered, found)
            thresholds = threshold - _HYSTERESIS * found
            doubtful = np.where(found, np.abs(t) < thresholds, further_t > thresholds)
            if deviation < _NOTABLE_FALL * assumed:
                doubtful |= found
            if not doubtful.any():
                break
            balls = balls or self._balls(filtered, _quiet_cuts(further_t + np.abs(t)))
            assumed = deviation
            sizes = _sweep(balls, filtered, sizes, doubtful, deviation * thresholds / _PREFERENCE)
            if np.array_equal(sizes != 0, found):
                break
            filtered = filter_diffuse(with_events(model, (sizes != 0) | self._named(model), sizes))
        return filtered

    def prune(self, filtered: FilterResult, threshold: FloatArray | float) -> FilterResult:
        """Drop the events that fail by the ordinary deviation, a cluster's weakest first."""
        while True:
            found = self._found(filtered.model)
            sizes, t = np.abs(event_estimates(filtered, found))
            weak = found & ((t < threshold - _HYSTERESIS) | (sizes < self.least_size))
            if not weak.any():
                return filtered
            table, affected = event_table(filtered.model), np.zeros(len(found), bool)
            for step, kind in np.argwhere(weak)[np.argsort(t[weak])].tolist():
                if not affected[step]:
                    table[step, kind] = False
                    affected[max(step - _NEIGHBOURS, 0) : step + _NEIGHBOURS + 1] = True
            filtered = filter_diffuse(with_events(filtered.model, table))

    def drop_passing_shifts(self, filtered: FilterResult, lag: int) -> FilterResult:
        """Drop the shifts that are no larger than the gradual movements over ``lag`` steps.

        In smooth hourly data a small jump is clear, but the weather undoes it within a day.
        """
        model, shift = filtered.model, COLUMNS.index("shift")
        gradual = gradual_level(filtered.states, model)
        changes = (gradual[lag:] - gradual[:-lag])[filtered.observed[lag:]]
        usual = math.sqrt(winsorised_variance(changes - np.median(changes)))
        found = self._found(model)
        sizes = np.abs(event_estimates(filtered, found)[0])
        passing = found[:, shift] & (sizes[:, shift] < _LASTING_SHIFT * usual)
        if not passing.any():
            return filtered
        table = event_table(model)
        table[passing, shift] = False
        return filter_diffuse(with_events(model, table))

    def retry_near_misses(
        self, filtered: FilterResult, threshold: FloatArray | float
    ) -> FilterResult:
        """Test the next vertex with the variances estimated again, since they may have absorbed it.

        Its t before that is too small, and its t after is too large. Their product is near the
        likelihood ratio.
        """
        for _ in range(_MOST_NEAR_MISSES if self._sought.any() else 0):
            before = self._further_t(filtered)[0] / threshold
            nearest = np.unravel_index(before.argmax(), before.shape)
            if before[nearest] < _NEAR_MISS:
                break
            table = event_table(filtered.model)
            table[nearest] = True
            trial = estimate_variances(filter_diffuse(with_events(filtered.model, table)))
            after = np.abs(event_estimates(trial, table)[1]) / threshold
            if before[nearest] * after[nearest] < _NEAR_MISS_BAR:
                break
            filtered = trial
        return filtered
