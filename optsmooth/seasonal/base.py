"""What the two adjusters share."""

from __future__ import annotations

import copy
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from optsmooth.calendar import Effect, read_calendar
from optsmooth.calendar.countries import check_country
from optsmooth.errors import InputError, warn
from optsmooth.frames.transformer import Transformer
from optsmooth.projection.arrays import BoolArray, FloatArray, as_flag
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.centring import centred
from optsmooth.seasonal.fitted.decomposition import KINDS, Decomposition
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.fitted.frozen import Frozen
from optsmooth.seasonal.fitted.reconciled import constrained
from optsmooth.seasonal.fitting.weeks import on_likelier_weeks
from optsmooth.seasonal.results import SeasonalResults
from optsmooth.seasonal.scales import MODELS, Scale
from optsmooth.seasonal.settings import check_constraints, check_label, check_model
from optsmooth.series.grid import Grid
from optsmooth.series.observations import Observations
from optsmooth.series.periods import read_periods
from optsmooth.series.progress import showing_fit
from optsmooth.series.sample import Sample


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
        as_flag(self.centre_exog, "centre_exog")
        check_constraints(self.annual_totals, self.bounds, np.zeros(0))
        if not isinstance(self.frozen, Frozen | None):
            raise InputError(f"frozen is set by results.freeze(), and cannot be {self.frozen!r}.")
        if self.periods is not None:
            read_periods(self.periods)

    def _kinds(self) -> tuple[str, ...]:
        """The kinds of event to look for."""
        return KINDS

    def _excluded(self, sample: Sample) -> BoolArray:
        """The rows that the user has barred from informing the fit."""
        return np.zeros(sample.steps.size, bool)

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

    @showing_fit("Adjusting")
    def _results(
        self, data: Any, exog: Any, strict: bool = True, scale: Scale | None = None
    ) -> SeasonalResults:
        self._checked()
        sample = Sample.checked(data, self.periods, exog, self._MOST_STEPS, self.label)
        constraints = check_constraints(self.annual_totals, self.bounds, sample.data.values)
        if scale is None and self.model != "auto":
            scale = MODELS[self.model].of(sample.data, constraints.low, constraints.high)
        if self.label == "auto":
            sample = on_likelier_weeks(sample, scale, self._informing, self._effects)
        settings = type(self)(**copy.deepcopy(self.get_params()))
        parts = replace(self._decompose(sample, scale, strict), country=check_country(self.country))
        free = Adjustment.of(sample, Factors(centred(parts, sample) if self.centre_exog else parts))
        return SeasonalResults(constrained(free, constraints), settings)

    def _take_tie(self, options: dict[str, Any]) -> Any:
        # The solvers behind the sums are slow to import.
        if (sums := options.pop("sums", None)) is None:
            return None
        from optsmooth.seasonal.results.sums import SumRules

        return SumRules(copy.deepcopy(sums))

    def _fit_series(self, data: Any, exog: Any = None, **_: Any) -> SeasonalResults:
        results = self._results(data, exog)
        results._adjustment.factors.warn(results._adjustment.sample.steps)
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
