"""Poisson's deviance in the logarithm of the fit, by Newton's method.

Each step is a weighted least-squares problem with the task's own variation and limits, which
another solver takes. Its multipliers are feasible for the deviance too, and so give the proof.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from optsmooth.errors import ConvergenceError
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.banded.problem import NEGLIGIBLE
from optsmooth.smoothing.task import Fit, PlainFit, Solver, Task, Trial, trial_of

_MOST_STEPS, _MOST_HALVINGS = 100, 40
# Newton's method stops at the first gap, and must reach the second.
_TOLERANCE, _PROVED = 1e-11, 1e-6


class DevianceSolver:
    """The solver of a task with ``counts``. ``solver_for`` gives that of a least-squares task."""

    def __init__(self, task: Task, solver_for: Callable[[Task], Solver]) -> None:
        self.task, self._solver_for = task, solver_for

    def within(self, radius: float) -> Fit:
        return self._newton(lambda solver: solver.within(radius), 0.0)

    def penalised(self, penalty: float) -> Fit:
        return self._newton(lambda solver: solver.penalised(penalty), penalty)

    def trial(self, penalty: float) -> Trial:
        return trial_of(self.task, self.penalised(penalty))

    def debiased(self, fit: Fit, knots: IntArray) -> Fit:
        if fit.penalty == 0:
            return fit
        return self._newton(lambda solver: solver.debiased(fit, knots), 0.0)

    def _newton(self, solve: Callable[[Solver], Fit], penalty: float) -> Fit:
        task = self.task

        def price(x: FloatArray) -> float:
            return task.roughness(x) * penalty if 0 < penalty < np.inf else 0.0

        # The fit to the plain logarithms is within every limit, and so is every later point.
        x = solve(self._solver_for(task.first_guess())).x
        for _ in range(_MOST_STEPS):
            working = task.linearised(x)
            fit = solve(self._solver_for(working))
            cost = price(fit.x)
            objective = task.loss(fit.x) + cost
            own, inherited = self._slack(working, x, fit.x), fit.gap * (working.loss(fit.x) + cost)
            own, gap = (each / (objective + NEGLIGIBLE) for each in (own, own + inherited))
            if own < _TOLERANCE:
                break
            before, trial = task.loss(x) + price(x), fit.x
            for _ in range(_MOST_HALVINGS):
                if objective <= before * (1 + _PROVED):
                    break
                trial = (x + trial) / 2
                objective = task.loss(trial) + price(trial)
            x = trial
        if not own <= _PROVED:
            raise ConvergenceError(
                f"The multiplicative fit could be proved only to a gap of {gap:.1e}, because its "
                "levels differ by more than floats can weigh. Try a lower order."
            )
        return PlainFit(fit.x, fit.penalty, fit.knots, fit.sizes, fit.df, float(gap))

    def _slack(self, working: Task, before: FloatArray, after: FloatArray) -> float:
        """The Fenchel-Young gap of the deviance, under the forces of the least-squares step."""
        from scipy.special import kl_div

        seen, weights = self.task.seen, self.task.seen_weights
        with np.errstate(over="ignore", invalid="ignore"):
            curvature = working.seen_weights / weights
            implied = np.exp(before[seen]) + curvature * (after - before)[seen]
            # No mean is negative, so that part of a force is charged over the range of the fit.
            spare = np.maximum(-implied, 0.0)
            return float(
                weights @ (kl_div(implied + spare, np.exp(after[seen])) + spare * np.ptp(after))
            )
