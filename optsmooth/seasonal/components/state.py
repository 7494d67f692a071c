"""A fit in progress, and the interface of the components that it holds.

Neither is ever changed. A step returns a new fit, so to reject a trial is to drop it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.decomposition import Event, Regression
from optsmooth.seasonal.fitted.pattern import Pattern
from optsmooth.seasonal.scales import Scale
from optsmooth.statespace.filtering import NOISE_FLOOR, FilterResult, filter_diffuse
from optsmooth.statespace.model import DIFFUSE, Block, Model, Variance

# The degrees of freedom of what is subtracted are approximate, so they may not take the last fifth.
_LEAST_RESIDUAL_SHARE = 0.2
# A fit is exact if its residuals are within ten times rounding.
_EXACT_SIGMA2 = 100 * NOISE_FLOOR**2
# The log likelihood that each diffuse parameter costs, in place of its prior's arbitrary width.
_PARAMETER_COST = 1.5

Kind = TypeVar("Kind", bound="Component")


class Contribution(NamedTuple):
    """What a component leaves in the fitted model. It is on the scale, and not in the fit's unit.

    Attributes
    ----------
    trend : numpy.ndarray or float
        Its part of the trend at each step.
    level : float
        The mean of what it subtracts, if its effects are centred. That belongs to the level.
    changes : sequence of callables
        Each takes any component's pattern, and returns it with what this one adds to it.
    variance : numpy.ndarray or float
        That of the error in what it subtracts, at each step.
    steady_variance : float
        What that adds to the variance of a forecast.
    scale : Scale or None
        The fit's scale, with what was learnt of it.
    """

    trend: FloatArray | float = 0.0
    level: float = 0.0
    patterns: Sequence[Pattern] = ()
    changes: Sequence[Callable[[Pattern], Pattern]] = ()
    regressions: Sequence[Regression] = ()
    events: Sequence[Event] = ()
    variance: FloatArray | float = 0.0
    steady_variance: float = 0.0
    scale: Scale | None = None


class Component:
    """A part of the model. A subclass is a frozen dataclass, and overrides what applies to it.

    A component either adds states, which the filter estimates, or is subtracted from the data
    that the filter sees, and estimates itself.

    Attributes
    ----------
    in_trend, in_seasonal : tuple of str
        Those of its blocks of states whose errors count in the bands of the trend and the seasonal.
    subtracted : numpy.ndarray or float
        What it takes off ``y`` at each step.
    df : float
        The degrees of freedom of that.
    """

    in_trend: ClassVar[tuple[str, ...]] = ()
    in_seasonal: ClassVar[tuple[str, ...]] = ()
    subtracted: FloatArray | float = 0.0
    df: float = 0.0

    def states(self, n: int) -> tuple[list[Block], list[Variance]]:
        """The states that it adds to a model of n steps, and the variances that move them."""
        return [], []

    def imposed_on(self, model: Model) -> Model:
        """The first model, with what the user has required of this component."""
        return model

    def sketch(self, fit: Fit) -> Fit:
        """The fit with a first estimate of it, made while nothing is known of the rest."""
        return fit

    def estimate(self, fit: Fit, afresh: bool = True) -> Fit:
        """The fit with it estimated given the rest. Unless ``afresh``, its choices may stand."""
        return fit

    def follow(self, fit: Fit) -> Fit:
        """The fit after a quick update of it, because another component has changed the data."""
        return fit

    def effects(self, fit: Fit) -> FloatArray | float:
        """What it ascribes to the calendar or to the user's regressors, at each step."""
        return 0.0

    def cost(self, fit: Fit) -> float:
        """What it takes off the log evidence, beyond what the filter's likelihood counts."""
        return self.df

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        """What it leaves in the fitted model, given the final value of each state at each step."""
        return Contribution()


@dataclass(frozen=True, eq=False)
class Fit:
    """One series on one scale, with its components as they stand.

    Attributes
    ----------
    y : numpy.ndarray
        The values on the scale, less ``origin``, over ``unit``. Their range is 1.
    components : tuple of Component
        One of each kind, in the order in which they are estimated.
    filtered : FilterResult
        The model of ``y`` less all that the components subtract, and the filter's run on it.
    """

    scale: Scale
    origin: float
    unit: float
    y: FloatArray
    components: tuple[Component, ...]
    filtered: FilterResult

    @property
    def model(self) -> Model:
        """The state-space model."""
        return self.filtered.model

    @property
    def sigma2(self) -> float:
        """The filter's σ², with allowance for what the components have absorbed."""
        df_resid, absorbed = self.filtered.df_resid, sum(each.df for each in self.components)
        left = max(df_resid - absorbed, _LEAST_RESIDUAL_SHARE * df_resid)
        return self.filtered.sigma2 * df_resid / left

    @property
    def is_exact(self) -> bool:
        """Whether the fit leaves nothing but rounding."""
        return self.filtered.sigma2 < _EXACT_SIGMA2

    def find(self, kind: type[Kind]) -> Kind | None:
        """The component of this kind, if there is one."""
        for each in self.components:
            if isinstance(each, kind):
                return each
        return None

    def __getitem__(self, kind: type[Kind]) -> Kind:
        found = self.find(kind)
        assert found is not None, f"The plan has no {kind.__name__}."
        return found

    def with_filter(self, filtered: FilterResult) -> Fit:
        """The fit with another model of the same data."""
        return Fit(self.scale, self.origin, self.unit, self.y, self.components, filtered)

    def with_component(self, new: Component) -> Fit:
        """The fit with this in the place of its kind, and the filter's data up to date."""
        old = self[type(new)]
        components = tuple(new if each is old else each for each in self.components)
        fit = replace(self, components=components)
        return fit if new.subtracted is old.subtracted else fit.with_data(self.y, self.model)

    def with_data(self, y: FloatArray, model: Model) -> Fit:
        """The fit of another ``y``, under this model."""
        left = y - sum(each.subtracted for each in self.components)
        return replace(self, y=y, filtered=filter_diffuse(replace(model, y=left)))

    def each(self, step: Callable[[Component, Fit], Fit], order: int = 1) -> Fit:
        """The fit after a step of each component in turn, or with an ``order`` of −1, backward."""
        fit = self
        for at in range(len(self.components))[::order]:
            fit = step(fit.components[at], fit)
        return fit

    def calendar_effects(self) -> FloatArray:
        """Those of the calendar and of the user's regressors at each step, on the scale."""
        return np.asarray(
            0 * self.y + self.unit * sum(each.effects(self) for each in self.components)
        )

    def followed(self) -> Fit:
        """The fit after each component has followed a change in the data."""
        return self.each(lambda component, fit: component.follow(fit))

    def log_evidence(self) -> float:
        """The log posterior in the values' own units, less a cost for each parameter."""
        filtered, nobs = self.filtered, self.filtered.nobs
        diffuse = nobs - filtered.df_resid
        # σ² alone is no yardstick, since it falls if all the log variances rise together.
        # The median variance of a one-step forecast does not.
        forecast_variance = filtered.sigma2 / np.sort(filtered.precision)[-1 - nobs // 2]
        prior_width = 0.5 * math.log(DIFFUSE / forecast_variance)
        marginal = filtered.log_posterior + diffuse * (prior_width - _PARAMETER_COST)
        cost = sum(each.cost(self) for each in self.components)
        return marginal - cost - nobs * math.log(self.unit)
