"""The automatic amount: the one with the least estimated error.

Stein's unbiased estimate of the error is worked out for least-squares fits on a grid of
penalties. Other losses take that choice over, scaled to their own scores.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from optsmooth.smoothing.noise import Noise, estimate_noise, find_outliers
from optsmooth.smoothing.solvers import solver_for
from optsmooth.smoothing.task import Solver, Task

# Below these penalties, an absolute loss would follow a short run of outliers.
_LEAST_ROBUST = {1: 1.6, 2: 1.1, 3: 0.8}
# The estimate of the error is itself noisy. These are in units of the noise's long-run variance:
# how much worse than the best a penalty can seem and still count, and the same for the flat fit.
_TEMPERATURE, _FLAT_MARGIN = 14.0, 4.0
# Stein's estimate charges 2 for a degree of freedom. Its errors toward roughness cost more.
_CHARGE = 2.15


@dataclass(frozen=True)
class Choice:
    """A least-squares penalty, and the estimated error there."""

    penalty: float
    risk: float
    flat: bool = False


class Ladder:
    """Least-squares fits at penalties that fall from the flat fit by a fixed ratio."""

    def __init__(self, solver: Solver, noise: Noise) -> None:
        self.solver, self.noise, task = solver, noise, solver.task
        order, self.weights = task.settings.order, task.seen_weights
        self.ratio = 1.2 ** (order * (2 if task.settings.norm == 2 else 1))
        if task.settings.norm == 2:
            # A tenth of the slowest wave passes at this penalty.
            span = max(task.y.size, task.clock[-1]) if order > 1 else task.y.size
            self.top = 10 * self.weights.sum() / task.y.size * (span / np.pi) ** (2 * order)
        else:
            self.top = solver.within(task.settings.least_budget).penalty * (1 + 1e-9)
        self._squares: dict[int, float] = {}
        self._risks: dict[int, float] = {}

    def _visit(self, rung: int) -> None:
        if rung not in self._risks:
            fit, task = self.solver.penalised(self.top / self.ratio**rung), self.solver.task
            self._squares[rung] = squares = float(self.weights @ (task.y - fit.x)[task.seen] ** 2)
            self._risks[rung] = squares + _CHARGE * self.noise.absorbed(fit.df, self.weights.size)

    def choose(self) -> Choice:
        """Go down in strides until the fit is past the best, then look closely around that."""
        n, risks, squares = self.weights.size, self._risks, self._squares
        unit = self.noise.absorbed(1, n)
        for rung in range(0, 600, 3):
            self._visit(rung)
            spent = squares[rung] < 0.95 * n * self.noise.variance
            stuck = rung >= 30 and squares[rung - 6] - squares[rung] < 1e-3 * unit
            if stuck or (spent and risks[rung] > min(risks.values()) + 3 * _TEMPERATURE * unit):
                break
        least = min(risks.values())
        close = [rung for rung, risk in risks.items() if risk <= least + 3 * _TEMPERATURE * unit]
        for rung in range(max(min(close) - 2, 0), max(close) + 3):
            self._visit(rung)
        rungs, values = np.array(list(risks)), np.array(list(risks.values()))
        if self.solver.task.settings.norm != 2 and risks[0] <= values.min() + _FLAT_MARGIN * unit:
            return Choice(self.top, risks[0], flat=True)
        trust = np.exp((values.min() - values) / (_TEMPERATURE * unit))
        trust /= trust.sum()
        return Choice(self.top / self.ratio ** float(trust @ rungs), values.min())


def _as_least_squares(task: Task) -> Task:
    """The task under squared loss, without the outliers that its own loss would ignore."""
    y = task.y
    if task.settings.power < 2 or task.settings.huber:
        y = np.where(find_outliers(task), np.nan, y)
    return replace(task, y=y).changed(power=2.0, huber=False, threshold=None, quantile=None)


def _noise(task: Task) -> Noise:
    y = task.y[task.seen]
    if y.size > 3 and (task.times is not None or y.size < task.y.size):
        # At uneven spacing, a steady slope would pass for noise.
        clock = task.clock[task.seen]
        y = y - clock * np.median(np.diff(y) / np.diff(clock))
    return estimate_noise(y, task.seen_weights)


def _choose(task: Task, noise: Noise) -> Choice:
    """The choice for a least-squares task."""
    if not noise.variance or task.seen.sum() <= task.settings.order + 1:
        return Choice(0.0, 0.0)
    ladder = Ladder(solver_for(task), noise)
    return ladder.choose() if ladder.top else Choice(0.0, 0.0)


def choose_order(task: Task) -> int:
    """The order whose automatic fit has the least estimated error. A near tie goes to the lower."""
    tasks = [_as_least_squares(task.changed(order=order)) for order in (1, 2, 3)]
    noise = _noise(tasks[0])
    if not noise.variance:
        # Without noise, the simplest description is the one with the fewest knots.
        exact = (solver_for(each.changed(norm=1.0)).penalised(0.0) for each in tasks)
        return 1 + int(np.argmin([fit.knots.size + 1.5 * at for at, fit in enumerate(exact)]))
    unit = noise.absorbed(1, int(tasks[0].seen.sum()))
    risks = [_choose(each, noise).risk + 2 * unit * at for at, each in enumerate(tasks)]
    return 1 + int(np.argmin(risks))


def huber_threshold(task: Task) -> float:
    """1.345 times the noise, which keeps 95% of the efficiency of least squares."""
    clean = _as_least_squares(task)
    deviation = np.sqrt(_noise(clean).variance / clean.seen_weights.mean())
    return float(1.345 * deviation or 1e-3 * np.ptp(task.y[task.seen]) or 1.0)


def choose_amount(task: Task) -> tuple[Task, Noise]:
    """The task with its amount set, and the noise that the choice assumed."""
    settings, squared = task.settings, _as_least_squares(task)
    noise = _noise(squared)
    choice = _choose(squared, noise)
    if settings.power == 2 and not settings.huber:
        return task.changed(penalty=choice.penalty), noise
    mass = float(squared.seen_weights.mean())
    deviation = np.sqrt(noise.variance / mass)
    if settings.power > 2 or not choice.penalty:
        budget = squared.variation(solver_for(squared).penalised(choice.penalty).x)
        budget = settings.least_budget if choice.flat else budget
        return task.changed(budget=budget), noise
    normal = np.array([NormalDist().inv_cdf((at + 0.5) / 2000) for at in range(2000)])
    if settings.threshold is not None:
        score = np.clip(deviation * normal, -settings.threshold, settings.threshold)
    elif settings.quantile is not None:
        share = min(max(settings.quantile, 1e-3), 1 - 1e-3)
        score = 2 * (share - (normal < NormalDist().inv_cdf(share)))
    else:
        score = np.sign(normal) * np.abs(deviation * normal) ** (settings.power - 1)
    # Knots must withstand the score's scatter, while a quadratic penalty works against its slope.
    scale = score.std() ** 2 / np.mean(score * normal) if settings.norm == 2 else score.std()
    penalty = choice.penalty * scale / deviation
    if settings.norm == 1 and (settings.power == 1 or settings.huber):
        penalty = max(penalty, _LEAST_ROBUST[settings.order] * mass * np.abs(score).max())
    return task.changed(penalty=float(penalty)), noise
