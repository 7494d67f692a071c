"""Order 1, norm 1 and squared loss, by the tuned kernel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import kernel
from optsmooth.projection.mnorm.ball import Chain, rounding
from optsmooth.projection.mnorm.taut import at, taut_string
from optsmooth.smoothing.task import Fit, PlainFit, Task, Trial, trial_of


@dataclass(frozen=True, eq=False)
class StepFit:
    """A fit that works out its knots and its proof only if they are asked for."""

    chain: Chain
    x: FloatArray
    penalty: float
    radius: float | None = None

    @cached_property
    def knots(self) -> IntArray:
        return np.flatnonzero(np.abs(np.diff(self.x)) > rounding(self.chain.plain()[0])) + 1

    @property
    def sizes(self) -> FloatArray:
        return self.x[self.knots] - self.x[self.knots - 1]

    @property
    def df(self) -> float:
        return float(self.knots.size + (not self.chain.anchored or self.x[0] != 0))

    @cached_property
    def gap(self) -> float:
        radius = self.chain.variation(self.x) if self.radius is None else self.radius
        return self.chain.solution(self.x, min(self.penalty, 1e300), radius, 0).gap


@kernel
def _try(
    y: FloatArray, w: FloatArray, penalty: float, grain: float, x: FloatArray, knots: IntArray
) -> tuple[float, int]:
    taut_string(y, w, penalty, x)
    squares, jumps, stride = 0.0, 0, int(w.size > 1)
    for i in range(y.size):
        squares += w[at(i * stride)] * (y[at(i)] - x[at(i)]) ** 2
        knots[at(jumps)] = i
        jumps += i > 0 and abs(x[at(i)] - x[at(i - 1)]) > grain
    return squares, jumps


class StepSolver:
    """The solver of a task whose settings are ``plain_steps``."""

    def __init__(self, task: Task) -> None:
        self.task = task
        y, weights = task.y, task.weights
        if task.count < y.size:
            y, weights = task.filled, weights * task.seen
        self.chain = Chain(y, weights, task.settings.anchored)

    def within(self, radius: float) -> Fit:
        x, penalty, _ = self.chain.within(radius)
        return StepFit(self.chain, x, penalty, radius)

    def penalised(self, penalty: float) -> Fit:
        return StepFit(self.chain, self.chain.penalised(penalty), penalty)

    def trial(self, penalty: float) -> Trial:
        if self.chain.anchored:
            return trial_of(self.task, self.penalised(penalty))
        y, w, rows, grain = self._plain
        x, knots = np.empty(y.size), np.empty(y.size, np.int64)
        squares, jumps = _try(y, w, min(penalty, 1e300), grain, x, knots)
        return Trial(squares, jumps + 1, knots[:jumps] if rows is None else rows[knots[:jumps]])

    @cached_property
    def _plain(self) -> tuple[FloatArray, FloatArray, IntArray | None, float]:
        """The values that count, their weights, their rows unless they are all, and rounding."""
        y, w = self.chain.plain()
        return (
            y,
            w,
            None if y.size == self.task.y.size else np.flatnonzero(self.task.seen),
            rounding(y),
        )

    def debiased(self, fit: Fit, knots: IntArray) -> Fit:
        y = self.chain.y
        w = np.broadcast_to(self.chain.weights, y.shape)
        starts = np.append(0, knots)
        lengths = np.diff(starts, append=y.size)
        # Measuring from a piece's first value keeps the mean of equal values exact.
        deviations = w * (y - np.repeat(y[starts], lengths))
        levels = y[starts] + np.add.reduceat(deviations, starts) / np.add.reduceat(w, starts)
        if self.chain.anchored and fit.x[0] == 0:
            levels[0] = 0.0
        refit = StepFit(self.chain, np.repeat(levels, lengths), fit.penalty)
        df = fit.df + refit.knots.size - fit.knots.size
        return PlainFit(refit.x, fit.penalty, refit.knots, refit.sizes, df, fit.gap)
