"""What the data choose before a task can be solved."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.series.progress import announce
from optsmooth.smoothing.automatic.amount import (
    Choice,
    least_error,
    with_amount,
    with_robust_weights,
)
from optsmooth.smoothing.automatic.evidence import likeliest
from optsmooth.smoothing.automatic.freedom import wanted_df, with_df
from optsmooth.smoothing.logarithms import in_logarithms
from optsmooth.smoothing.noise import Noise, estimate_noise, find_outliers
from optsmooth.smoothing.noise.weighting import divisors, left_over
from optsmooth.smoothing.solvers.dispatch import solver_for
from optsmooth.smoothing.task import Solver, Task

# At this many deviations, Huber's loss keeps 95% of the efficiency of least squares.
_HUBER = 1.345
# Data without noise have no scale but their range, so this share of it stands in.
_NOMINAL = 1e-3
# Each higher order must lower the estimated error by this many long-run variances, or by this many
# knots in data without noise.
_ORDER_RISK, _ORDER_KNOTS = 2.0, 1.5


@dataclass(frozen=True, eq=False)
class Settled:
    """A task with nothing left to choose, the noise behind any choice, and any solver at hand."""

    task: Task
    noise: Noise | None = None
    solver: Solver | None = None


def settle(task: Task) -> Settled:
    """Let the data choose the order, the threshold, the weights and the amount, where open."""
    settings, noise, solver = task.settings, None, None
    if settings.multiplicative:
        task = in_logarithms(task)
    if settings.needs_noise:
        announce("estimating the noise")
        outliers, noise = measure(task)
        task, solver = _chosen(task, outliers, noise)
    df = wanted_df(task)
    return Settled(task if df is None else with_df(task, df), noise, solver)


def measure(task: Task) -> tuple[BoolArray | None, Noise]:
    """The outliers that a robust loss passes over, and the noise in the other values."""
    if task.counts is not None and task.pilot is not None:
        # Ties and jumps show best in the counts themselves.
        raw = Task(task.counts, task.weights / np.exp(task.pilot), task.times, task.settings)
        return None, replace(estimate_noise(raw), skewed=True)
    outliers = find_outliers(task.y) if task.settings.robust else None
    return outliers, estimate_noise(task if outliers is None else task.as_least_squares(outliers))


def weighted_by_noise(task: Task, profile: FloatArray | None, power: float) -> Task:
    """The task with less weight where the noise is louder, for a loss of this ``power``."""
    return task if profile is None else task.divided(divisors(task.settings, profile, power))


def _chosen(task: Task, outliers: BoolArray | None, noise: Noise) -> tuple[Task, Solver | None]:
    settings = task.settings
    if settings.huber and settings.threshold is None:
        deviation = np.sqrt(noise.variance / task.reading_weight)
        threshold = _HUBER * deviation or _NOMINAL * np.ptp(task.y[task.seen]) or 1.0
        task = task.changed(threshold=float(threshold))
    profile, noise = noise.profile, left_over(noise, settings)
    weighted = weighted_by_noise(task, profile, 2)
    if settings.follows_noise:
        task = weighted if settings.power == 2 else weighted_by_noise(task, profile, settings.power)
    if settings.order and not (settings.automatic or settings.adaptive):
        return task, None
    choice = _choice(weighted.as_least_squares(outliers), noise)
    if task.counts is not None and noise.variance:
        # The choice was made about a rough level, and is made again about its own fit.
        level = solver_for(_of_kind(weighted, choice)).penalised(choice.penalty).x
        choice = _choice(weighted.linearised(level), noise)
    task = _of_kind(task, choice)
    if settings.automatic:
        return with_amount(task, choice, noise), choice.solver if choice.task is task else None
    return with_robust_weights(task, noise) if settings.reweighted else task, None


def _of_kind(task: Task, choice: Choice) -> Task:
    """The task with the order, the norm and the adaptive weights of a choice."""
    chosen = choice.task
    if chosen is task:
        return task
    task = task.changed(order=chosen.settings.order, norm=chosen.settings.norm)
    return replace(task, variation_weights=chosen.variation_weights)


def _choice(task: Task, noise: Noise) -> Choice:
    """The choice for a least-squares task, before its residuals are checked."""
    settings, df = task.settings, wanted_df(task)
    # The flattest fit of each order has that many degrees of freedom.
    orders = [settings.order] if settings.order else [1, 2, 3][: max(int(min(df or 3, 3)), 1)]
    if settings.adaptive and noise.variance:
        return likeliest(task, noise, orders)
    if settings.order:
        return least_error(task, noise)
    norm = settings.norm or 1.0
    choices = [least_error(task.changed(order=order, norm=norm), noise) for order in orders]
    if noise.variance:
        unit = noise.absorbed(1, task.count)
        costs = [each.risk + _ORDER_RISK * unit * at for at, each in enumerate(choices)]
    else:
        # Without noise, the simplest description is the one with the fewest knots.
        exact = (solver_for(each.task.changed(norm=1.0)).penalised(0.0) for each in choices)
        costs = [fit.knots.size + _ORDER_KNOTS * at for at, fit in enumerate(exact)]
    return choices[int(np.argmin(costs))]
