"""What a smoother's fit returns."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import optsmooth.smoothing.results.describe as describe
from optsmooth.errors import InputError
from optsmooth.plotting.report import Report, Reportable
from optsmooth.projection.arrays import as_flag, as_number
from optsmooth.series.progress import showing_fit
from optsmooth.smoothing.axis import as_span
from optsmooth.smoothing.curve.function import Curve
from optsmooth.smoothing.fitted import Fitted, fit_inputs
from optsmooth.smoothing.transforming import OtherData

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class SmoothingResults(Reportable):
    """A smoothed series. :meth:`OptimalSmoother.fit` makes it, and it is read-only.

    Series come back in the form in which the data came: an array for a list or an array, and a
    Series on the caller's index for a Series.
    """

    __slots__ = ("_curve", "_fitted")

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self._curve = fitted, Curve(fitted)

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
    def norm(self) -> float:
        """The norm of the differences, as given or chosen."""
        return self._fitted.task.settings.norm

    @property
    def noise(self) -> Any:
        """The standard deviation of the noise in each value, in the units of the data.

        The automatic choices and the bands assume it. It is zero if no noise was found.
        """
        return self._fitted.inputs.data.wrap(self._curve.noise_by_value())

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
        ``norm=1``, and for one-sided fits, which change at every date. In a multiplicative fit,
        the sizes are those of the logarithm.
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

    def predict(self, at: Any = None) -> Any:
        """The curve at any dates or positions, or by default at those of the data.

        Beyond the ends it is carried on as a level, a line or a parabola, by its order.

        Parameters
        ----------
        at : label, or sequence of labels
            Dates for dated data, and numbers for a numeric index. Otherwise numbers are positions
            from 0, which may be fractions.

        Returns
        -------
        Series, array or float
            A Series on ``at`` if the data were a Series, and one number for one label.

        Examples
        --------
        >>> from optsmooth import OptimalSmoother
        >>> OptimalSmoother(order=2, budget=0).fit([1, 3, 5]).predict([0.5, 4]).round(9).tolist()
        [2.0, 9.0]
        """
        if at is None:
            return self.smoothed
        inputs = self._fitted.inputs
        original = inputs.data.original
        coded = inputs.axis.dated and original is not None and original.dtype.kind in "iuf"
        labels = inputs.axis.as_labels(at, coded)
        values = self._curve.at(inputs.axis.locate(labels))
        if not pd.api.types.is_list_like(at):
            return float(values[0])
        if original is None:
            return values
        labels = labels.rename(inputs.dates.name) if labels.names == [None] else labels
        return pd.Series(values, labels, name=inputs.data.name)

    def derivative(self, n: int = 1, per: Any = None) -> Any:
        """The curve's slope at each date, or its second derivative, in the units of the data.

        Parameters
        ----------
        n : {0, 1, 2}
        per : str, Timedelta or float, optional
            The unit of time, such as ``"365D"``. By default it is a step, the median spacing. A
            number is in the units of a numeric index, and otherwise in steps.

        Examples
        --------
        >>> from optsmooth import OptimalSmoother
        >>> sales = pd.Series([1, 3, 5], pd.date_range("2024-01-01", periods=3))
        >>> OptimalSmoother(order=2, budget=0).fit(sales).derivative(per="7D").round(9).tolist()
        [14.0, 14.0, 14.0]
        """
        inputs, unit = self._fitted.inputs, self._unit(n, "n", per)
        return inputs.data.wrap(inputs.by_row(unit * self._curve.derivative(n)))

    def conf_int(self, alpha: float = 0.05, derivative: int = 0, *, per: Any = None) -> Any:
        """Pointwise limits for the curve or a derivative, at confidence 1 − ``alpha``.

        They allow for the bias of smoothing, and for noise that is autocorrelated or changes with
        time. ``derivative`` and ``per`` are as in :meth:`derivative`.

        Returns
        -------
        DataFrame or array
            The columns ``lower`` and ``upper``, as a DataFrame if the data were a Series.
        """
        if not 0 < as_number(alpha, "alpha") < 1:
            raise InputError(f"alpha must lie strictly between 0 and 1, not {alpha:g}.")
        inputs, unit = self._fitted.inputs, self._unit(derivative, "derivative", per)
        limits = (unit * self._curve.band(alpha, derivative))[:: 1 if unit > 0 else -1]
        table = inputs.data.restore(inputs.by_row(np.ascontiguousarray(limits.T)))
        if inputs.data.original is None:
            return table
        return pd.DataFrame(table, inputs.data.original, ["lower", "upper"])

    def _unit(self, n: Any, name: str, per: Any) -> float:
        """The factor that takes derivative ``n`` from steps to spans of ``per``."""
        if isinstance(n, bool) or not isinstance(n, Integral) or n not in (0, 1, 2):
            raise InputError(f"{name} must be 0, 1 or 2, not {n!r}.")
        if per is None:
            return 1.0
        return self._fitted.inputs.axis.steps_in(as_span(per, "per"), "per") ** int(n)

    @showing_fit("Smoothing")
    def transform(self, new: Any, *, weights: Any = None) -> Any:
        """Smooth other data with the fitted order, norm and penalty.

        At another spacing, the penalty is converted so as to smooth over the same length of time.
        The empty rows of a finer grid are read off the curve. Weights that the fit learnt are
        learnt from the new data, and so are the dates of ``max_changes`` with ``debias``.
        """
        other = OtherData.checked(new, weights, self._fitted)
        inputs = other.part.under(other.settings(self._fitted))
        return other.smoothed(fit_inputs(inputs, self._fitted.call))

    def summary(self) -> Summary:
        """The settings, the amount, the breaks and the noise assumed, in statsmodels' style."""
        return describe.summarise(self._curve)

    def plot(self, ax: Axes | None = None, *, band: bool = True, derivative: int = 0) -> Figure:
        """Draw the data, the fit and the breaks, on ``ax`` or a new figure. Returns the figure.

        With ``band``, it has the 95% band, and marks where the slope is clearly not zero. With a
        ``derivative``, it has that and its band in place of the data and the fit.
        """
        self._unit(derivative, "derivative", None)
        return describe.plot(self._curve, ax, as_flag(band, "band"), derivative)

    def _describe(self) -> Report:
        return describe.report(self._curve)

    def _findings(self) -> list[str]:
        report = self._describe()
        return [*report.findings, *report.warnings]

    def _overview(self) -> dict[str, Any]:
        return describe.overview(self._fitted)

    def __repr__(self) -> str:
        return f"<SmoothingResults: {self.nobs} values, {describe.caption(self._fitted)}>"
