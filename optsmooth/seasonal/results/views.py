"""The diagnostics and plots of a decomposition."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

import optsmooth.diagnostics as checks
from optsmooth.diagnostics.battery import run_checks
from optsmooth.diagnostics.check import as_frame
from optsmooth.errors import InputError
from optsmooth.plotting import seasonal as plots
from optsmooth.plotting.report import Reportable
from optsmooth.projection.arrays import as_number
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.results.calendar import clearest, natural_sizes
from optsmooth.series.periods import name_period, name_seasons

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Up to this many steps, refitting some forty times takes a few seconds at most.
_QUICK_REFITS = 600


class Views(Reportable):
    """The part of :class:`SeasonalResults` that judges and draws."""

    _adjustment: Adjustment
    _adjuster: Any
    _sums: Any

    def _comparable(self) -> Any:
        """The adjuster, with the choices that must not change between fits that are compared."""
        settings = {
            "periods": self._adjustment.sample.periods,
            "model": self._adjustment.scale.name,
            "label": self._adjustment.sample.grid.label,
        }
        return type(self._adjuster)(**copy.deepcopy(self._adjuster.get_params()) | settings)

    def _readjust(self, part: pd.Series) -> pd.Series:
        sample = self._adjustment.sample
        exog = None if sample.exog is None else sample.exog.loc[part.index]
        # The settings may name dates by the caller's own labels, such as 201501.
        rows = sample.data.index.isin(part.index)
        data = part.set_axis(sample.data.labels[rows]) if sample.grid.dated else part
        adjusted = self._comparable()._results(data, exog, strict=False).adjusted
        return adjusted.set_axis(part.index).mask(self._adjustment.set_aside[rows])

    def sliding_spans(self) -> checks.Stability:
        """How much the factors change when the span slides by a cycle at a time."""
        return checks.sliding_spans(
            self._adjustment.timeline("observed"),
            self._readjust,
            self._adjustment.sample.periods[-1],
        )

    def revisions(self, last: int = 36) -> checks.Stability:
        """How each of the ``last`` adjusted values changed between its first estimate and now."""
        return checks.revisions(
            self._adjustment.timeline("observed"),
            self._readjust,
            self._adjustment.sample.periods[-1],
            last=last,
        )

    @cached_property
    def _stability(self) -> dict[str, checks.Stability]:
        found = {}
        for name, run in (("sliding spans", self.sliding_spans), ("revisions", self.revisions)):
            try:
                found[name] = run()
            except InputError:
                continue  # The series is too short for this check.
        return found

    def diagnostics(self, stability: bool | Literal["auto"] = "auto") -> pd.DataFrame:
        """A row for each check, with its ``statistic``, ``pvalue``, ``passed`` and ``verdict``.

        The tests see the series without its events, disturbances and excluded spans. ``stability``
        adds sliding spans and revisions, which refit about forty times: by default, only up to 600
        steps.
        """
        adjustment = self._adjustment
        parts, periods = adjustment.factors.parts, adjustment.sample.periods
        surprises = adjustment.cleaned("resid") if parts.innovations is None else parts.innovations
        found = run_checks(adjustment.cleaned("adjusted"), adjustment.cleaned("observed"), periods)
        found += [
            checks.ljung_box(np.asarray(surprises), lags=min(2 * round(periods[0]), 48)),
            *adjustment.strength(),
        ]
        quick = adjustment.sample.grid.size <= _QUICK_REFITS and bool(parts.patterns)
        if quick if stability == "auto" else stability:
            found += [each.check for each in self._stability.values()]
        return as_frame(found)

    def plot(
        self,
        observed: bool = True,
        seasonal: bool = True,
        trend: bool = True,
        resid: bool = True,
        weights: bool = False,
        *,
        figure: Figure | None = None,
    ) -> Figure:
        """Draw the decomposition with its events, on ``figure`` or a new one, and return that."""
        adjustment = self._adjustment
        wanted = {"observed": observed, "trend": trend, "seasonal": seasonal, "resid": resid}
        panels: dict[str, pd.Series] = {}
        for name in filter(wanted.get, wanted):
            if name == "seasonal" and len(adjustment.factors.parts.patterns) > 1:
                panels |= self._seasonal_panels()
            else:
                panels[name] = adjustment.timeline(name)
        if weights:
            panels["weights"] = adjustment.sample.data.timeline(adjustment.rows.weights)
        if not panels:
            raise InputError("Nothing is left to plot. Keep at least one panel.")
        return plots.plot_decomposition(
            panels,
            adjustment.timeline("adjusted"),
            adjustment.rows.events,
            adjustment.disturbances(),
            adjustment.scale.in_ratios,
            figure,
        )

    def _seasonal_panels(self) -> dict[str, pd.Series]:
        """Each pattern, and the calendar. Drawn as one, the shortest would hide the others."""
        adjustment = self._adjustment
        sample, patterns = adjustment.sample, adjustment.factors.parts.patterns
        pieces = list(adjustment.rows.removed.values())
        split = {
            name_period(sample.grid, each.period): pieces[at] for at, each in enumerate(patterns)
        }
        if len(pieces) > len(patterns):
            split["calendar"] = np.sum(pieces[len(patterns) :], axis=0)
        return {
            name: sample.data.timeline(adjustment.scale.factor(each))
            for name, each in split.items()
        }

    def plot_adjusted(self, ax: Axes | None = None) -> Figure:
        """Draw the data and the adjusted series with its 95% band, and return the figure."""
        adjustment = self._adjustment
        return plots.plot_adjusted(
            adjustment.timeline("observed"),
            adjustment.timeline("adjusted"),
            adjustment.band("adjusted", 1.96),
            adjustment.disturbances(),
            ax,
        )

    def plot_subseries(self, ax: Axes | None = None) -> Figure:
        """Draw each season of the shortest period across the cycles, and return the figure."""
        adjustment = self._adjustment
        sample, patterns = adjustment.sample, adjustment.factors.parts.patterns
        pattern = (
            next(iter(adjustment.rows.removed.values()))
            if patterns
            else np.zeros(sample.steps.size)
        )
        names, first = name_seasons(sample.grid, sample.periods[0])
        points = adjustment.scale.factor(pattern + adjustment.cleaned("resid").to_numpy())
        return plots.plot_subseries(
            sample.steps + first,
            sample.periods[0],
            points,
            adjustment.scale.factor(pattern),
            names,
            ax,
        )

    def plot_spectrum(self, ax: Axes | None = None) -> Figure:
        """Draw the spectrum of the changes before and after adjustment, and return the figure."""
        before, after = (
            checks.spectrum(self._adjustment.cleaned(name)) for name in ("observed", "adjusted")
        )
        return plots.plot_spectrum(before, after, self._adjustment.sample.periods[0], ax)

    def plot_calendar(self, ax: Axes | None = None, most: int = 25) -> Figure:
        """Draw the ``most`` clearest calendar effects with 95% limits, and return the figure."""
        table = natural_sizes(self._adjustment)
        if table.empty:
            raise InputError("No calendar effect was removed, so there is none to plot.")
        shown = clearest(table, int(as_number(most, "most", 1, 1000)))
        return plots.plot_calendar(shown, self._adjustment.scale.in_ratios, ax)

    def plot_revisions(self, ax: Axes | None = None, last: int = 36) -> Figure:
        """Draw the first estimate of each late value beside today's, and return the figure."""
        known = vars(self).get("_stability", {}).get("revisions") if last == 36 else None
        return plots.plot_revisions(
            (known or self.revisions(last)).table, self._adjustment.sample.data.name, ax
        )
