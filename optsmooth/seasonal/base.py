"""What the two adjusters share."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from optsmooth.calendar import Effect, read_calendar
from optsmooth.calendar.countries import check_country
from optsmooth.errors import InputError, warn
from optsmooth.frames.frame_input import FrameInput
from optsmooth.frames.results import carried_over
from optsmooth.frames.transformer import Transformer
from optsmooth.projection.arrays import BoolArray, FloatArray, as_flag
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.centring import centred
from optsmooth.seasonal.fitted.decomposition import KINDS, Decomposition
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.fitted.frozen import Frozen, FrozenSet
from optsmooth.seasonal.fitted.reconciled import constrained
from optsmooth.seasonal.fitted.zeros import as_read
from optsmooth.seasonal.fitting.closed_holidays import find_closed_times
from optsmooth.seasonal.fitting.weeks import on_likelier_weeks
from optsmooth.seasonal.results import SeasonalResults
from optsmooth.seasonal.scales import MODELS, Scale
from optsmooth.seasonal.settings import (
    check_constraints,
    check_disturbances,
    check_label,
    check_model,
)
from optsmooth.series.grid import Grid
from optsmooth.series.observations import Observations, observe
from optsmooth.series.periods import read_periods
from optsmooth.series.polars import labelled
from optsmooth.series.progress import showing_fit
from optsmooth.series.sample import Sample

# The arguments that ``freeze`` sets to what a fit chose.
_CHOICES = ("periods", "model", "label")


def _as_read(data: Observations) -> Observations:
    """The data as a multiplicative model takes them."""
    return replace(data, values=as_read(data.values, data.values))


class Adjuster(Transformer):
    """A transformer whose ``fit`` gives :class:`SeasonalResults`."""

    results_: SeasonalResults
    periods: Any
    model: Any
    country: Any
    calendar: Any
    label: Any
    centre_exog: Any
    annual_totals: Any
    bounds: Any
    disturbances: Any
    frozen: Any
    _MOST_STEPS: ClassVar[int]
    # Its name in a saved fit.
    _METHOD: ClassVar[str]
    # Whether its multiplicative model takes zeros other than those of closing times.
    _FITS_ZEROS: ClassVar[bool] = True
    _OUTPUT = "adjusted"

    @abstractmethod
    def _checked(self) -> Any:
        """The settings, or an error that names the one at fault."""

    def _check_shared(self) -> None:
        """The settings that both adjusters have."""
        check_model(self.model)
        check_country(self.country)
        check_label(self.label)
        check_disturbances(self.disturbances)
        as_flag(self.centre_exog, "centre_exog")
        check_constraints(self.annual_totals, self.bounds, np.zeros(0))
        if not isinstance(self.frozen, Frozen | FrozenSet | None):
            raise InputError(f"frozen is set by results.freeze(), and cannot be {self.frozen!r}.")
        if self.periods is not None:
            read_periods(self.periods)

    def _kinds(self) -> tuple[str, ...]:
        """The kinds of event to look for."""
        return KINDS

    def _excluded(self, fitted: Sample, rows: Sample) -> BoolArray:
        """The ``rows`` that the user has barred, by dates or by the ``fitted`` sample's labels."""
        return np.zeros(rows.steps.size, bool)

    def _informing(self, sample: Sample) -> FloatArray:
        """The values on the grid, with NaN where there is none to learn from."""
        return sample.on_grid(sample.data.values)

    def _unfit_for(self, scale: Scale, data: Observations, is_open: BoolArray) -> BoolArray:
        """The values from which a scale that was chosen earlier cannot learn, with a warning."""
        unfit = ~scale.admits(data.values)
        if scale.proportional and not self._FITS_ZEROS:
            unfit |= (data.values == 0) & is_open
        if unfit.any():
            at = int(unfit.argmax())
            warn(
                f"The series is {data.values[at]:g} at {data.where(at)}, but its model is "
                f"{scale.name}. Such a value informs neither trend nor forecasts."
            )
        return unfit

    def _effects(self, grid: Grid) -> list[Effect]:
        """The calendar effects that are asked for or on offer."""
        return read_calendar(self.calendar, grid, self.country)

    @abstractmethod
    def _decompose(self, sample: Sample, scale: Scale | None, strict: bool) -> Decomposition:
        """The fit, on the given ``scale`` or on one that the data choose.

        Unless ``strict``, the sample is a part of the data, which may lack a named event.
        """

    def _afresh(self, others: Iterable[Adjuster]) -> Self:
        """An adjuster without frozen choices, and with the settings that the ``others`` share."""
        settings = self.get_params() | {"frozen": None}
        for each in others:
            differing = (
                name for name in _CHOICES if repr(getattr(each, name)) != repr(getattr(self, name))
            )
            settings |= {name: self._defaults()[name] for name in differing}
        return type(self)(**copy.deepcopy(settings))

    def _freezing(self, fits: Mapping[Hashable, SeasonalResults], sums: Any, layout: Any) -> Self:
        """The adjuster that is frozen on each of these fits."""
        frozen = {name: each.freeze().get_params() for name, each in fits.items()}
        own = {
            name: {key: each[key] for key in (*_CHOICES, "frozen")} for name, each in frozen.items()
        }
        shared = self._afresh(each._adjuster for each in fits.values())
        return shared.set_params(frozen=FrozenSet(own, sums, layout))

    def _of_series(self, name: Hashable) -> Self:
        """The adjuster of one of the frozen series. Its choices fill in what is left automatic."""
        if (own := self.frozen.settings.get(name)) is None:
            warn("A series on which the adjuster was not frozen is fitted afresh.")
        settings, defaults = self.get_params(), self._defaults()
        given = {
            key: settings[key] for key in _CHOICES if repr(settings[key]) != repr(defaults[key])
        }
        return type(self)(**settings | (own or {"frozen": None}) | given)

    def _fit_for(self, sample: Sample, scale: Scale) -> Sample:
        """The sample without the values that a frozen, proportional scale cannot take."""
        data, is_open = sample.data, np.ones(sample.steps.size, bool)
        if not self._FITS_ZEROS:
            values = np.maximum(self._informing(sample), 0.0)
            zeros = find_closed_times(values, sample.periods, self._effects(sample.grid))
            is_open = ~np.isnan(zeros.masked(values)[sample.steps])
        unfit = self._unfit_for(scale, _as_read(data), is_open)
        return replace(sample, data=replace(data, values=np.where(unfit, np.nan, data.values)))

    @showing_fit("Adjusting")
    def _results(self, data: Any, exog: Any, strict: bool = True) -> SeasonalResults:
        self._checked()
        if isinstance(self.frozen, FrozenSet):
            return self._of_series(observe(data).name)._results(data, exog, strict)
        sample = Sample.checked(data, self.periods, exog, self._MOST_STEPS, self.label)
        constraints = check_constraints(self.annual_totals, self.bounds, sample.data.values)
        fitted, scale = sample, None
        if self.model != "auto":
            kind, limits = MODELS[self.model], (constraints.low, constraints.high)
            if self.frozen is not None and kind.proportional:
                fitted = self._fit_for(sample, kind())
            scale = kind.of(_as_read(fitted.data) if kind.proportional else fitted.data, *limits)
        if self.label == "auto":
            fitted = on_likelier_weeks(fitted, scale, self._informing, self._effects)
        sample = replace(fitted, data=sample.data)
        settings = type(self)(**copy.deepcopy(self.get_params()))
        parts = replace(self._decompose(fitted, scale, strict), country=check_country(self.country))
        free = Adjustment.of(sample, Factors(centred(parts, sample) if self.centre_exog else parts))
        return SeasonalResults(constrained(free, constraints), settings)

    def _fit_table(self, data: Any, options: dict[str, Any], extras: dict[str, Any]) -> FrameInput:
        if isinstance(self.frozen, FrozenSet):
            options = carried_over(self.frozen.layout, labelled(data)) | options
        return super()._fit_table(data, options, extras)

    def _take_tie(self, options: dict[str, Any]) -> Any:
        sums = options.pop("sums", self.frozen.sums if isinstance(self.frozen, FrozenSet) else None)
        if sums is None:
            return None
        # The solvers behind the sums are slow to import.
        from optsmooth.seasonal.results.sums import SumRules

        return SumRules(copy.deepcopy(sums))

    def _fit_series(self, data: Any, exog: Any = None, **_: Any) -> SeasonalResults:
        results = self._results(data, exog)
        results._adjustment.warn(results._adjustment.sample.steps)
        return results

    def fit(self, data: Any, y: Any = None, *, exog: Any = None, **options: Any) -> SeasonalResults:
        """Decompose a Series, a frame, or a list or array for which ``periods`` is given.

        Parameters
        ----------
        data : Series, array_like, or a pandas or polars DataFrame
            Values may be missing, and rows absent or out of order.
        y : ignored
            It is here for scikit-learn's pipelines.
        exog : DataFrame, Series or array_like, optional
            Regressors of your own, whose effects are removed with the seasonal. They are
            centred only with ``centre_exog``.
        **options
            For a frame: ``by``, ``date``, ``sums``, ``n_jobs`` and the other options of the
            accessor. A frame of several series gives a :class:`ResultSet`.
        """
        return self._fit(data, options, exog=exog)

    def transform(self, data: Any, *, exog: Any = None) -> Any:
        """Adjust other data with the fitted factors."""
        return self._apply("transform", data, exog=exog)

    def inverse_transform(self, data: Any, *, exog: Any = None) -> Any:
        """Put the fitted factors back."""
        return self._apply("inverse_transform", data, exog=exog)

    def fit_transform(self, data: Any, y: Any = None, *, exog: Any = None, **options: Any) -> Any:
        """Fit, and return the adjusted series in the form of the data."""
        return self._fit_transform(data, options, exog=exog)
