"""What a smoother's fit returns."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.plotting.report import Report, Reportable
from optsmooth.plotting.smoothing import plot_smoothing
from optsmooth.series.observations import Observations
from optsmooth.smoothing import describe
from optsmooth.smoothing.choices import settle
from optsmooth.smoothing.inputs import prepare
from optsmooth.smoothing.one_sided import fit_one_sided
from optsmooth.smoothing.solvers import solve
from optsmooth.smoothing.task import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class SmoothingResults(Reportable):
    """A smoothed series. :meth:`OptimalSmoother.fit` makes it, and it is read-only.

    Series come back in the form in which the data came: an array for a list or an array, and a
    Series on the caller's index for a Series.
    """

    __slots__ = ("_call", "_data", "_fit", "_given", "_noise", "_task")

    def __init__(self, data: Observations, task: Task, call: str) -> None:
        if task.settings.one_sided:
            settled, self._fit = fit_one_sided(task)
        else:
            settled = settle(task)
            self._fit = solve(settled.task)
        self._data, self._given, self._call = data, task.settings, call
        self._task, self._noise = settled.task, settled.noise

    @property
    def observed(self) -> Any:
        """The data."""
        return self._data.wrap(self._data.values)

    @property
    def smoothed(self) -> Any:
        """The fit, with missing values filled."""
        return self._data.wrap(self._fit.x)

    fittedvalues = smoothed

    @property
    def resid(self) -> Any:
        """The data less the fit."""
        return self._data.wrap(self._data.values - self._fit.x)

    @property
    def nobs(self) -> int:
        """The number of values that count in the fit."""
        return int(self._task.seen.sum())

    @property
    def order(self) -> int:
        """The order of the differences, as given or chosen."""
        return self._task.settings.order

    @property
    def threshold(self) -> float | None:
        """Where Huber's loss turns linear, or ``None`` under any other loss."""
        return self._task.settings.threshold

    @property
    def variation(self) -> float:
        """V of the fit. With ``debias`` or ``one_sided``, it can exceed the budget."""
        known = slice(int(np.isnan(self._fit.x).sum()), None)
        return self._task.select(known).variation(self._fit.x[known])

    @property
    def budget(self) -> float:
        """The budget that was given, or the one that gives the same fit."""
        settings, task = self._task.settings, self._task
        if settings.budget is not None:
            return settings.budget
        if settings.keep is not None:
            return settings.keep * task.variation(task.filled)
        if settings.debias or settings.one_sided:
            return task.variation(solve(task.changed(debias=False)).x)
        return self.variation

    @property
    def keep(self) -> float:
        """The budget as a share of the data's variation."""
        if self._task.settings.keep is not None:
            return self._task.settings.keep
        whole = self._task.variation(self._task.filled)
        return min(self.budget / whole, 1.0) if whole else 1.0

    @property
    def penalty(self) -> float:
        """The penalty that was given, or the one that gives the same fit."""
        return float(self._fit.penalty)

    @property
    def changes(self) -> pd.DataFrame:
        """The ``date`` and ``size`` of each jump (order 1), or change in slope or in curvature.

        A jump is dated by the first value at the new level. The table is empty unless
        ``norm=1``, and for one-sided fits, which change at every date.
        """
        return pd.DataFrame({"date": self._data.index[self._fit.knots], "size": self._fit.sizes})

    @property
    def df_model(self) -> float:
        """The degrees of freedom: the changes plus the order, or else the sum of leverages."""
        return self._fit.df

    @property
    def gap(self) -> float:
        """A relative bound on how far the fit is from optimal, proved by its multipliers."""
        return float(self._fit.gap)

    def transform(self, new: Any, *, weights: Any = None) -> Any:
        """Smooth other data with the fitted order and penalty."""
        amount: dict[str, Any] = {"keep": None, "budget": None, "max_changes": None}
        settings = replace(self._task.settings, penalty=self.penalty, **amount)
        return SmoothingResults(*prepare(new, weights, settings), self._call).smoothed

    def summary(self) -> Summary:
        """The settings, the amount and the largest changes, in statsmodels' style."""
        return describe.summarise(self)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the data and the fit, on ``ax`` or a new figure, and return the figure."""
        return plot_smoothing(
            self._data.timeline(self._data.values),
            self._data.timeline(self._fit.x),
            describe.caption(self),
            steps=self.order == 1 and self._task.settings.norm == 1,
            knots=self._fit.knots,
            ax=ax,
        )

    def _describe(self) -> Report:
        return describe.report(self)

    def _findings(self) -> list[str]:
        return list(describe.report(self).findings)

    def _overview(self) -> dict[str, Any]:
        return {
            "nobs": self.nobs,
            "order": self.order,
            "keep": self.keep,
            "penalty": self.penalty,
            "changes": self._fit.knots.size,
            "df_model": self.df_model,
            "gap": self.gap,
        }

    def __repr__(self) -> str:
        return f"<SmoothingResults: {self.nobs} values, {describe.caption(self)}>"
