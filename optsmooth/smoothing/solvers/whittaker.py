"""Least squares with a spring on each difference, which is also a normal model of the series.

The fit minimises Σ w·(y − x)² + Σ stiffness·(Δᵏx)². It is the posterior mean if the noise has
variance σ²/w and each difference has variance σ²/stiffness (Whittaker, 1923).
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.smoothing.task import Task


class Whittaker:
    """The model of a task's dates, weights and order. ``depth`` may add higher differences."""

    def __init__(self, task: Task, depth: int = 0) -> None:
        self.order, self.n = task.settings.order, task.y.size
        self.weights = task.weights / task.mean_weight * task.seen
        self.chain = Differences(self.n, max(depth, self.order), task.times)
        self.top = self.chain.order(self.order)

    def stiffen(self, stiffness: FloatArray | float) -> None:
        """Set the springs, for weights that average one."""
        springs = np.zeros(self.chain.size)
        springs[: self.n], springs[self.top] = self.weights, stiffness
        self.chain.factor(springs)

    def smooth(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The fit to finite values, and its differences."""
        slope = np.zeros(self.chain.size)
        slope[: self.n] = -self.weights * y
        rows = self.chain.solve(slope)
        return rows[: self.n], rows[self.top]

    def df(self) -> float:
        """The sum of the leverages."""
        return float(self.weights @ self.chain.spread())
