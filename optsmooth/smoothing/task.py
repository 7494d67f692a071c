"""One series with its settings, and what a solver returns for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.projection.mnorm.budget import total_variation
from optsmooth.smoothing.settings import Settings


@dataclass(frozen=True, eq=False)
class Task:
    """Values, weights and times. A missing value is NaN, and no weight is zero anywhere else.

    ``weights`` may hold one number for all, and ``times`` is ``None`` at even spacing.
    """

    y: FloatArray
    weights: FloatArray
    times: FloatArray | None
    settings: Settings

    def changed(self, **settings: Any) -> Task:
        """The same data under other settings."""
        return replace(self, settings=replace(self.settings, **settings))

    def select(self, rows: slice | IntArray) -> Task:
        """Some of the rows, at their own times."""
        even = self.times is None and isinstance(rows, slice)
        weights = self.weights[rows] if self.weights.size > 1 else self.weights
        return Task(self.y[rows], weights, None if even else self.clock[rows], self.settings)

    @cached_property
    def seen(self) -> BoolArray:
        """The rows that have a value."""
        return ~np.isnan(self.y)

    @property
    def seen_weights(self) -> FloatArray:
        """The weight of each row that has a value."""
        return np.broadcast_to(self.weights, self.y.shape)[self.seen]

    @property
    def clock(self) -> FloatArray:
        """The time of each row."""
        return np.arange(float(self.y.size)) if self.times is None else self.times

    def differences(self, depth: int) -> Differences:
        """The structure of this series' differences, up to an order."""
        return Differences(self.y.size, depth, self.times)

    def variation(self, x: FloatArray) -> float:
        """V(x)."""
        order, norm = self.settings.order, self.settings.norm
        anchor = abs(x[0]) if self.settings.anchored else 0.0
        if x.size <= order:
            return float(anchor)
        if order == 1 and norm == 1:
            return float(total_variation(np.require(x, requirements=["C", "W"])) + anchor)
        structure = self.differences(order)
        return float(np.linalg.norm(structure.rows(x)[structure.order(order)], norm) + anchor)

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
        return self.y if self.seen.all() else self.bridge(self.y)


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


class Solver(Protocol):
    """The three problems that can be put to a task."""

    task: Task

    def within(self, radius: float) -> Fit:
        """The nearest series with at most this variation."""

    def penalised(self, penalty: float) -> Fit:
        """The fit at this penalty."""

    def debiased(self, fit: Fit) -> Fit:
        """The nearest series with no knots but those of ``fit``."""
