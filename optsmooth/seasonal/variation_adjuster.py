"""Optimal smoothing applied directly to seasonal adjustment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import as_number
from optsmooth.seasonal.base import Adjuster
from optsmooth.seasonal.fitted.decomposition import Decomposition
from optsmooth.seasonal.fitting.choices import decompose
from optsmooth.seasonal.fitting.disturbances.departures import with_departures
from optsmooth.seasonal.scales import Scale
from optsmooth.seasonal.settings import check_disturbances
from optsmooth.series.sample import Sample


class VariationAdjuster(Adjuster):
    """The nearest trend plus seasonal whose variations fit their budgets.

    Calendar effects and regressors are fitted with them, under the same loss, and each change in
    the trend is an event. The budgets apply on the model's scale, such as to logarithms. One that
    is not given is measured on a pilot fit by :class:`SeasonalAdjuster`.

    Parameters
    ----------
    periods : float or sequence of float, optional
        As for :class:`SeasonalAdjuster`.
    trend_keep : float, optional
        The trend's Σ|Δx|, in differences of order ``order``, as a share of the data's. Zero gives
        a polynomial. By default, the pilot's level shifts are fitted beside the budget, and so are
        its spikes, shocks and disturbances unless ``loss`` is above 2.
    seasonal_keep : float, optional
        A pattern's Σ|s[t] − s[t − period]| as a share of the data's. Zero gives a fixed pattern.
        By default, the pattern of a long period is also no rougher than the pilot's.
    order : {1, 2, 3}
    loss : float
        The power of the residuals whose sum is least, from 1 to ``numpy.inf`` for the largest.
    model : {"auto", "additive", "multiplicative", "logit"}
    calendar : bool, "auto" or list
        As for :class:`SeasonalAdjuster`, but off by default.
    country, label, centre_exog, disturbances, annual_totals, bounds, frozen
        As for :class:`SeasonalAdjuster`.

    Examples
    --------
    >>> fixed = VariationAdjuster(4, trend_keep=0, seasonal_keep=0).fit([13, 9, 6, 12] * 3)
    >>> fixed.seasonal[:4].round(9).tolist()
    [3.0, -1.0, -4.0, 2.0]
    """

    _METHOD = "variation"
    _MOST_STEPS = 200_000
    _FITS_ZEROS = False

    def __init__(
        self,
        periods: float | Sequence[float] | None = None,
        *,
        trend_keep: float | None = None,
        seasonal_keep: float | None = None,
        order: int = 2,
        loss: float = 2,
        model: Literal["auto", "additive", "multiplicative", "logit"] = "auto",
        country: str | None = None,
        calendar: Any = False,
        label: Literal["auto", "start", "end"] = "auto",
        centre_exog: bool = False,
        disturbances: Literal["auto"] | bool = "auto",
        annual_totals: bool | str = False,
        bounds: Any = "auto",
        frozen: Any = None,
    ) -> None:
        self.periods = periods
        self.trend_keep = trend_keep
        self.seasonal_keep = seasonal_keep
        self.order = order
        self.loss = loss
        self.model = model
        self.country = country
        self.calendar = calendar
        self.label = label
        self.centre_exog = centre_exog
        self.disturbances = disturbances
        self.annual_totals = annual_totals
        self.bounds = bounds
        self.frozen = frozen

    def _checked(self) -> None:
        self._check_shared()
        for name in ("trend_keep", "seasonal_keep"):
            if getattr(self, name) is not None:
                as_number(getattr(self, name), name, 0, 1)
        if as_number(self.order, "order") not in (1, 2, 3):
            raise InputError(f"order must be one of (1, 2, 3), not {self.order!r}.")
        as_number(self.loss, "loss", 1)

    def _decompose(self, sample: Sample, scale: Scale | None, strict: bool) -> Decomposition:
        from optsmooth.seasonal.variation.fitting import Budgeted, Settings

        values = self._informing(sample)
        settings = Settings(self.trend_keep, self.seasonal_keep, int(self.order), float(self.loss))
        pilot = decompose(
            sample,
            values,
            scale,
            effects=self._effects(sample.grid),
            force=self.seasonal_keep is not None,
            fits_zeros=False,
            disturbances=settings.sets_aside and check_disturbances(self.disturbances),
            frozen=self.frozen,
        )
        if scale is not None and scale.name != pilot.scale.name:
            values = pilot.zeros.masked(values)[sample.steps]
            at = int(np.argmax(values <= 0))
            raise InputError(
                "VariationAdjuster's multiplicative model needs positive values, but the series is "
                f'{values[at]:g} at {sample.data.where(at)}. Use model="additive" or '
                "SeasonalAdjuster, or set that value to NaN."
            )
        parts = Budgeted(sample, pilot, settings).solve()
        return with_departures(parts, sample, values)
