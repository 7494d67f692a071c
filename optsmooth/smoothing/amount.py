"""The automatic amount: the one with the least estimated error.

Stein's unbiased estimate of the error is worked out for least-squares fits on a grid of
penalties. Other losses take that choice over, scaled to their own scores.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.noise import Noise, estimate_noise, find_outliers
from optsmooth.smoothing.solvers import solver_for
from optsmooth.smoothing.task import Solver, Task

# Below these penalties, an absolute loss would follow a short run of outliers.
_LEAST_ROBUST = {1: 1.6, 2: 1.1, 3: 0.8}
# The estimate of the error is itself noisy. These are in units of the noise's long-run variance:
# how much worse than the best a penalty can seem and still count, and the same for the flat fit.
_TEMPERATURE, _FLAT_MARGIN = 4.0, 4.0


@dataclass(frozen=True)
class Choice:
    """A least-squares penalty, the estimated error there, and the noise assumed."""

    penalty: float
    risk: float
    noise: Noise


class Ladder:
    """Least-squares fits at penalties that fall from the flat fit by a fixed ratio."""

    def __init__(self, solver: Solver) -> None:
        self.solver, task = solver, solver.task
        order, self.n = task.settings.order, int(task.seen.sum())
        self.weights = task.seen_weights
        self.ratio = 1.2 ** (order * (2 if task.settings.norm == 2 else 1))
        if task.settings.norm == 2:
            # A tenth of the slowest wave passes at this penalty.
            span = max(task.y.size, task.clock[-1]) if order > 1 else task.y.size
            self.top = 10 * self.weights.sum() / task.y.size * (span / np.pi) ** (2 * order)
        else:
            self.top = solver.within(task.settings.least_budget).penalty
        self._rungs: dict[int, tuple[float, float]] = {}

    def residual(self, penalty: float) -> tuple[FloatArray, float]:
        """The residuals and the degrees of freedom at a penalty."""
        fit, task = self.solver.penalised(penalty), self.solver.task
        return (task.y - fit.x)[task.seen], fit.df

    def _risk(self, rung: int, noise: Noise) -> float:
        if rung not in self._rungs:
            residual, df = self.residual(self.top * (1 + 1e-9) / self.ratio**rung)
            self._rungs[rung] = float(self.weights @ residual**2), df
        squares, df = self._rungs[rung]
        return squares + 2 * float(noise.absorbed(np.array(df), self.n))

    def choose(self, noise: Noise) -> Choice:
        """Go down in strides until the fit is past the best, then look closely around that."""
        unit = float(noise.absorbed(np.array(1.0), self.n))
        risks: dict[int, float] = {}
        for rung in range(0, 400, 3):
            risks[rung] = self._risk(rung, noise)
            squares, df = self._rungs[rung]
            spent = squares < 0.95 * self.n * noise.variance
            stuck = rung >= 30 and self._rungs[rung - 6][0] - squares < 1e-3 * unit
            if (spent and risks[rung] > min(risks.values()) + 30 * unit) or stuck:
                break
        least = min(risks.values())
        close = [rung for rung, risk in risks.items() if risk <= least + 4 * _TEMPERATURE * unit]
        for rung in range(max(min(close) - 2, 0), max(close) + 3):
            risks[rung] = self._risk(rung, noise)
        rungs, values = np.array(list(risks)), np.array(list(risks.values()))
        if self.solver.task.settings.norm != 2 and risks[0] <= values.min() + _FLAT_MARGIN * unit:
            return Choice(self.top * (1 + 1e-9), risks[0], noise)
        trust = np.exp((values.min() - values) / (_TEMPERATURE * unit))
        rung = trust @ rungs / trust.sum()
        return Choice(self.top / self.ratio**rung, float(trust @ values / trust.sum()), noise)


def _as_least_squares(task: Task) -> Task:
    """The task under squared loss, without the outliers that its own loss would ignore."""
    y = task.y
    if task.settings.power < 2 or task.settings.huber:
        y = np.where(find_outliers(task), np.nan, y)
    return replace(task, y=y).changed(power=2.0, huber=False, threshold=None, quantile=None)


def _first_noise(task: Task) -> Noise:
    y, weights = task.y[task.seen], task.seen_weights
    noise = estimate_noise(y, weights)
    rounded = noise.variance < weights.mean() * (1e-14 * np.abs(y).max()) ** 2
    return Noise(0.0) if rounded else noise


def _choose(task: Task, noise: Noise | None = None) -> Choice:
    """The choice for a least-squares task. Without ``noise``, the residuals refine its estimate."""
    known, noise = noise is not None, noise or _first_noise(task)
    if not noise.variance or task.seen.sum() <= task.settings.order + 1:
        return Choice(0.0, 0.0, noise)
    ladder = Ladder(solver_for(task))
    if not ladder.top:
        return Choice(0.0, 0.0, noise)
    choice = ladder.choose(noise)
    for _ in range(0 if known else 3):
        residual, df = ladder.residual(choice.penalty)
        if df > ladder.n / 4:
            break
        lowest = min(np.pi * (1.5 * df + 2) / ladder.n, np.pi / 6)
        found = estimate_noise(residual, ladder.weights, lowest)
        if not found.variance:
            break
        choice = ladder.choose(replace(found, innovation=found.innovation / (1 - df / ladder.n)))
        if found.memory == noise.memory == 0:
            break
        noise = found
    return choice


def choose_order(task: Task) -> int:
    """The order whose automatic fit has the least estimated error. A near tie goes to the lower."""
    tasks = [_as_least_squares(task.changed(order=order)) for order in (1, 2, 3)]
    noise = min((_choose(each).noise for each in tasks[:2]), key=lambda found: found.variance)
    if not noise.variance:
        # Without noise, the simplest description is the one with the fewest knots.
        exact = (solver_for(each.changed(norm=1.0)).penalised(0.0) for each in tasks)
        return 1 + int(np.argmin([fit.knots.size + 1.5 * at for at, fit in enumerate(exact)]))
    unit = float(noise.absorbed(np.array(1.0), int(tasks[0].seen.sum())))
    risks = [_choose(each, noise).risk + 2 * unit * at for at, each in enumerate(tasks)]
    return 1 + int(np.argmin(risks))


def huber_threshold(task: Task) -> float:
    """1.345 times the noise, which keeps 95% of the efficiency of least squares."""
    clean = _as_least_squares(task)
    deviation = np.sqrt(_first_noise(clean).variance / clean.seen_weights.mean())
    return float(1.345 * deviation or 1e-3 * np.ptp(task.y[task.seen]) or 1.0)


def choose_amount(task: Task) -> tuple[Task, Noise]:
    """The task with its amount set, and the noise that the choice assumed."""
    settings, squared = task.settings, _as_least_squares(task)
    choice = _choose(squared)
    if settings.power == 2 and not settings.huber:
        return task.changed(penalty=choice.penalty), choice.noise
    mass = float(squared.seen_weights.mean())
    deviation = np.sqrt(choice.noise.variance / mass)
    if settings.power > 2 or not choice.penalty:
        budget = squared.variation(solver_for(squared).penalised(choice.penalty).x)
        return task.changed(budget=budget), choice.noise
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
    return task.changed(penalty=float(penalty)), choice.noise
