"""Forecasts of the observed series, with their intervals."""

from __future__ import annotations

from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.plotting import seasonal as plots
from optsmooth.projection.arrays import FloatArray, as_number
from optsmooth.seasonal.fitted.adjustment import Adjustment

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The plot shows this many horizons of the past, and at least this many of the shortest cycle.
_HORIZONS_SHOWN, _CYCLES_SHOWN = 3, 4


def normal_deviations(alpha: Any) -> float:
    """How many standard errors a limit at confidence 1 − alpha is from the estimate."""
    if as_number(alpha, "alpha", 0, 1) in (0, 1):
        raise InputError(f"alpha must lie strictly between 0 and 1, not {alpha}.")
    return -NormalDist().inv_cdf(alpha / 2)


class Forecast:
    """What :meth:`SeasonalResults.get_forecast` returns, with the names that statsmodels uses.

    A fit of a list or an array gives arrays. In a multiplicative model the errors are normal in
    logarithms, so the forecast is the median, and the limits are not symmetric about it. For
    counts it is the mean, and the limits are those of a gamma distribution.
    """

    def __init__(self, adjustment: Adjustment, index: pd.Index, exog: pd.DataFrame | None) -> None:
        self._adjustment, self._index = adjustment, index
        grid, factors = adjustment.sample.grid, adjustment.factors
        steps = grid.locate(index) if grid.dated else grid.size + np.arange(len(index))
        factors.warn(steps)
        # When the clocks go back, the first new hour can repeat the last step.
        level, variance = adjustment.outlook.project(np.maximum(steps - adjustment.outlook.step, 1))
        self._centre = level + factors.as_fitted(steps, exog)
        self._error = np.sqrt(variance)
        # A series that has stopped has no trend, and is not forecast to start again.
        last = adjustment.sample.published - 1
        self._has_stopped = not any(adjustment.series[name][last] for name in ("observed", "trend"))
        if (endless := ~np.isfinite(self._at(0))).any():
            raise InputError(
                f"After {int(endless.argmax()):,} steps, the forecast grows beyond any number. "
                "Forecast fewer steps."
            )

    def _at(self, deviations: float) -> FloatArray:
        """So many standard errors above the forecast, in the data's units."""
        with np.errstate(over="ignore"):
            values = self._adjustment.scale.quantile(self._centre, self._error, deviations)
        return self._adjustment.factors.constraints.restorable(values) * (not self._has_stopped)

    def _series(self, values: FloatArray) -> Any:
        data = self._adjustment.sample.data
        return values if data.original is None else pd.Series(values, self._index, name=data.name)

    @property
    def predicted_mean(self) -> Any:
        """The forecasts."""
        return self._series(self._at(0))

    @property
    def se_mean(self) -> Any:
        """Their standard errors, to first order unless the model is additive."""
        with np.errstate(over="ignore"):
            return self._series(self._adjustment.scale.standard_error(self._at(0), self._error))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The ``lower`` and ``upper`` limits that hold a future value with chance 1 − alpha."""
        deviations = normal_deviations(alpha)
        limits = np.column_stack([self._at(-deviations), self._at(deviations)])
        if self._adjustment.sample.data.original is None:
            return limits
        return pd.DataFrame(limits, self._index, ["lower", "upper"])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper`` at each date."""
        table = np.column_stack([self.predicted_mean, self.se_mean, self.conf_int(alpha)])
        return pd.DataFrame(
            table, self._index, ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        )

    def plot(self, ax: Axes | None = None, alpha: float = 0.05) -> Figure:
        """Draw the recent data and the forecasts in their band, and return the figure."""
        shortest = self._adjustment.sample.periods[0]
        shown = max(_HORIZONS_SHOWN * len(self._index), round(_CYCLES_SHOWN * shortest))
        return plots.plot_forecast(
            self._adjustment.timeline("observed").iloc[-shown:],
            pd.Series(self._at(0), self._index),
            np.asarray(self.conf_int(alpha)),
            f"{100 * (1 - alpha):g}% interval",
            ax,
        )

    def __repr__(self) -> str:
        return f"<Forecast: {len(self._index)} steps>"
