"""Forecasts of the observed series, with their intervals."""

from __future__ import annotations

import copy
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.plotting import seasonal as plots
from optsmooth.projection.arrays import FloatArray, as_number
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.later.stopping import Closure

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


def _bounds(adjustment: Adjustment) -> tuple[float, float]:
    """The adjusted series' bounds, as far as the data keep them too, and those of the scale."""
    own, scale, values = (
        adjustment.factors.constraints,
        adjustment.scale,
        adjustment.sample.data.values,
    )
    low = own.low if np.nanmin(values) >= own.low else -np.inf
    high = own.high if np.nanmax(values) <= own.high else np.inf
    return max(low, 0.0) if own.never_negative or scale.proportional else low, high


class Forecast:
    """What :meth:`SeasonalResults.get_forecast` returns, with the names that statsmodels uses.

    A fit of a list or an array gives arrays. In a multiplicative model the errors are normal in
    logarithms, so the forecast is the median, and the limits are not symmetric about it. For
    counts it is the mean, and the limits are those of a gamma distribution.
    """

    def __init__(
        self,
        adjustment: Adjustment,
        index: pd.Index,
        exog: pd.DataFrame | None,
        closure: Closure | None,
    ) -> None:
        self._adjustment, self._index = adjustment, index
        grid, factors = adjustment.sample.grid, adjustment.factors
        steps = grid.locate(index) if grid.dated else grid.size + np.arange(len(index))
        adjustment.warn(steps)
        # When the clocks go back, the first new hour can repeat the last step.
        level, variance = adjustment.outlook.project(np.maximum(steps - adjustment.outlook.step, 1))
        self._centre = level + factors.as_fitted(steps, exog)
        self._error = np.sqrt(variance)
        self._closure, self._bounds = closure, _bounds(adjustment)
        if (endless := ~np.isfinite(self._at(0))).any():
            raise InputError(
                f"After {int(endless.argmax()):,} steps, the forecast grows beyond any number. "
                "Forecast fewer steps."
            )

    def _at(self, deviations: float) -> FloatArray:
        """So many standard errors above the forecast, in the data's units."""
        with np.errstate(over="ignore"):
            values = self._adjustment.scale.quantile(self._centre, self._error, deviations)
        if self._closure and (self._closure.is_final or deviations < 0):
            # A closure may yet last, and a series that has stopped is not forecast to start again.
            values = np.zeros(values.size) if self._closure.is_final else np.minimum(values, 0.0)
        return np.clip(values, *self._bounds)

    def _moved(self, means: FloatArray) -> Forecast:
        """These forecasts with other means, and their intervals moved along."""
        moved = copy.copy(self)
        moved._centre = np.where(
            means == self._at(0), self._centre, self._adjustment.scale.link(means)
        )
        return moved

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
            errors = self._adjustment.scale.standard_error(self._at(0), self._error)
        return self._series(errors * (not (self._closure and self._closure.is_final)))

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
