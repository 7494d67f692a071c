"""The automatic amount: the one with the least estimated error that erases no clear feature.

Stein's unbiased estimate of the error is worked out for least-squares fits on a grid of
penalties. Other losses take that choice over, scaled to their own scores.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from optsmooth.series.progress import announce
from optsmooth.smoothing.automatic.residuals import first_feature
from optsmooth.smoothing.noise import Noise
from optsmooth.smoothing.solvers.dispatch import solver_for
from optsmooth.smoothing.task import Solver, Task

# Below these penalties, an absolute loss would follow a short run of outliers.
_LEAST_ROBUST = {1: 1.6, 2: 1.1, 3: 0.8}
# The estimate of the error is itself noisy. These are in units of the noise's long-run variance:
# how much worse than the best a penalty can seem and still count, and the same for a simpler fit.
_TEMPERATURE, _SIMPLER_MARGIN = 14.0, 4.0
# Stein's estimate charges 2 for a degree of freedom. Its errors toward roughness cost more.
_CHARGE = 2.15
# Under norm 2 the estimate is smooth, so this many strides near the best one show all of its dip.
_ENOUGH_STRIDES = 4
# A penalty that erases a feature is cut by this ratio until it does not, and at most this often.
# The last cut is then halved a few times.
_CUT, _MOST_CUTS, _HALVINGS = 4.0, 40, 4


@dataclass(frozen=True, eq=False)
class Choice:
    """A least-squares task with any adaptive weights, its penalty, and its estimated error.

    ``solver`` is the task's, if one has been set up already.
    """

    task: Task
    penalty: float
    risk: float
    flat: bool = False
    solver: Solver | None = None


def _misfit_and_risk(solver: Solver, penalty: float, noise: Noise) -> tuple[float, float]:
    """The sum of squared residuals at a penalty, and the estimated error plus a constant."""
    task, n = solver.task, solver.task.count
    squares, df, knots = solver.trial(penalty)
    absorbed = noise.absorbed(df, n)
    if noise.profile is not None and knots.size:
        # A knot takes up the noise of the place where it stands.
        absorbed *= float(noise.profile[knots].sum() + 1) / (knots.size + 1)
    if noise.tied and noise.kurtosis and knots.size:
        # In counts, a short piece stands at rare large values, and takes up more than its share.
        edges = np.concatenate([[0], knots, [task.y.size]])
        lengths = np.maximum(edges[1:] - edges[:-1], 1)
        shortness = (np.minimum(lengths[1:], lengths[:-1]) ** -0.5).sum() / knots.size
        absorbed *= 1 + noise.kurtosis * shortness * (1 - df / n) ** 2
    if noise.tied:
        # Tied values fuse at once, so knots undercount what the fit has taken up. But residuals
        # that are smaller than the noise must have left the rest of it in the fit (Cauchy-Schwarz).
        whole = n * noise.variance
        absorbed = max(absorbed, whole - math.sqrt(whole) * math.sqrt(squares))
    return squares, squares + _CHARGE * absorbed


class Ladder:
    """Least-squares fits at penalties that fall from the flat fit by a fixed ratio."""

    def __init__(self, solver: Solver, noise: Noise) -> None:
        self.solver, self.noise, task = solver, noise, solver.task
        order, self.weights = task.settings.order, task.seen_weights
        self.ratio = 1.2 ** (order * (2 if task.settings.norm == 2 else 1))
        if task.settings.norm == 2:
            # A tenth of the slowest wave passes at this penalty.
            span = max(task.y.size, float(task.clock[-1])) if order > 1 else task.y.size
            self.top = 10 * float(self.weights.sum()) / task.y.size * (span / np.pi) ** (2 * order)
        else:
            self.top = float(solver.within(task.settings.least_budget).penalty) * (1 + 1e-9)
        self._squares: dict[int, float] = {}
        self._risks: dict[int, float] = {}

    def _visit(self, rung: int) -> None:
        if rung not in self._risks:
            announce(f"choosing the amount, trial {len(self._risks) + 1}")
            found = _misfit_and_risk(self.solver, self.top / self.ratio**rung, self.noise)
            self._squares[rung], self._risks[rung] = found

    def choose(self) -> Choice:
        """Go down in strides until the fit is past the best, then look closely around that."""
        n, risks, squares, task = self.weights.size, self._risks, self._squares, self.solver.task
        unit = self.noise.absorbed(1, n)
        for rung in range(0, 600, 3):
            self._visit(rung)
            spent = squares[rung] < 0.95 * n * self.noise.variance
            # Under a shape or bounds, the residuals may never fall to the noise.
            stuck = rung >= 30 and squares[rung - 6] - squares[rung] < 1e-3 * unit
            if stuck or (spent and risks[rung] > min(risks.values()) + 3 * _TEMPERATURE * unit):
                break
        least = min(risks.values())
        close = [rung for rung, risk in risks.items() if risk <= least + 3 * _TEMPERATURE * unit]
        if task.settings.norm != 2 or len(close) < _ENOUGH_STRIDES:
            for rung in range(max(min(close) - 2, 0), max(close) + 3):
                self._visit(rung)
        rungs, values = np.array(list(risks)), np.array(list(risks.values()))
        if task.settings.norm != 2 and risks[0] <= values.min() + _SIMPLER_MARGIN * unit:
            return Choice(task, self.top, risks[0], True, self.solver)
        trust = np.exp((values.min() - values) / (_TEMPERATURE * unit))
        trust /= trust.sum()
        penalty = self.top / self.ratio ** float(trust @ rungs)
        return Choice(task, penalty, values.min(), False, self.solver)


def least_error(task: Task, noise: Noise) -> Choice:
    """The amount for a least-squares task with equal weights in its variation."""
    if not noise.variance or task.count <= task.settings.order + 1:
        return Choice(task, 0.0, 0.0)
    ladder = Ladder(solver_for(task), noise)
    return ladder.choose() if ladder.top else Choice(task, 0.0, 0.0)


def keeping_features(
    solver: Solver, clean: Task, noise: Noise, penalty: float, least: float
) -> float:
    """``penalty``, lowered as far as ``least`` until no feature of ``clean`` is erased."""
    announce("checking that no feature is erased")
    settings = solver.task.settings
    # What a shape or bounds forbid is no fault of the amount.
    target = solver.penalised(0.0).x if settings.shape or settings.bounded else clean.y
    target = np.where(clean.seen, target, np.nan)

    def erases(penalty: float) -> bool:
        return first_feature(target - solver.penalised(penalty).x, clean.weights, noise) is not None

    high = low = penalty
    for _ in range(_MOST_CUTS):
        if low <= least or not erases(low):
            break
        high, low = low, max(low / _CUT, least)
    for _ in range(_HALVINGS * (low < high)):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if erases(middle) else (middle, high)
    return float(low)


def least_robust_penalty(task: Task) -> float:
    """The penalty on an unweighted variation below which a robust fit would follow outliers."""
    settings = task.settings
    if settings.norm != 1 or not (settings.power == 1 or settings.huber):
        return 0.0
    largest = settings.threshold or 1 + abs(1 - 2 * (settings.quantile or 0.5))
    return _LEAST_ROBUST[settings.order] * task.mean_weight * largest


def with_amount(task: Task, choice: Choice, noise: Noise) -> Task:
    """The task at the amount that matches a least-squares choice, with its residuals checked."""
    settings, clean = task.settings, choice.task
    solver = choice.solver or solver_for(clean)
    penalty = keeping_features(solver, clean, noise, choice.penalty, 0.0)
    if settings.power == 2 and not settings.huber:
        return task.changed(penalty=penalty)
    if settings.power > 2 or not penalty:
        flat = choice.flat and penalty == choice.penalty
        budget = clean.variation(solver.penalised(penalty).x)
        return task.changed(budget=settings.least_budget if flat else budget)
    deviation = np.sqrt(noise.variance / clean.reading_weight)
    # A quantile's residuals are not centred, so the median is checked in its place.
    central = task.changed(quantile=None)
    penalty, least = penalty * _rate(central, deviation), least_robust_penalty(central)
    if task.variation_weights is not None:
        # Each difference has its own penalty, so each is raised on its own.
        raised = np.maximum(task.variation_weights, least / penalty)
        task, central = (replace(each, variation_weights=raised) for each in (task, central))
        least /= raised.min()
    penalty = keeping_features(solver_for(central), clean, noise, max(penalty, least), least)
    if settings.quantile is not None:
        penalty *= _rate(task, deviation) / _rate(central, deviation)
        if task.variation_weights is None:
            penalty = max(penalty, least_robust_penalty(task))
    return task.changed(penalty=penalty)


def with_robust_weights(task: Task, noise: Noise) -> Task:
    """A task with a carried penalty, its new adaptive weights raised as in :func:`with_amount`."""
    central, penalty = task.changed(quantile=None), task.settings.penalty
    least = least_robust_penalty(central)
    if task.variation_weights is None or not (least and penalty):
        return task
    if task.settings.quantile is not None:
        deviation = np.sqrt(noise.variance / task.reading_weight)
        penalty *= _rate(central, deviation) / _rate(task, deviation)
    return replace(task, variation_weights=np.maximum(task.variation_weights, least / penalty))


def _rate(task: Task, deviation: float) -> float:
    """The factor that takes a least-squares penalty to the task's loss, under normal noise."""
    settings = task.settings
    if settings.threshold is not None:
        score = np.clip(deviation * _NORMAL, -settings.threshold, settings.threshold)
    elif settings.quantile is not None:
        share = min(max(settings.quantile, 1e-3), 1 - 1e-3)
        score = 2 * (share - (NormalDist().inv_cdf(share) > _NORMAL))
    else:
        score = np.sign(_NORMAL) * np.abs(deviation * _NORMAL) ** (settings.power - 1)
    # Knots must withstand the score's scatter, while a quadratic penalty works against its slope.
    scale = score.std() ** 2 / np.mean(score * _NORMAL) if settings.norm == 2 else score.std()
    return float(scale / deviation)


_NORMAL = np.array([NormalDist().inv_cdf((at + 0.5) / 2000) for at in range(2000)])
