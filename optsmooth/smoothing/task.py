"""One series with its settings, and what a solver returns for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.projection.banded.chain import Differences, WeightedDifferences
from optsmooth.projection.banded.terms import Huber, Power, Rows, Term, Values, fit_cost
from optsmooth.projection.mnorm.budget import total_variation
from optsmooth.smoothing.settings import Settings

# The deviance is nearly straight where the fit is far below a count. Its curvature is taken to be
# at least this share of the count, so that Newton's step stays within the digits of a float.
_LEAST_CURVATURE = 1e-3
# A trial step can overshoot by more than this, and its exponential would overflow.
_MOST_EXPONENT = 200.0


@dataclass(frozen=True, eq=False)
class Readings:
    """The values and weights behind a task whose dates repeat, and the task's row for each."""

    y: FloatArray
    weights: FloatArray
    rows: IntArray


@dataclass(frozen=True, eq=False)
class Task:
    """Values, weights and times, with a row for each date.

    A missing value is NaN, and no weight is zero anywhere else.

    Attributes
    ----------
    weights : numpy.ndarray
        It may hold one number for all.
    times : numpy.ndarray or None
        ``None`` at even spacing.
    readings : Readings or None
        Where dates repeat, the single values. ``y`` then has their mean, or under a robust loss
        their median, and ``weights`` the sum of their weights.
    variation_weights : numpy.ndarray or None
        In an adaptive fit, the weight of the difference that starts at each row.
    floor, ceiling : numpy.ndarray or None
        A series that the fit may not cross, such as the fit of the next quantile.
    windows : numpy.ndarray or None
        If a ``window`` sets the amount, the time of each row in such windows.
    counts, pilot : numpy.ndarray or None
        Under Poisson's deviance, the data on their own scale, and the logarithm of a rough level.
        ``y`` and the fit are logarithms.
    """

    y: FloatArray
    weights: FloatArray
    times: FloatArray | None
    settings: Settings
    readings: Readings | None = None
    variation_weights: FloatArray | None = None
    floor: FloatArray | None = None
    ceiling: FloatArray | None = None
    windows: FloatArray | None = None
    counts: FloatArray | None = None
    pilot: FloatArray | None = None

    def changed(self, **settings: Any) -> Task:
        """The same data under other settings."""
        return replace(self, settings=replace(self.settings, **settings))

    def select(self, rows: slice | IntArray) -> Task:
        """Some of the rows, at their own times."""
        even = self.times is None and isinstance(rows, slice)
        weights = self.weights[rows] if self.weights.size > 1 else self.weights
        readings = self.readings
        if readings is not None:
            places = np.full(self.y.size, -1)
            places[rows] = np.arange(places[rows].size)
            kept = places[readings.rows] >= 0
            readings = Readings(
                readings.y[kept], readings.weights[kept], places[readings.rows[kept]]
            )
        by_row = (
            self.variation_weights,
            self.floor,
            self.ceiling,
            self.windows,
            self.counts,
            self.pilot,
        )
        return Task(
            self.y[rows],
            weights,
            None if even else self.clock[rows],
            self.settings,
            readings,
            *(None if each is None else each[rows] for each in by_row),
        )

    def divided(self, divisors: FloatArray) -> Task:
        """The task with the weight of each row divided by a positive number."""
        readings = self.readings
        if readings is not None:
            readings = replace(readings, weights=readings.weights / divisors[readings.rows])
        return replace(self, weights=self.weights / divisors, readings=readings)

    def as_least_squares(self, outliers: BoolArray | None = None) -> Task:
        """The task under squared loss, with any outliers missing."""
        if self.pilot is not None:
            return self.linearised(self.pilot)
        task = self if outliers is None else replace(self, y=np.where(outliers, np.nan, self.y))
        if self.settings.power == 2 and not self.settings.huber:
            return task
        return task.changed(power=2.0, huber=False, threshold=None, quantile=None)

    def linearised(self, x: FloatArray) -> Task:
        """The least-squares task that has the slope and the curvature of the deviance at ``x``."""
        assert self.counts is not None
        mean = np.exp(np.where(self.seen, x, 0.0))
        curvature = np.fmax(mean, _LEAST_CURVATURE * self.counts)
        return self._working(x + (self.counts - mean) / curvature, curvature)

    def first_guess(self) -> Task:
        """A least-squares task whose fit is near that of the deviance, at any amount."""
        assert self.counts is not None
        assert self.pilot is not None
        mean = np.exp(self.pilot)
        mean = np.where(self.seen, (self.counts + mean) / 2, mean)
        return self._working(np.log(mean) + self.counts / mean - 1, mean)

    def _working(self, y: FloatArray, curvature: FloatArray) -> Task:
        weights = self.weights * curvature
        return replace(self, y=y, weights=weights, readings=None, counts=None, pilot=None)

    @cached_property
    def seen(self) -> BoolArray:
        """The rows that have a value."""
        return ~np.isnan(self.y)

    @cached_property
    def count(self) -> int:
        """The number of those rows."""
        return int(np.count_nonzero(self.seen))

    @cached_property
    def seen_weights(self) -> FloatArray:
        """The weight of each row that has a value."""
        return self.weights[self.seen] if self.weights.size > 1 else self.weights.repeat(self.count)

    @cached_property
    def mean_weight(self) -> float:
        """The mean of those weights."""
        return float(self.seen_weights.sum()) / self.count

    @property
    def reading_weight(self) -> float:
        """The mean weight of a single value."""
        return float((self.seen_weights if self.readings is None else self.readings.weights).mean())

    @property
    def loses_by_reading(self) -> bool:
        """Whether dates repeat under a loss that their mean cannot stand for."""
        return self.readings is not None and (self.settings.power != 2 or self.settings.huber)

    @property
    def limits(self) -> tuple[FloatArray | float, FloatArray | float]:
        """The least and the most that the fit may be."""
        low = self.settings.low if self.floor is None else self.floor
        return low, self.settings.high if self.ceiling is None else self.ceiling

    @cached_property
    def clock(self) -> FloatArray:
        """The time of each row."""
        return np.arange(float(self.y.size)) if self.times is None else self.times

    def differences(self, depth: int) -> Differences:
        """The structure of this series' differences, up to an order."""
        n, order = self.y.size, self.settings.order
        if self.variation_weights is None:
            return Differences(n, depth, self.times)
        weights = self.variation_weights[: max(n - order, 0)]
        return WeightedDifferences(n, depth, self.times, order, weights)

    def variation(self, x: FloatArray) -> float:
        """V(x)."""
        order, norm = self.settings.order, self.settings.norm
        anchor = abs(x[0]) if self.settings.anchored else 0.0
        if x.size <= order:
            return float(anchor)
        if order == 1 and norm == 1 and self.variation_weights is None:
            return float(total_variation(np.require(x, requirements=["C", "W"])) + anchor)
        structure = self.differences(order)
        return float(np.linalg.norm(structure.rows(x)[structure.order(order)], norm) + anchor)

    def roughness(self, x: FloatArray) -> float:
        """What the penalty multiplies: V(x), or half its square under norm 2."""
        variation = self.variation(x)
        return variation**2 / 2 if self.settings.norm == 2 else variation

    def residuals(self, x: FloatArray) -> FloatArray:
        """Each single value that counts, less the fit at its date."""
        if self.readings is None:
            return (self.y - x)[self.seen]
        return self.readings.y - x[self.readings.rows]

    def loss(self, x: FloatArray) -> float:
        """The misfit of ``x`` to the data."""
        if self.counts is not None:
            counts = self.counts[self.seen]
            excess = np.minimum(x[self.seen] - np.log(counts), _MOST_EXPONENT)
            return float((self.seen_weights * counts) @ (np.expm1(excess) - excess))
        weights = self.seen_weights if self.readings is None else self.readings.weights
        return loss_term(self.settings, slice(None), 0.0, weights).value(-self.residuals(x))

    def at_every_row(self, values: FloatArray) -> FloatArray:
        """Numbers for the rows that have a value, interpolated at the others."""
        return np.interp(np.arange(self.y.size), np.flatnonzero(self.seen), values)

    def bridge(self, x: FloatArray) -> FloatArray:
        """``x``, with its NaN replaced so as to add as little variation as possible."""
        known = ~np.isnan(x)
        if known.all():
            return x
        settings = self.settings
        if settings.order == 1 and settings.norm == 1:
            return x[known][np.maximum(np.cumsum(known) - 1, 0)]
        clock, times, values = self.clock, self.clock[known], x[known]
        if settings.order == 1 or values.size == 1:
            # First differences take no account of time.
            return np.interp(np.arange(x.size), np.flatnonzero(known), values)
        slopes = np.diff(values) / np.diff(times)
        filled = np.interp(clock, times, values)
        filled += slopes[0] * np.minimum(clock - times[0], 0)
        filled += slopes[-1] * np.maximum(clock - times[-1], 0)
        if values.size == 2 or (settings.order == 2 and settings.norm == 1):
            return filled
        # The least sum of squared differences, with the known values held in place.
        structure = self.differences(settings.order)
        top = structure.order(settings.order)
        stiffness, slope = np.zeros((2, structure.size))
        stiffness[: x.size], stiffness[top] = 1e30 * known, 1.0
        slope[top] = structure.rows(filled)[top]
        structure.factor(stiffness)
        return np.where(known, x, filled + structure.solve(slope)[: x.size])

    @cached_property
    def filled(self) -> FloatArray:
        """The data with their gaps bridged. ``keep`` is a share of this series' variation."""
        return self.y if self.count == self.y.size else self.bridge(self.y)


