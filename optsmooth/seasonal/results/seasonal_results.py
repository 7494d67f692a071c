"""What an adjuster's fit returns."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

import optsmooth.seasonal.results.describe as describe
import optsmooth.storage.archive as archive
from optsmooth.errors import InputError
from optsmooth.plotting.report import Report
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.frozen import Frozen
from optsmooth.seasonal.fitted.later.appending import appended
from optsmooth.seasonal.fitted.later.clocks import on_later_clock
from optsmooth.seasonal.fitted.later.following import Given
from optsmooth.seasonal.fitted.later.labels import (
    in_own_labels,
    joined,
    lengthened,
    observe_beside,
    rows_before,
)
from optsmooth.seasonal.fitted.later.stopping import last_closure, with_idle_spans
from optsmooth.seasonal.fitted.later.transforming import restored, transformed
from optsmooth.seasonal.fitting.absences import find_absences
from optsmooth.seasonal.results.forecast import Forecast, normal_deviations
from optsmooth.seasonal.results.phase import warn_of_assumed_phase
from optsmooth.seasonal.results.records import fit_record
from optsmooth.seasonal.results.report import write_report
from optsmooth.seasonal.results.views import Views
from optsmooth.series.grid.future import following
from optsmooth.series.observations import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

# Released keys of ``amounts``, by the name of the variance component.
_OTHER_NAMES = {
    "transient": "echo",
    "cycle": "swing",
    "seasonal": "wander",
    "smooth_seasonal": "sway",
    "seasonal_slope": "bend",
}


class SeasonalResults(Views):
    """A decomposition, in which observed = trend + seasonal + resid, or their product.

    In a logit model, the seasonal and the resid are factors of the trend's odds.

    An adjuster's ``fit`` makes it, and it is read-only. Series come back in the form in which the
    data came. The trend and the seasonal have values even where the data do not.
    """

    def __init__(self, adjustment: Adjustment, adjuster: Any, sums: Any = None) -> None:
        self._adjustment, self._adjuster, self._sums = adjustment, adjuster, sums

    @property
    def observed(self) -> Any:
        """The data."""
        return self._adjustment.sample.data.wrap(self._adjustment.sample.data.values)

    @property
    def adjusted(self) -> Any:
        """The data without the seasonal. Events stay in it."""
        return self._wrapped("adjusted")

    @property
    def trend(self) -> Any:
        """The trend, with its level shifts."""
        return self._wrapped("trend")

    @property
    def seasonal(self) -> Any:
        """All that adjustment removes, calendar effects included."""
        return self._wrapped("seasonal")

    @property
    def resid(self) -> Any:
        """The irregular, with its spikes and shocks."""
        return self._wrapped("resid")

    @property
    def weights(self) -> Any:
        """How much each value counts toward the pattern: 0 if missing, set aside or a spike."""
        return self._adjustment.sample.data.wrap(self._adjustment.rows.weights)

    @property
    def nobs(self) -> tuple[int]:
        """The shape of the data, as in statsmodels' ``DecomposeResult``."""
        return (self._adjustment.sample.data.values.size,)

    @property
    def model(self) -> str:
        """``"additive"``, ``"multiplicative"`` or ``"logit"``."""
        return self._adjustment.scale.name

    @property
    def periods(self) -> tuple[float, ...]:
        """The steps in each cycle, shortest first."""
        return self._adjustment.sample.periods

    @property
    def is_seasonal(self) -> bool:
        """Whether the data show a pattern. If not, none is removed unless that was forced."""
        return self._adjustment.is_seasonal

    @property
    def events(self) -> pd.DataFrame:
        """The ``date``, ``kind``, ``size`` and ``t`` of each event.

        In a multiplicative model, a size of −0.2 is a fall of 20%, as it is of the odds in a logit.
        The size of a seasonal break is the root mean square of the change in the pattern, and its
        t is the root of a χ².
        :class:`VariationAdjuster` lists the changes in its trend: a ``"shift"``, or a change of
        ``"slope"`` or ``"curvature"``.
        """
        return self._adjustment.rows.events.copy()

    @property
    def disturbances(self) -> pd.DataFrame:
        """The ``first`` and ``last`` date of each span that left the usual course, and ``size``.

        Such a span is adjusted, but informs neither the yearly pattern nor the calendar effects.
        The size is its furthest departure, in the terms of :attr:`events`. Spans that you named
        with ``exclude`` are not listed.
        """
        return self._adjustment.disturbances()

    @property
    def calendar(self) -> pd.DataFrame:
        """The ``effect``, ``term``, ``size`` and ``t`` of each calendar regressor, or one's own.

        Sizes are in logarithms in a multiplicative model, and in log odds in a logit.
        """
        return self._adjustment.calendar()

    @property
    def components(self) -> pd.DataFrame:
        """Every piece, a column each, whose sum or product is the data, or in a logit its odds.

        They are ``trend`` without its shifts, ``shift``, each pattern and calendar effect,
        ``spike``, ``shock`` and ``irregular``. ``annual_totals``, ``bounds`` and ``sums`` are there
        if those constraints moved the series.
        """
        adjustment = self._adjustment
        data, kept = adjustment.sample.data, adjustment.rows.kept
        pieces = {
            "trend": kept["trend"],
            "shift": kept["shift"],
            **adjustment.rows.removed,
            **kept,
        }
        columns = {name: adjustment.scale.factor(values) for name, values in pieces.items()}
        columns["irregular"] = adjustment.scale.cancel(
            adjustment.series["resid"], kept["spike"] + kept["shock"]
        )
        return pd.DataFrame(
            {name: data.restore(each) for name, each in columns.items()}, data.original
        )

    @property
    def amounts(self) -> dict[str, float]:
        """The amounts of smoothing: each part's standard deviation a step, or the budgets.

        ``transient``, ``cycle``, ``seasonal``, ``smooth_seasonal`` and ``seasonal_slope`` are also
        there as ``echo``, ``swing``, ``wander``, ``sway`` and ``bend``.
        """
        own = self._adjustment.factors.parts.amounts
        return {_OTHER_NAMES.get(name, name): amount for name, amount in own.items()} | own

    def conf_int(
        self, alpha: float = 0.05, component: Literal["adjusted", "trend", "seasonal"] = "adjusted"
    ) -> Any:
        """The ``lower`` and ``upper`` limits of a component, at confidence 1 − alpha."""
        if component not in ("adjusted", "trend", "seasonal"):
            raise InputError(
                f'component must be "adjusted", "trend" or "seasonal", not {component!r}.'
            )
        data = self._adjustment.sample.data
        limits = data.restore(self._adjustment.band(component, normal_deviations(alpha)))
        return (
            limits
            if data.original is None
            else pd.DataFrame(limits, data.original, ["lower", "upper"])
        )

    def _given(
        self, adjustment: Adjustment, data: Observations, steps: IntArray, exog: pd.DataFrame | None
    ) -> tuple[Adjustment, Given]:
        """The adjustment as it applies to some rows, and its factors for them."""
        rows = replace(adjustment.sample, data=data, steps=steps, exog=exog)
        excluded = partial(self._adjuster._excluded, adjustment.sample)
        adjustment = with_idle_spans(adjustment, rows, excluded)
        return adjustment, Given.of(
            adjustment.factors, rows, excluded(rows), self._adjuster._kinds()
        )

    def _apply(self, new: Any, exog: Any, apply: Callable[..., FloatArray]) -> Any:
        data = observe_beside(self._adjustment.sample, new, "The series")
        adjustment = on_later_clock(self._adjustment, data.index)
        adjustment.scale.check(data)
        steps = adjustment.sample.grid.locate(data.index)
        warn_of_assumed_phase(adjustment, data)
        table = adjustment.sample.exog_for(data, exog)
        adjustment.warn(steps)

        def applied(values: FloatArray) -> tuple[Adjustment, Given]:
            return self._given(adjustment, replace(data, values=values), steps, table)

        return data.wrap(apply(applied, data.values))

    def transform(self, new: Any, *, exog: Any = None) -> Any:
        """Adjust data of any dates. Beyond the sample, the pattern is held as it stands at the end.

        The phase comes from the dates. A list or array is taken to start where the fitted one did,
        with a warning if that is in doubt.
        """
        return self._apply(new, exog, transformed)

    def inverse_transform(self, adjusted: Any, *, exog: Any = None) -> Any:
        """Put the seasonal back, as into a forecast of the adjusted series."""
        return self._apply(adjusted, exog, restored)

    def get_forecast(self, steps: Any = 1, *, exog: Any = None) -> Forecast:
        """Forecasts of the observed series with their intervals, as a :class:`Forecast`.

        Parameters
        ----------
        steps : int or date
            How many steps to forecast, or the last date. Times of the week or the year, and
            holidays, that have never had a row are skipped.
        exog : DataFrame, Series or array_like, optional
            The future values of the regressors, if the fit had any.

        Examples
        --------
        >>> from optsmooth import datasets
        >>> forecast = datasets.load("airline").optsmooth.decompose().get_forecast(12)
        >>> forecast.predicted_mean.idxmax().month_name()
        'July'
        """
        sample = self._adjustment.sample
        absent = find_absences(sample, self._adjuster._effects)
        index = following(sample.grid, sample.data.index, steps, absent)
        labels = None if sample.data.original is None else index
        future = Observations(np.zeros(len(index)), index, original=labels)
        closure = last_closure(self._adjustment, self._adjuster._excluded(sample, sample))
        return Forecast(self._adjustment, index, sample.exog_for(future, exog), closure)

    def forecast(self, steps: Any = 1, *, exog: Any = None) -> Any:
        """The ``predicted_mean`` of :meth:`get_forecast`."""
        return self.get_forecast(steps, exog=exog).predicted_mean

    def plot_forecast(
        self, steps: Any = None, *, exog: Any = None, alpha: float = 0.05, ax: Axes | None = None
    ) -> Figure:
        """Draw the recent data and the forecasts, by default for two of the shortest cycle."""
        ahead = round(2 * self.periods[0]) if steps is None else steps
        return self.get_forecast(ahead, exog=exog).plot(ax, alpha)

    def append(self, new: Any, refit: bool = False, *, exog: Any = None) -> SeasonalResults:
        """The results with later data added.

        Without ``refit``, all that was published stays as it is. The new values are adjusted with
        the projected factors, and are further steps of the fit's filter. An event among them is
        listed at once, and its kind and size are settled by the next twelve values. They may take
        the place of empty rows at the end.
        """
        added = observe_beside(self._adjustment.sample, new)
        published = on_later_clock(self._adjustment, added.index)
        published.scale.check(added)
        sample = published.sample
        added = in_own_labels(sample, added)
        rows, table = rows_before(sample, added), sample.exog_for(added, exog)
        if refit:
            both = None if sample.exog is None else pd.concat([sample.exog.iloc[:rows], table])
            return self._adjuster._results(joined(sample, rows, added), both)
        whole = lengthened(sample, rows, added, table, self._adjuster._MOST_STEPS)
        published.warn(whole.steps[rows:])
        published, given = self._given(published, added, whole.steps[rows:], table)
        is_open = np.isfinite(given.pieces.get("closed", 0.0)) & given.usable
        read = replace(added, values=published.as_read(added.values))
        self._adjuster._unfit_for(published.scale, read, is_open)
        return SeasonalResults(appended(published, whole, given), self._adjuster)

    @property
    def _published(self) -> int:
        return self._adjustment.sample.published

    def _refitted(self) -> SeasonalResults:
        return self._adjuster._results(self.observed, self._adjustment.sample.exog)

    def freeze(self) -> Any:
        """An adjuster with this fit's automatic choices fixed, for smaller revisions.

        It keeps the periods, the model, the verdict on seasonality, the calendar effects, the
        disturbances, and the dates and kinds of the events. Its ``fit`` estimates their amounts
        again, and seeks more only after the last date here. An event in the last two values, or a
        disturbance that was still going on, is judged again in longer data.

        Examples
        --------
        >>> from optsmooth import datasets
        >>> drivers = datasets.load("uk_driver_deaths")
        >>> frozen = drivers[:-6].optsmooth.decompose().freeze()
        >>> frozen.model, frozen.fit(drivers).events["kind"].tolist()
        ('multiplicative', ['shift'])
        """
        return self._comparable().set_params(frozen=Frozen.of(self._adjustment))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data and settings, to a file that :func:`optsmooth.load` opens.

        The file is written whole or not at all, and every later release will open it.
        """
        archive.save(self._document(), path)

    def _record(self, key: Any) -> dict[str, Any]:
        return fit_record(key, self._adjustment, self._adjuster)

    def _document(self) -> dict[str, Any]:
        return {"series": [self._record(None)], "set": None}

    def summary(self) -> Summary:
        """The model, the events and the calendar effects, in statsmodels' style."""
        return describe.summarise(self._adjustment, self._adjuster)

    def _wrapped(self, name: str) -> Any:
        return self._adjustment.sample.data.wrap(self._adjustment.series[name])

    def _describe(self) -> Report:
        return write_report(self)

    def _findings(self) -> list[str]:
        findings = describe.findings(self._adjustment, self._adjuster)
        return findings + describe.cautions(self._adjustment)

    def _overview(self) -> dict[str, Any]:
        return describe.overview(self._adjustment)

    def __repr__(self) -> str:
        kind = self.model if self.is_seasonal else "not seasonal"
        return f"<SeasonalResults: {self.nobs[0]} values, {kind}, {len(self.events)} events>"
