"""What a smoother's fit returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

import optsmooth.smoothing.results.describe as describe
from optsmooth.plotting.report import Report, Reportable
from optsmooth.series.progress import showing_fit
from optsmooth.smoothing.fitted import Fitted, fit_inputs
from optsmooth.smoothing.inputs import prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class SmoothingResults(Reportable):
    """A smoothed series. :meth:`OptimalSmoother.fit` makes it, and it is read-only.

    Series come back in the form in which the data came: an array for a list or an array, and a
    Series on the caller's index for a Series.
    """

    __slots__ = ("_fitted",)

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    @property
    def observed(self) -> Any:
        """The data."""
        data = self._fitted.inputs.data
        return data.wrap(data.values)

    @property
    def smoothed(self) -> Any:
        """The fit, with missing values filled. Rows with the same date have the same value."""
        return self._fitted.inputs.data.wrap(self._fitted.values)

    fittedvalues = smoothed

    @property
    def resid(self) -> Any:
        """The data less the fit."""
        data = self._fitted.inputs.data
        return data.wrap(data.values - self._fitted.values)

    @property
    def nobs(self) -> int:
        """The number of values that count in the fit."""
        return self._fitted.nobs

    @property
    def order(self) -> int:
        """The order of the differences, as given or chosen."""
        return self._fitted.task.settings.order

    @property
    def threshold(self) -> float | None:
        """Where Huber's loss turns linear, or ``None`` under any other loss."""
        return self._fitted.task.settings.threshold

    @property
    def variation(self) -> float:
        """V of the fit. With ``debias`` or ``one_sided``, it can exceed the budget."""
        return self._fitted.variation

    @property
    def budget(self) -> float:
        """The budget that was given, or the one that gives the same fit."""
        return self._fitted.budget

    @property
    def keep(self) -> float:
        """The budget as a share of the data's variation."""
        return self._fitted.keep

    @property
    def penalty(self) -> float:
        """The penalty that was given, or the one that gives the same fit."""
        return float(self._fitted.fit.penalty)

    @property
    def objective(self) -> float:
        """The minimised value: the loss Σ w·|y − x|^p / p, plus any penalty's term.

        It is the loss alone with ``keep``, ``budget`` or ``debias``, and for an automatic amount
        under a power above 2. For ``one_sided``, it is that of the last date's problem.
        """
        return float(self._fitted.objective)

    @property
    def changes(self) -> pd.DataFrame:
        """The ``date`` and ``size`` of each jump (order 1), or change in slope or in curvature.

        A jump is dated by the first value at the new level. The table is empty unless
        ``norm=1``, and for one-sided fits, which change at every date.
        """
        return self._fitted.changes

    @property
    def df_model(self) -> float:
        """The degrees of freedom: the changes plus the order, or else the sum of leverages."""
        return self._fitted.fit.df

    @property
    def gap(self) -> float:
        """A relative bound on how far the fit is from optimal, proved by its multipliers."""
        return float(self._fitted.fit.gap)

    @showing_fit("Smoothing")
    def transform(self, new: Any, *, weights: Any = None) -> Any:
        """Smooth other data with the fitted order and penalty.

        Adaptive weights are learnt from the new data, and so are the dates of ``max_changes``
        with ``debias``.
        """
        inputs = prepare(new, weights, self._fitted.settings_for_other_data)
        return SmoothingResults(fit_inputs(inputs, self._fitted.call)).smoothed

    def summary(self) -> Summary:
        """The settings, the amount, the breaks and the noise assumed, in statsmodels' style."""
        return describe.summarise(self._fitted)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the data, the fit and the breaks, on ``ax`` or a new figure. Returns the figure."""
        return describe.plot(self._fitted, ax)

    def _describe(self) -> Report:
        return describe.report(self._fitted)

    def _findings(self) -> list[str]:
        report = self._describe()
        return [*report.findings, *report.warnings]

    def _overview(self) -> dict[str, Any]:
        return describe.overview(self._fitted)

    def __repr__(self) -> str:
        return f"<SmoothingResults: {self.nobs} values, {describe.caption(self._fitted)}>"