def loss_term(
    settings: Settings, rows: Rows, y: Values, weights: FloatArray, unit: float = 1.0
) -> Term:
    """The loss, for values that are measured in ``unit``."""
    if settings.threshold is not None:
        return Huber(rows, y, weight=weights, threshold=settings.threshold / unit)
    if settings.quantile is not None:
        return Power(rows, y, weight=weights, power=1, tilt=1 - 2 * settings.quantile)
    return fit_cost(rows, y, weights, settings.power)


class Fit(Protocol):
    """A smoothed series, the penalty that gives it, its knots, and its proof."""

    @property
    def x(self) -> FloatArray: ...
    @property
    def penalty(self) -> float: ...
    @property
    def knots(self) -> IntArray: ...
    @property
    def sizes(self) -> FloatArray: ...
    @property
    def df(self) -> float: ...
    @property
    def gap(self) -> float: ...


@dataclass(frozen=True, eq=False)
class PlainFit:
    """A fit whose parts are all known at once."""

    x: FloatArray
    penalty: float
    knots: IntArray
    sizes: FloatArray
    df: float
    gap: float


class Trial(NamedTuple):
    """What a search over penalties needs of a least-squares fit: Σ w·(y − x)², df and knots."""

    squares: float
    df: float
    knots: IntArray


def trial_of(task: Task, fit: Fit) -> Trial:
    """That of a finished fit."""
    return Trial(float(task.seen_weights @ (task.y - fit.x)[task.seen] ** 2), fit.df, fit.knots)


class Solver(Protocol):
    """The problems that can be put to a task."""

    task: Task

    def within(self, radius: float) -> Fit:
        """The nearest series with at most this variation."""

    def penalised(self, penalty: float) -> Fit:
        """The fit at this penalty."""

    def trial(self, penalty: float) -> Trial:
        """The trial of a positive penalty, which may cost less than its fit."""

    def debiased(self, fit: Fit, knots: IntArray) -> Fit:
        """The nearest series with no knots but these, to stand in for ``fit``."""
