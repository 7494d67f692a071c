"""The regressors as a component."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.regressors.columns import Regressors, effect_states
from optsmooth.seasonal.components.regressors.selection import select_effects
from optsmooth.seasonal.components.state import Component, Contribution, Fit
from optsmooth.seasonal.fitted.decomposition import Regression
from optsmooth.statespace.model import REGRESSION, Model, with_regressors


@dataclass(frozen=True, eq=False)
class Effects(Component):
    """The effects of regressors, each of whose coefficients is a constant state.

    Attributes
    ----------
    offered : list of Regressors
        The calendar effects, which are kept if they are required or the data show them.
    chosen : list of Regressors
        Those in the model, in the order of their states. The user's own come first.
    strict : bool
        Whether an effect must be clear, as among the many holidays of weekly and daily data.
    """

    in_seasonal = (REGRESSION,)
    offered: list[Regressors]
    chosen: list[Regressors]
    strict: bool

    @property
    def are_clear(self) -> bool:
        """Whether some passed a strict test, which is enough to make the series seasonal."""
        return self.strict and not all(each.required for each in self.chosen)

    def imposed_on(self, model: Model) -> Model:
        for each in self.chosen:
            model = with_regressors(model, each.columns)
        return model

    def estimate(self, fit: Fit, afresh: bool = True) -> Fit:
        """Add the calendar effects that the data show."""
        filtered, chosen = select_effects(
            fit.filtered, self.offered, self.chosen, strict=self.strict
        )
        return fit.with_filter(filtered).with_component(replace(self, chosen=chosen))

    def effects(self, fit: Fit) -> FloatArray:
        own = fit.model.layout[REGRESSION]
        columns = fit.model.design[:, own]
        return (columns - columns[fit.filtered.observed].mean(axis=0)) @ fit.filtered.states[
            -1, own
        ]

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        regressions = []
        for each, own in zip(self.chosen, effect_states(fit.model, self.chosen), strict=True):
            basis, errors = fit.unit * each.basis, fit.filtered.estimates(0, own)[1]
            coefficients = basis @ states[-1, own]
            regressions.append(Regression(each.effect, coefficients, np.sqrt(basis**2 @ errors**2)))
        return Contribution(regressions=regressions)
