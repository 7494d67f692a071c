"""Fits at many amounts, to choose among."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.plotting.smoothing import plot_path
from optsmooth.smoothing.automatic.choices import settle
from optsmooth.smoothing.fitted import Fitted
from optsmooth.smoothing.inputs import Inputs
from optsmooth.smoothing.settings import AMOUNTS
from optsmooth.smoothing.solvers.dispatch import solve, solver_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SmoothingPath:
    """Two-sided fits from the flattest to nearly the data. :meth:`OptimalSmoother.path` makes it.

    Attributes
    ----------
    table : DataFrame
        A row for each amount, with ``keep``, ``budget``, ``penalty``, ``changes``, ``df_model``
        and ``rms``, the root mean square of the residuals.
    fits : DataFrame
        The smoothed series in time order, with a column for each row of ``table``.
    automatic : float
        The ``keep`` that the data would choose.
    """

    table: pd.DataFrame
    fits: pd.DataFrame
    automatic: float
    _observed: pd.Series
    _steps: bool

    def __init__(self, inputs: Inputs, steps: int) -> None:
        if not isinstance(steps, Integral) or not 2 <= steps <= 1000:
            raise InputError(f"steps must be a whole number from 2 to 1000, not {steps!r}.")
        free = dict.fromkeys(AMOUNTS)
        given = replace(inputs.task, windows=None).changed(one_sided=False, **free)
        best = settle(given).task
        # A stated amount is fitted without the weights of the noise, and each row must repeat.
        kind = {name: getattr(best.settings, name) for name in ("order", "norm", "threshold")}
        task = settle(given.changed(keep=1.0, **kind)).task
        solver, whole = solver_for(task), task.variation(task.filled)
        least = task.settings.least_budget
        chosen = task.variation(solve(best.changed(debias=False)).x)
        self.automatic = chosen / whole if whole else 1.0
        lowest = max(min(self.automatic / 30, 0.03), 0.03 / task.y.size**task.settings.order)
        budgets = least + (whole - least) * np.append(0.0, np.geomspace(lowest, 0.9, steps - 1))
        rows, columns = [], []
        for budget in np.maximum(budgets, least):
            fit = solver.within(float(budget))
            fit = solver.debiased(fit, fit.knots) if task.settings.debias else fit
            curve = Fitted(inputs, task, None, fit, "").curve
            rms = np.sqrt(np.mean(inputs.task.residuals(curve) ** 2))
            keep = budget / whole if whole else 1.0
            rows.append((keep, budget, fit.penalty, fit.knots.size, fit.df, rms))
            columns.append(curve)
        names = ["keep", "budget", "penalty", "changes", "df_model", "rms"]
        self.table = pd.DataFrame(rows, columns=names)
        self.fits = pd.DataFrame(np.column_stack(columns), index=inputs.dates)
        self._observed = inputs.data.timeline(inputs.data.values)
        self._steps = task.settings.order == 1 and task.settings.norm == 1

    def plot(self) -> Figure:
        """Draw three of the fits, and how the residuals fall as more variation is kept."""
        return plot_path(self._observed, self.fits, self.table, self.automatic, steps=self._steps)
