"""The diagnostics and plots of a decomposition."""

from __future__ import annotations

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
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.factors import Factors
from optsmooth.seasonal.ledger import Ledger
from optsmooth.seasonal.sample import Sample
from optsmooth.series.periods import name_period, name_seasons

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Up to this many steps, refitting some forty times takes a few seconds at most.
_QUICK_REFITS = 600


class Views(Reportable):
    """The part of :class:`SeasonalResults` that judges and draws."""

    _sample: Sample
    _factors: Factors
    _ledger: Ledger
    _adjuster: Any

    @property
    def _logs(self) -> bool:
        return self._factors.parts.multiplicative

    def _natural(self, values: FloatArray) -> FloatArray:
        return np.exp(values) if self._logs else values

    def _without(self, values: FloatArray, piece: FloatArray) -> FloatArray:
        return values / np.exp(piece) if self._logs else values - piece

    @cached_property
    def _series(self) -> dict[str, FloatArray]:
        ledger, observed = self._ledger, self._sample.data.values
        adjusted = self._without(observed, ledger.seasonal)
        parts = {"trend": self._natural(ledger.trend), "seasonal": self._natural(ledger.seasonal)}
        return {
            "observed": observed,
            "adjusted": adjusted,
            **parts,
            "resid": self._without(adjusted, ledger.trend),
        }

    def _timeline(self, name: str) -> pd.Series:
        return self._sample.data.timeline(self._series[name])

    def _band(self, component: str, reach: float) -> FloatArray:
        deviation = np.sqrt(self._ledger.variances["trend" if component == "trend" else "seasonal"])
        return self._without(self._series[component][:, None], np.outer(deviation, [reach, -reach]))

    def _frozen(self) -> Any:
        """The adjuster, with the choices that must not change between fits that are compared."""
        settings = {
            "periods": self._sample.periods,
            "model": "multiplicative" if self._logs else "additive",
        }
        return type(self._adjuster)(**self._adjuster.get_params() | settings)

    def _readjust(self, part: pd.Series) -> pd.Series:
        adjuster, exog = self._frozen(), self._sample.exog
        return adjuster._results(
            part, None if exog is None else exog.loc[part.index], strict=False
        ).adjusted

    def _cleaned(self, name: str) -> pd.Series:
        """A series without its events, which would swamp any test, and in logarithms if need be."""
        values = np.log(self._series[name]) if self._logs else self._series[name]
        kinds = ("spike", "shock") if name == "resid" else ("shift", "spike", "shock")
        return self._sample.data.timeline(values - sum(self._ledger.kept[kind] for kind in kinds))

    def sliding_spans(self) -> checks.Stability:
        """How much the factors change when the span slides by a cycle at a time."""
        return checks.sliding_spans(
            self._timeline("observed"), self._readjust, self._sample.periods[-1]
        )

    def revisions(self, last: int = 36) -> checks.Stability:
        """How each of the ``last`` adjusted values changed between its first estimate and now."""
        return checks.revisions(
            self._timeline("observed"), self._readjust, self._sample.periods[-1], last=last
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

    def _strength(self) -> list[checks.Check]:
        trend, seasonal = pd.Series(self._ledger.trend), pd.Series(self._ledger.seasonal)
        return checks.strength(trend, seasonal, self._cleaned("resid").to_numpy())

    def diagnostics(self, stability: bool | Literal["auto"] = "auto") -> pd.DataFrame:
        """A row for each check, with its ``statistic``, ``pvalue``, ``passed`` and ``verdict``.

        The tests see the series without its events. ``stability`` adds sliding spans and
        revisions, which refit about forty times: by default, only up to 600 steps.
        """
        parts, periods = self._factors.parts, self._sample.periods
        surprises = self._cleaned("resid") if parts.innovations is None else parts.innovations
        found = run_checks(self._cleaned("adjusted"), self._cleaned("observed"), periods)
        found += [
            checks.ljung_box(np.asarray(surprises), lags=min(2 * round(periods[0]), 48)),
            *self._strength(),
        ]
        quick = self._sample.grid.size <= _QUICK_REFITS and bool(parts.patterns)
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
        data, removed = self._sample.data, self._ledger.removed
        wanted = {"observed": observed, "trend": trend, "seasonal": seasonal, "resid": resid}
        panels = {name: self._timeline(name) for name, shown in wanted.items() if shown}
        if seasonal and len(patterns := self._factors.parts.patterns) > 1:
            # Drawn as one, the shortest pattern would hide the others.
            pieces, rest = list(removed.values()), panels.pop("resid", None)
            split = {
                name_period(self._sample.grid, each.period): pieces[at]
                for at, each in enumerate(patterns)
            }
            split |= (
                {"calendar": np.sum(pieces[len(patterns) :], axis=0)}
                if len(pieces) > len(patterns)
                else {}
            )
            del panels["seasonal"]
            panels |= {name: data.timeline(self._natural(values)) for name, values in split.items()}
            panels |= {} if rest is None else {"resid": rest}
        panels |= {"weights": data.timeline(self._ledger.weights)} if weights else {}
        if not panels:
            raise InputError("Nothing is left to plot. Keep at least one panel.")
        return plots.plot_decomposition(
            panels, self._timeline("adjusted"), self._ledger.events, self._logs, figure
        )

    def plot_adjusted(self, ax: Axes | None = None) -> Figure:
        """Draw the data and the adjusted series with its 95% band, and return the figure."""
        return plots.plot_adjusted(
            self._timeline("observed"), self._timeline("adjusted"), self._band("adjusted", 1.96), ax
        )

    def plot_subseries(self, ax: Axes | None = None) -> Figure:
        """Draw each season of the shortest period across the cycles, and return the figure."""
        sample, patterns = self._sample, self._factors.parts.patterns
        pattern = (
            next(iter(self._ledger.removed.values())) if patterns else np.zeros(sample.steps.size)
        )
        names, first = name_seasons(sample.grid, sample.periods[0])
        points = self._natural(pattern + self._cleaned("resid").to_numpy())
        return plots.plot_subseries(
            sample.steps + first, sample.periods[0], points, self._natural(pattern), names, ax
        )

    def plot_spectrum(self, ax: Axes | None = None) -> Figure:
        """Draw the spectrum of the changes before and after adjustment, and return the figure."""
        before, after = (checks.spectrum(self._cleaned(name)) for name in ("observed", "adjusted"))
        return plots.plot_spectrum(before, after, self._sample.periods[0], ax)

    def plot_revisions(self, ax: Axes | None = None, last: int = 36) -> Figure:
        """Draw the first estimate of each late value beside today's, and return the figure."""
        known = vars(self).get("_stability", {}).get("revisions") if last == 36 else None
        return plots.plot_revisions(
            (known or self.revisions(last)).table, self._sample.data.name, ax
        )
