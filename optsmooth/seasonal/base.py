"""What the two adjusters share."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from optsmooth.seasonal.results import SeasonalResults
from optsmooth.seasonal.results.adjustment import Adjustment
from optsmooth.seasonal.results.factors import Factors
from optsmooth.seasonal.results.reconciled import constrained
from optsmooth.seasonal.settings import check_constraints, check_model
from optsmooth.series.periods import read_periods
from optsmooth.series.sample import Sample
from optsmooth.series.transformer import Transformer, shaped_like


class Adjuster(Transformer, ABC):
    """A transformer whose ``fit`` gives :class:`SeasonalResults`."""

    results_: SeasonalResults
    periods: Any
    model: Any
    annual_totals: Any
    bounds: Any
    _MOST_STEPS: ClassVar[int]

    @abstractmethod
    def _checked(self) -> Any:
        """The settings, or an error that names the one at fault."""

    def _check_shared(self) -> None:
        """The settings that both adjusters have."""
        check_model(self.model)
        check_constraints(self.annual_totals, self.bounds, np.zeros(0))
        if self.periods is not None:
            read_periods(self.periods)

    @abstractmethod
    def _factors(self, sample: Sample, strict: bool) -> Factors:
        """The fit. Unless ``strict``, it is a part of the data, which may lack a named event."""

    def _results(self, data: Any, exog: Any, strict: bool = True) -> SeasonalResults:
        self._checked()
        sample = Sample.checked(data, self.periods, self.model, exog, self._MOST_STEPS)
        settings = type(self)(**copy.deepcopy(self.get_params()))
        constraints = check_constraints(self.annual_totals, self.bounds, sample.data.values)
        free = Adjustment.of(sample, self._factors(sample, strict))
        return SeasonalResults(constrained(free, constraints), settings)

    def fit(self, data: Any, y: Any = None, *, exog: Any = None) -> SeasonalResults:
        """Decompose a Series, or a list or array for which ``periods`` is given.

        Parameters
        ----------
        data : Series or array_like
            Values may be missing, and rows absent or out of order.
        y : ignored
            It is here for scikit-learn's pipelines.
        exog : DataFrame, Series or array_like, optional
            Regressors of your own, whose effects are removed with the seasonal. They are not
            centred.
        """
        self.results_ = self._results(data, exog)
        adjustment = self.results_._adjustment
        adjustment.factors.warn(adjustment.sample.steps)
        return self.results_

    def transform(self, data: Any, *, exog: Any = None) -> Any:
        """Adjust other data with the fitted factors."""
        return shaped_like(data, self._fitted().transform(data, exog=exog))

    def inverse_transform(self, data: Any, *, exog: Any = None) -> Any:
        """Put the fitted factors back."""
        return shaped_like(data, self._fitted().inverse_transform(data, exog=exog))

    def fit_transform(self, data: Any, y: Any = None, *, exog: Any = None) -> Any:
        """Fit, and return the adjusted series."""
        return shaped_like(data, self.fit(data, exog=exog).adjusted)
