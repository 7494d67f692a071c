"""Several quantiles that do not cross.

The one nearest the median is fitted first. Each of the others is the best fit that stays on its own
side of its inner neighbour, so it keeps its order, its amount and its proof.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import optsmooth.smoothing.results.describe as describe
from optsmooth.plotting.report import Report, Reportable
from optsmooth.smoothing.fitted import Fitted, fit_inputs
from optsmooth.smoothing.inputs import Inputs
from optsmooth.smoothing.results.smoothing_results import SmoothingResults
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.solvers.dispatch import solve
from optsmooth.smoothing.task import PlainFit
from optsmooth.smoothing.transforming import OtherData

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


def fit_quantiles(
    inputs: Inputs, settings: dict[float, Settings], call: str
) -> dict[float, Fitted]:
    """The fit of each quantile under its settings, in the order given."""
    rising = sorted(settings)
    middle = int(np.argmin(np.abs(np.array(rising) - 0.5)))
    fits = {share: fit_inputs(inputs.under(own), call) for share, own in settings.items()}
    for outward, sign in ((rising[middle:], 1), (rising[middle::-1], -1)):
        for inner, outer in pairwise(outward):
            fits[outer] = _beyond(fits[outer], fits[inner].fit.x, sign)
    return fits


def _beyond(fitted: Fitted, limit: np.ndarray, sign: int) -> Fitted:
    """The fit, kept above ``limit`` if ``sign`` is positive, and otherwise below it."""
    fit = fitted.fit
    crosses = sign * (fit.x - limit) < 0
    if not crosses.any():
        return fitted
    if fitted.given.one_sided:
        # Each output has a fit of its own, of which nothing else is seen.
        x = np.where(crosses, limit, fit.x)
        return replace(fitted, fit=PlainFit(x, fit.penalty, fit.knots, fit.sizes, fit.df, fit.gap))
    task = replace(fitted.task, floor=limit) if sign > 0 else replace(fitted.task, ceiling=limit)
    return replace(fitted, task=task, fit=solve(task))


class QuantileResults(Reportable):
    """The fits of a list of quantiles. :meth:`OptimalSmoother.fit` makes it, and it is read-only.

    ``results[0.9]`` is the :class:`SmoothingResults` of one quantile, with its amount and changes.

    Examples
    --------
    >>> from optsmooth import OptimalSmoother
    >>> results = OptimalSmoother(budget=0, quantile=[0.1, 0.9]).fit(pd.Series([3, 1, 2]))
    >>> results.smoothed.iloc[0].round(6).to_dict()
    {0.1: 1.0, 0.9: 3.0}
    """

    __slots__ = ("_fits",)

    def __init__(self, fits: dict[float, Fitted]) -> None:
        self._fits = fits

    def __getitem__(self, quantile: float) -> SmoothingResults:
        return SmoothingResults(self._fits[quantile])

    @property
    def quantiles(self) -> tuple[float, ...]:
        """The quantiles, in the order of the columns."""
        return tuple(self._fits)

    @property
    def observed(self) -> Any:
        """The data."""
        return self[self.quantiles[0]].observed

    @property
    def smoothed(self) -> Any:
        """A column for each quantile: a DataFrame for a Series, and otherwise an array."""
        return self._columns([self[share].smoothed for share in self._fits])

    fittedvalues = smoothed

    @property
    def resid(self) -> Any:
        """The data less each fit."""
        return self._columns([self[share].resid for share in self._fits])

    @property
    def nobs(self) -> int:
        """The number of values that count in the fits."""
        return self[self.quantiles[0]].nobs

    @property
    def order(self) -> int:
        """The order of the differences, as given or chosen."""
        return self[self.quantiles[0]].order

    @property
    def objective(self) -> float:
        """The sum of the quantiles' minimised values."""
        return sum(self[share].objective for share in self._fits)

    @property
    def gap(self) -> float:
        """The largest of the quantiles' gaps."""
        return max(self[share].gap for share in self._fits)

    @property
    def noise(self) -> Any:
        """The standard deviation of the noise in each value, as the most central fit has it."""
        return self[min(self._fits, key=lambda share: abs(share - 0.5))].noise

    def predict(self, at: Any = None) -> Any:
        """Each quantile at any dates or positions, as in :meth:`SmoothingResults.predict`.

        Lines that would cross beyond the ends are put back in order.
        """
        labels = at if at is None or pd.api.types.is_list_like(at) else [at]
        table = self._columns([self[share].predict(labels) for share in self._fits])
        table[:] = np.sort(table, axis=1)[:, np.argsort(np.argsort(self.quantiles))]
        return table

    def derivative(self, n: int = 1, per: Any = None) -> Any:
        """The slope or the second derivative of each quantile."""
        return self._columns([self[share].derivative(n, per) for share in self._fits])

    def conf_int(self, alpha: float = 0.05, derivative: int = 0, *, per: Any = None) -> Any:
        """The ``lower`` and ``upper`` limits of each quantile, side by side."""
        bands = {share: self[share].conf_int(alpha, derivative, per=per) for share in self._fits}
        if isinstance(bands[self.quantiles[0]], np.ndarray):
            return np.hstack(list(bands.values()))
        return pd.concat(bands, axis=1, names=["quantile", None])

    def transform(self, new: Any, *, weights: Any = None) -> Any:
        """Follow the same quantiles of other data, with the fitted order and penalties."""
        first = self._fits[self.quantiles[0]]
        other = OtherData.checked(new, weights, first)
        settings = {share: other.settings(each) for share, each in self._fits.items()}
        fits = fit_quantiles(other.part, settings, first.call)
        return self._columns([other.smoothed(each) for each in fits.values()])

    def summary(self) -> Summary:
        """Each quantile's amount and the share of the data below it, in statsmodels' style."""
        return describe.summarise_quantiles(self._fits)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the data and the fits, on ``ax`` or a new figure. Returns the figure."""
        return describe.plot_several(self._fits, ax)

    def _columns(self, columns: list[Any]) -> Any:
        table = np.column_stack(columns)
        if not isinstance(columns[0], pd.Series):
            return table
        return pd.DataFrame(table, columns[0].index, pd.Index(self.quantiles, name="quantile"))

    def _describe(self) -> Report:
        return describe.report_quantiles(self._fits)

    def _findings(self) -> list[str]:
        report = self._describe()
        return [*report.findings, *report.warnings]

    def _overview(self) -> dict[str, Any]:
        return {"nobs": self.nobs, "order": self.order, "gap": self.gap}

    def __repr__(self) -> str:
        return f"<QuantileResults: {self.nobs} values, quantiles {list(self._fits)}>"
