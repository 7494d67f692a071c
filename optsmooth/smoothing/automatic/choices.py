"""What the data choose before a task can be solved."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from optsmooth.series.progress import announce
from optsmooth.smoothing.automatic.amount import Choice, least_error, with_amount
from optsmooth.smoothing.noise import Noise, estimate_noise, find_outliers
from optsmooth.smoothing.solvers.dispatch import solver_for
from optsmooth.smoothing.task import Task

# At this many deviations, Huber's loss keeps 95% of the efficiency of least squares.
_HUBER = 1.345
# Data without noise have no scale but their range, so this share of it stands in.
_NOMINAL = 1e-3
# Each higher order must lower the estimated error by this many long-run variances, or by this many
# knots in data without noise.
_ORDER_RISK, _ORDER_KNOTS = 2.0, 1.5


@dataclass(frozen=True, eq=False)
class Settled:
    """A task with nothing left to choose, and the noise behind any choice."""

    task: Task
    noise: Noise | None = None


def settle(task: Task) -> Settled:
    """Let the data choose the order, the threshold, the weights and the amount, where open."""
    settings = task.settings
    if not settings.chooses:
        return Settled(task)
    announce("estimating the noise")
    clean = task.as_least_squares(find_outliers(task.y) if settings.robust else None)
    noise = estimate_noise(clean)
    if settings.huber and settings.threshold is None:
        deviation = np.sqrt(noise.variance / clean.reading_weight)
        threshold = _HUBER * deviation or _NOMINAL * np.ptp(task.y[task.seen]) or 1.0
        task = task.changed(threshold=float(threshold))
    if settings.order and not (settings.automatic or settings.adaptive):
        return Settled(task, noise)
    choice = least_error(clean, noise) if settings.order else _best_order(clean, noise)
    task = task.changed(order=choice.task.settings.order)
    task = replace(task, variation_weights=choice.task.variation_weights)
    return Settled(with_amount(task, choice, noise) if settings.automatic else task, noise)


def _best_order(task: Task, noise: Noise) -> Choice:
    """The choice with the least estimated error over the orders. A near tie goes to the lower."""
    choices = [least_error(task.changed(order=order), noise) for order in (1, 2, 3)]
    if noise.variance:
        unit = noise.absorbed(1, int(task.seen.sum()))
        costs = [each.risk + _ORDER_RISK * unit * at for at, each in enumerate(choices)]
    else:
        # Without noise, the simplest description is the one with the fewest knots.
        exact = (solver_for(each.task.changed(norm=1.0)).penalised(0.0) for each in choices)
        costs = [fit.knots.size + _ORDER_KNOTS * at for at, fit in enumerate(exact)]
    return choices[int(np.argmin(costs))]
