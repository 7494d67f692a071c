"""From a task whose amount is set to its fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.mnorm.path import VariationPath
from optsmooth.series.progress import announce
from optsmooth.smoothing.noise import find_outliers
from optsmooth.smoothing.solvers.deviance import DevianceSolver
from optsmooth.smoothing.solvers.general import GeneralSolver
from optsmooth.smoothing.solvers.placement import place_knots
from optsmooth.smoothing.solvers.squares import SquaresSolver
from optsmooth.smoothing.solvers.steps import StepSolver
from optsmooth.smoothing.task import Fit, Solver, Task


def solver_for(task: Task) -> Solver:
    """The quickest solver that can take the task."""
    settings = task.settings
    if task.counts is not None:
        return DevianceSolver(task, solver_for)
    if settings.plain_steps:
        return StepSolver(task)
    linear = settings.least_squares and settings.norm == 2
    return SquaresSolver(task) if linear else GeneralSolver(task)


def solve(task: Task, solver: Solver | None = None) -> Fit:
    """The fit at the amount in the task's settings. A ``solver`` may be of any other amount."""
    announce("solving")
    settings, solver = task.settings, solver or solver_for(task)
    if settings.penalty is not None:
        fit = solver.penalised(settings.penalty)
    elif settings.max_changes is not None:
        fit = _with_changes(solver, settings.max_changes)
    elif settings.keep is not None:
        fit = solver.within(settings.keep * task.variation(task.filled))
    else:
        assert settings.budget is not None
        fit = solver.within(settings.budget)
    if not settings.debias:
        return fit
    refit = solver.debiased(fit, fit.knots)
    if not (settings.max_changes and fit.penalty):
        return refit
    # Least squares proposes dates, and the task's own loss decides between the two sets.
    clean = task.as_least_squares(find_outliers(task.y) if settings.robust else None)
    if settings.shape or settings.bounded:
        clean = replace(clean, y=np.where(clean.seen, solver_for(clean).penalised(0.0).x, np.nan))
    placed = solver.debiased(fit, place_knots(clean, fit.knots, settings.max_changes))
    return min(placed, refit, key=lambda each: task.loss(each.x))


def _with_changes(solver: Solver, most: int) -> Fit:
    """The least smoothed fit that has at most ``most`` knots."""
    loose = solver.penalised(0.0)
    if loose.knots.size <= most:
        return loose
    if isinstance(solver, StepSolver):
        path = VariationPath(solver.chain)
        for penalty in path.penalties[path.jumps <= most + solver.chain.anchored]:
            fit = solver.penalised(penalty * (1 + 1e-9))
            if fit.knots.size <= most:
                return fit
    # Knots can come and go, so this finds a penalty at which their number first passes the limit.
    best = solver.within(solver.task.settings.least_budget)
    high, low = best.penalty * (1 + 1e-6), 0.0
    for _ in range(80):
        if not 0 < high < np.inf or high < low * 1.002:
            break
        penalty = np.sqrt(high * low) or high / 4
        fit = solver.penalised(penalty)
        if fit.knots.size <= most:
            best, high = fit, penalty
        else:
            low = penalty
    return best
