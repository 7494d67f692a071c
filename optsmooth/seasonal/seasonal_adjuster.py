"""The seasonal adjuster that users call."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import BoolArray, FloatArray, as_flag
from optsmooth.seasonal.base import Adjuster
from optsmooth.seasonal.fitted.decomposition import Decomposition
from optsmooth.seasonal.fitting.choices import decompose
from optsmooth.seasonal.fitting.disturbances.departures import with_departures
from optsmooth.seasonal.scales import Scale
from optsmooth.seasonal.settings import (
    check_disturbances,
    check_events,
    check_spans,
    excluded_rows,
    place_events,
)
from optsmooth.series.periods import choose_periods
from optsmooth.series.sample import Sample


class SeasonalAdjuster(Adjuster):
    """Seasonal adjustment, with every amount of smoothing chosen from the data.

    The series is a gradual trend, patterns that drift, calendar effects, sparse events and noise.

    Parameters
    ----------
    periods : float or sequence of float, optional
        The steps in each cycle, whole or not. By default, the day, week and year of the index, as
        far as the values cover each about twice.
    model : {"auto", "additive", "multiplicative", "logit"}
        A multiplicative model takes zeros too: as small counts, closing times or idle spans. A
        logit is for a share, whose floor and ceiling are the ``bounds``.
    country : str, optional
        A code that the ``holidays`` package knows, with a region if need be: ``"DE"``,
        ``"AU-VIC"``. Its holidays are removed, whatever ``calendar`` is.
    calendar : "auto", bool or list
        ``"auto"`` keeps the usual effects that the data show, and ``True`` keeps them all. A list
        may hold ``"trading_days"``, ``"stock_trading_days"``, ``"leap_year"``, ``"day_of_month"``,
        ``"easter"``, ``"christmas"``, ``"new_year"``, ``"us_holidays"``, a :class:`Holiday`, a
        pandas holiday calendar, and ``"auto"``.
    label : {"auto", "start", "end"}
        Which end of its week, quarter or bin of hours a date names. By default a week is named by
        its last day, as in pandas, unless the calendar effects show otherwise.
    centre_exog : bool
        Take each of your regressors' mean off it, so that adjustment leaves the level alone.
    events : "auto", False or list
        The kinds to look for: ``"spike"``, ``"shift"``, ``"shock"`` and ``"seasonal_break"``. The
        list may also name events, as ``(date, kind)``. If it has nothing else, all kinds are still
        sought, unless it holds ``False``.
    exclude : list of (first, last), optional
        Spans whose values must not inform the pattern. They are still adjusted.
    disturbances : "auto" or False
        Find the spans in which the series left its usual course, such as a lockdown, and keep them
        from informing the yearly pattern and the calendar effects.
    annual_totals : bool or str
        Make each whole year's adjusted sum equal to its unadjusted one. A month, such as
        ``"MAR"``, ends a fiscal year, and ``True`` is December.
    bounds : "auto", (low, high) or None
        Limits on the adjusted series, either of which may be ``None``. With ``"auto"``, data that
        are never negative are never adjusted, transformed or restored to negative values.
    force : bool
        Adjust a series even if it does not test as seasonal.
    frozen : optional
        The choices of an earlier fit, as :meth:`SeasonalResults.freeze` sets them.

    Attributes
    ----------
    results_ : SeasonalResults
        The results of the last ``fit``.

    Examples
    --------
    >>> from optsmooth import datasets
    >>> results = SeasonalAdjuster().fit(datasets.load("airline"))
    >>> results.model, results.periods, results.is_seasonal
    ('multiplicative', (12,), True)
    """

    _METHOD = "seasonal"
    _MOST_STEPS = 2_000_000

    def __init__(
        self,
        periods: float | Sequence[float] | None = None,
        *,
        model: Literal["auto", "additive", "multiplicative", "logit"] = "auto",
        country: str | None = None,
        calendar: Any = "auto",
        label: Literal["auto", "start", "end"] = "auto",
        centre_exog: bool = False,
        events: Any = "auto",
        exclude: Any = None,
        disturbances: Literal["auto"] | bool = "auto",
        annual_totals: bool | str = False,
        bounds: Any = "auto",
        force: bool = False,
        frozen: Any = None,
    ) -> None:
        self.periods = periods
        self.model = model
        self.country = country
        self.calendar = calendar
        self.label = label
        self.centre_exog = centre_exog
        self.events = events
        self.exclude = exclude
        self.disturbances = disturbances
        self.annual_totals = annual_totals
        self.bounds = bounds
        self.force = force
        self.frozen = frozen

    def _checked(self) -> tuple[tuple[str, ...], list[tuple[Any, str]], list[tuple[Any, Any]]]:
        self._check_shared()
        as_flag(self.force, "force")
        return *check_events(self.events), check_spans(self.exclude)

    def _kinds(self) -> tuple[str, ...]:
        return check_events(self.events)[0]

    def _excluded(self, fitted: Sample, rows: Sample) -> BoolArray:
        date_of = fitted.data.date_of if fitted.grid.dated else lambda label: label
        spans = [(date_of(first), date_of(last)) for first, last in check_spans(self.exclude)]
        return excluded_rows(rows, spans, strict=False)

    def _usable(self, sample: Sample) -> BoolArray:
        """The rows that have a value and are not excluded."""
        usable, spans = ~np.isnan(sample.data.values), check_spans(self.exclude)
        if not spans:
            return usable
        usable &= ~excluded_rows(sample, spans, strict=True)
        try:
            choose_periods(sample.grid, sample.periods, sample.steps[usable])
        except InputError as error:
            raise InputError(f"Too much is excluded. {error}") from None
        return usable

    def _informing(self, sample: Sample) -> FloatArray:
        return sample.on_grid(np.where(self._usable(sample), sample.data.values, np.nan))

    def _decompose(self, sample: Sample, scale: Scale | None, strict: bool) -> Decomposition:
        kinds, named, _ = self._checked()
        values = self._informing(sample)
        parts = decompose(
            sample,
            values,
            scale,
            kinds=kinds,
            named=place_events(sample, named, self._usable(sample), strict),
            effects=self._effects(sample.grid),
            force=self.force,
            disturbances=check_disturbances(self.disturbances),
            frozen=self.frozen,
        )
        return with_departures(parts, sample, values)
