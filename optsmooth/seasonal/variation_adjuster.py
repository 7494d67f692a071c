"""Optimal smoothing applied directly to seasonal adjustment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, as_number
from optsmooth.seasonal.base import Adjuster
from optsmooth.seasonal.results.factors import Factors
from optsmooth.seasonal.settings import check_model
from optsmooth.seasonal.structural import decompose
from optsmooth.series.periods import read_periods
from optsmooth.series.sample import Sample


def _cycle_variation(x: FloatArray, period: float) -> float:
    return float(np.abs(x[round(period) :] - x[: -round(period)]).sum())


class VariationAdjuster(Adjuster):
    """The nearest trend plus seasonal whose variations fit their budgets.

    It has no calendar effects and lists no events. The budgets apply to logarithms in a
    multiplicative model.

    Parameters
    ----------
    periods : float or sequence of float, optional
        As for :class:`SeasonalAdjuster`.
    trend_keep : float, optional
        The trend's Σ|Δx|, in differences of order ``order``, as a share of the data's. Zero gives
        a polynomial.
    seasonal_keep : float, optional
        A pattern's Σ|s[t] − s[t − period]| as a share of the data's. Zero gives a fixed pattern.
        By default, both budgets are the variations that :class:`SeasonalAdjuster` finds.
    order : {1, 2, 3}
    loss : {1, 2, numpy.inf}
    model : {"auto", "additive", "multiplicative"}

    Examples
    --------
    >>> fixed = VariationAdjuster(4, trend_keep=0, seasonal_keep=0).fit([13, 9, 6, 12] * 3)
    >>> fixed.seasonal[:4].round(9).tolist()
    [3.0, -1.0, -4.0, 2.0]
    """

    _MOST_STEPS = 20_000

    def __init__(
        self,
        periods: float | Sequence[float] | None = None,
        *,
        trend_keep: float | None = None,
        seasonal_keep: float | None = None,
        order: int = 2,
        loss: float = 2,
        model: Literal["auto", "additive", "multiplicative"] = "auto",
    ) -> None:
        self.periods = periods
        self.trend_keep = trend_keep
        self.seasonal_keep = seasonal_keep
        self.order = order
        self.loss = loss
        self.model = model

    def _checked(self) -> None:
        check_model(self.model)
        if self.periods is not None:
            read_periods(self.periods)
        for name in ("trend_keep", "seasonal_keep"):
            if getattr(self, name) is not None:
                as_number(getattr(self, name), name, 0, 1)
        for name, choices in (("order", (1, 2, 3)), ("loss", (1, 2, np.inf))):
            if as_number(getattr(self, name), name) not in choices:
                raise InputError(f"{name} must be one of {choices}, not {getattr(self, name)!r}.")

    def _factors(self, sample: Sample, strict: bool) -> Factors:
        from optsmooth.seasonal.variation.budgets import fit_within

        if sample.exog is not None:
            raise InputError("VariationAdjuster takes no regressors. Use SeasonalAdjuster.")
        values, order = sample.on_grid(sample.data.values), int(self.order)
        pilot = decompose(sample, values, self.model, force=self.seasonal_keep is not None)
        y, steps = np.log(values) if pilot.multiplicative else values, np.arange(values.size)
        seen, periods = ~np.isnan(y), tuple(pattern.period for pattern in pilot.patterns)
        filled = np.interp(steps, steps[seen], y[seen])
        wholes = np.array(
            [np.abs(np.diff(filled, order)).sum(), *(_cycle_variation(filled, p) for p in periods)]
        )
        budgets = np.array(
            [
                np.abs(np.diff(pilot.trend, order)).sum(),
                *(each.variation(y.size) for each in pilot.patterns),
            ]
        )
        keeps = [self.trend_keep, *[self.seasonal_keep] * len(periods)]
        budgets = np.array(
            [
                own if keep is None else keep * whole
                for own, keep, whole in zip(budgets, keeps, wholes, strict=True)
            ]
        )
        # A budget that is all rounding leaves the solver no room.
        budgets[budgets < 1e-9 * np.ptp(filled) + 1e-14 * np.abs(filled).sum()] = 0.0
        trend, patterns, gap = fit_within(
            y, periods, order, self.loss, budgets[0], budgets[1:].tolist()
        )
        # Under the pilot's model, a fit errs by the pilot's error and its distance from the pilot.
        away = sum(
            ours.at(steps) - theirs.at(steps)
            for ours, theirs in zip(patterns, pilot.patterns, strict=True)
        )
        variances = {
            "trend": pilot.variances["trend"] + (trend - pilot.trend) ** 2,
            "seasonal": pilot.variances["seasonal"] + np.square(away),
        }
        shares = budgets / np.where(wholes > 0, wholes, np.inf)
        amounts = {"trend_keep": shares[0], "seasonal_keep": shares[1:].max(initial=0)}
        amounts |= {"trend_budget": budgets[0], "seasonal_budget": budgets[1:].sum(), "gap": gap}
        fitted = replace(
            pilot,
            trend=trend,
            patterns=patterns,
            weights=seen * 1.0,
            events=[],
            variances=variances,
        )
        return Factors(
            replace(fitted, innovations=None, amounts={k: float(v) for k, v in amounts.items()})
        )
