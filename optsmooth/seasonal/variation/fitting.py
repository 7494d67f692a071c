"""From a pilot fit to the budgeted one: the budgets, the parts, and the decomposition."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from optsmooth.errors import ConvergenceError, warn
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.decomposition import Decomposition, Event, within
from optsmooth.seasonal.variation.budgets import fit_within
from optsmooth.seasonal.variation.changes import trend_events
from optsmooth.seasonal.variation.cycles import LONG, Cycles, hand_down
from optsmooth.seasonal.variation.patterns import PatternPart, table_like, table_within
from optsmooth.seasonal.variation.regressors import Regressors, shock_part
from optsmooth.seasonal.variation.trend import (
    Spline,
    Trend,
    finest_spacing,
    needed_spacing,
    pilot_budget,
    trend_within,
)
from optsmooth.series.progress import announce
from optsmooth.series.sample import Sample

# A budget below this share of the data's range is too small to be told from zero.
_LEAST_BUDGET = 1e-7
# A change that takes less than this share of the trend's budget is the solver's rounding.
_LEAST_CHANGE = 1e-6
# If the solver runs out of digits, the knots are set this many times as far apart.
_COARSER = 4
# With no more knots than this, the trend is not what exhausts them.
_FEWEST_KNOTS = 16


@dataclass(frozen=True)
class Settings:
    """The arguments of :class:`VariationAdjuster` that state the problem."""

    trend_keep: float | None
    seasonal_keep: float | None
    order: int
    loss: float

    @property
    def sets_aside(self) -> bool:
        """A given budget has nothing beside it, and a loss above 2 wants the worst errors in."""
        return self.trend_keep is None and self.loss <= 2


class Budgeted:
    """One series' problem. ``y`` is centred, and on the pilot's scale."""

    def __init__(self, sample: Sample, pilot: Decomposition, settings: Settings) -> None:
        self.pilot, self.settings = pilot, settings
        values = pilot.zeros.masked(sample.on_grid(sample.data.values))
        values = pilot.scale.link(values)
        self.steps, self.seen = np.arange(values.size), ~np.isnan(values)
        self.origin = float(np.nanmean(values))
        self.y = values - self.origin
        self.filled = np.interp(self.steps, self.steps[self.seen], self.y[self.seen])
        rounding = 1e-14 * values.size * abs(self.origin)
        self.least = _LEAST_BUDGET * (float(np.ptp(self.filled)) or 1.0) + rounding

        self.spikes = self._found("spike") if settings.sets_aside else []
        self.shocks = self._found("shock") if settings.sets_aside else []
        self.breaks = self._found("seasonal_break") if settings.seasonal_keep is None else []
        self.counted = self.seen & ~np.isin(self.steps, [each.step for each in self.spikes])
        self.counted &= ~within(pilot.disturbances, self.steps)
        self.pilot_patterns = [each.at(self.steps) for each in pilot.patterns]
        self.tables = [
            self._table(each.period, series)
            for each, series in zip(pilot.patterns, self.pilot_patterns, strict=True)
        ]
        self.regressors = [Regressors.of(each, sample) for each in pilot.regressions]
        self.removed = [each.part for each in self.tables] + [each.part for each in self.regressors]
        self.shock_part = shock_part(self.shocks, values.size)

    def _found(self, kind: str) -> list[Event]:
        return sorted(each for each in self.pilot.events if each.kind == kind)

    def _trend_variation(self) -> float:
        """The data's, of which ``trend_keep`` is a share."""
        return float(np.abs(np.diff(self.filled, self.settings.order)).sum())

    def _cycle_variation(self, period: float) -> float:
        """The data's, of which ``seasonal_keep`` is a share."""
        lag = round(period)
        return float(np.abs(self.filled[lag:] - self.filled[:-lag]).sum())

    def _table(self, period: float, pilot: FloatArray) -> PatternPart:
        keep, tables = self.settings.seasonal_keep, len(self.pilot.patterns)
        if keep is None:
            breaks = [each.step for each in self.breaks if period <= LONG]
            variance = float(np.median(self.pilot.variances["seasonal"]))
            return table_like(period, pilot, variance, breaks, tables, self.least)
        budget = keep * self._cycle_variation(period)
        return table_within(period, self.y.size, budget if budget > self.least else 0.0, tables)

    def _trend(self, spacing: int) -> Trend:
        keep, spline = self.settings.trend_keep, Spline(self.y.size, self.settings.order, spacing)
        if keep is None:
            budget = pilot_budget(self.pilot, spline) if spline.knots.size else 0.0
        else:
            budget = keep * self._trend_variation()
        if budget * spline.n ** (spline.order - 1) <= self.least:
            budget, spline = 0.0, replace(spline, spacing=spline.n)
        return trend_within(self.pilot, spline, budget, keep is None, self.least)

    def solve(self) -> Decomposition:
        """The nearest sum of the parts."""
        announce("fitting within the budgets")
        given, n = self.settings.trend_keep is not None, self.y.size
        first = finest_spacing(n) if given else needed_spacing(self.pilot, self.settings.order)
        y, spacing = np.where(self.counted, self.y, np.nan), first
        while True:
            try:
                trend = self._trend(spacing)
                parts = [trend.part, self.shock_part, *self.removed]
                fit = fit_within(y, parts, self.settings.loss)
                break
            except ConvergenceError:
                # The digits needed grow as the knots between two changes, to the power 2·order.
                if n < _FEWEST_KNOTS * _COARSER * spacing:
                    raise
                spacing *= _COARSER
        if given and spacing > first:
            warn(
                "The trend is too stiff to be proved optimal with a change allowed at any date, "
                f"so it may change only every {spacing} steps. A lower order avoids this."
            )
        return self._decomposition(trend, *fit)

    def _decomposition(
        self, trend: Trend, coefficients: list[FloatArray], gap: float
    ) -> Decomposition:
        own, shock_sizes, *rest = coefficients
        cells, sizes = rest[: len(self.tables)], rest[len(self.tables) :]
        patterns = [
            Cycles(table.layout, each.reshape(-1, table.layout.seasons))
            for table, each in zip(self.tables, cells, strict=True)
        ]
        regressions = [each.fitted(size) for each, size in zip(self.regressors, sizes, strict=True)]

        level = trend.part.design @ own
        seasonal = sum(part.design @ each for part, each in zip(self.removed, rest, strict=True))
        residual = self.y - level - seasonal - self.shock_part.design @ shock_sizes
        if self.settings.seasonal_keep is not None:
            hand_down(patterns)

        # Under the pilot's model, a fit errs by the pilot's error and its distance from the pilot.
        level += self.origin
        away = seasonal - sum(self.pilot_patterns)
        outlook = self.pilot.outlook
        for each, size in zip(self.regressors, sizes, strict=True):
            level -= each.medians @ (size / each.scales)
            # The pilot's level goes with the pilot's coefficients.
            outlook = outlook.raised(float(each.medians @ (each.pilot_sizes - size / each.scales)))
            away -= each.part.design @ (each.pilot_sizes * each.scales)
        variances = {
            "trend": self.pilot.variances["trend"] + (level - self.pilot.trend) ** 2,
            "seasonal": self.pilot.variances["seasonal"] + np.square(away),
        }

        events = self._trend_events(trend, own, residual)
        events += [_resized(each, residual[each.step]) for each in self.spikes]
        events += map(_resized, self.shocks, shock_sizes)
        events += self.breaks
        return replace(
            self.pilot,
            trend=level,
            patterns=patterns,
            weights=self.counted.astype(float),
            events=sorted(events),
            regressions=regressions,
            variances=variances,
            innovations=None,
            outlook=outlook,
            amounts=self._amounts(trend.whole_budget(own)) | {"gap": float(gap)},
        )

    def _trend_events(
        self, trend: Trend, coefficients: FloatArray, residual: FloatArray
    ) -> list[Event]:
        order, steps = self.settings.order, trend.spline.knots
        bends, jumps = trend.changes(coefficients)
        noise = max(float(np.sqrt(np.mean(residual[self.counted] ** 2))), self.least)
        least = max(_LEAST_CHANGE * trend.budget, self.least / self.y.size ** (order - 1))
        if order == 1:
            steps, bends = np.append(steps, trend.shifts), np.append(bends, jumps)
            return trend_events(steps, bends, order, self.seen, noise, least)
        shifts = map(_resized, self._found("shift"), jumps)
        events = trend_events(steps, bends, order, self.seen, noise, least)
        return events + [each for each in shifts if abs(each.size) > least]

    def _amounts(self, trend_budget: float) -> dict[str, float]:
        shares = [
            _share(each.budget, self._cycle_variation(each.layout.period)) for each in self.tables
        ]
        return {
            "trend_keep": _share(trend_budget, self._trend_variation()),
            "seasonal_keep": max(shares, default=0.0),
            "trend_budget": float(trend_budget),
            "seasonal_budget": float(sum(each.budget for each in self.tables)),
        }


def _share(budget: float, whole: float) -> float:
    return min(float(budget / whole), 1.0) if whole else 0.0


def _resized(event: Event, size: float) -> Event:
    """One of the pilot's events with the size fitted here, over the pilot's standard error."""
    error = abs(event.size / event.t)
    return event._replace(size=float(size), t=float(size / error))
