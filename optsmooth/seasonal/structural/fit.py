"""A fit in progress: one series on one scale, with its model as it stands."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.fitted.pattern import share_harmonics
from optsmooth.seasonal.structural.effects import Regressors, select_effects
from optsmooth.seasonal.structural.events import (
    count_events,
    critical_value,
    event_table,
    with_events,
)
from optsmooth.seasonal.structural.expansion import Expansion, solve_expansions
from optsmooth.seasonal.structural.harmonics import Harmonics
from optsmooth.seasonal.structural.model import Waves, build_model, with_effects
from optsmooth.seasonal.structural.modulation import Jump, Modulation
from optsmooth.seasonal.structural.search import EventSearch
from optsmooth.seasonal.structural.special_days import SpecialDays
from optsmooth.seasonal.structural.statespace import DIFFUSE, NOISE_FLOOR, Model, filter_diffuse

# Enough for every day of a year, and for every half hour of a week.
MOST_HARMONICS = 400
# The filter's cost is the square of the number of waves, so only periods under this have states.
# A series of one period and at most this many steps can afford twice as many.
_SHORT_PERIOD, _FEW_STEPS = 13.5, 1000
# A period changes with the time of year if a year holds this many of its cycles, as it does weeks.
_CYCLES_TO_MODULATE = 40
# Tolerances follow the scale, so the harmonics are solved again if it has fallen by this factor.
_SCALE_COLLAPSE, _HARMONIC_ROUNDS = 30, 6
# The harmonics' degrees of freedom are approximate, so they may not take the last fifth.
_LEAST_RESIDUAL_SHARE = 0.2
# Harmonics fit a curve without noise only nearly. So beside them, an event is at least this share
# of the usual change in a step.
_LEAST_EVENT = 0.05
# A fit is exact if its residuals are within ten times rounding.
_EXACT_SCALE = 100 * NOISE_FLOOR**2
# The log likelihood that each diffuse parameter costs, in place of its prior's arbitrary width.
_PARAMETER_COST = 1.5


@dataclass(frozen=True, eq=False)
class Specification:
    """What a fit needs beside the values.

    Attributes
    ----------
    offered : list of Regressors
        The calendar effects, which are kept if they are required or the data show them.
    pooled : list of Effect
        Those of special days, which have too many regressors to be states.
    exog : list of Regressors
        The user's own, which are always kept.
    seasonal : bool
        If false, the model has no patterns, and the periods only set its time scale.
    week : float or None
        The steps in a week, if they are a week long or shorter.
    """

    periods: tuple[float, ...]
    search: EventSearch
    offered: list[Regressors]
    pooled: list[Effect]
    exog: list[Regressors]
    seasonal: bool = True
    week: float | None = None


class Fit:
    """The state that the steps of the schedule improve.

    Attributes
    ----------
    y : numpy.ndarray
        The values less ``origin``, over ``unit``. Their range is 1.
    short, long : Waves, list of Harmonics
        The periods that are states of the model, and those that are subtracted from its data.
    modulations, jumps : list of Modulation, list of Jump
        How the patterns change with the time of year, and the long ones at breaks.
    long_period : float or None
        The longest period, if it is a long one.
    regressors : list of Regressors
        Those in the model, in the order of their states.
    days : SpecialDays
        The effects of holidays and other special days, which are subtracted too.
    filtered : FilterResult
        The model as it stands, and its estimates.
    threshold : float
        The size of t at which an event is real.
    """

    def __init__(self, values: FloatArray, specification: Specification) -> None:
        self.specification, periods, n = specification, specification.periods, values.size
        known = values[~np.isnan(values)]
        self.origin = float(np.median(known))
        self.unit = float(np.ptp(known)) or 1.0
        self.y = (values - self.origin) / self.unit
        self.threshold = critical_value(known.size)

        limit = 2 * _SHORT_PERIOD if len(periods) == 1 and n <= _FEW_STEPS else _SHORT_PERIOD
        count = sum(period < limit for period in periods)
        self.long_period = periods[-1] if count < len(periods) else None
        if self.long_period is not None:
            least = _LEAST_EVENT * float(np.median(np.abs(np.diff(known)))) / self.unit
            search = replace(
                specification.search,
                least_size=least,
                first_shift=round(periods[0]) if periods[1:] else 0,
            )
            self.specification = specification = replace(specification, search=search)
        periods = periods if specification.seasonal else ()
        harmonics = share_harmonics(periods, n, MOST_HARMONICS)
        self.short = Waves(periods[:count], harmonics[:count])
        self.long: list[Harmonics] = []
        for period, own in zip(periods[count:], harmonics[count:], strict=True):
            if own.size:
                self.long.append(Harmonics(period, own, n, period == self.long_period))
        self.modulations = self._modulations(n)
        self.jumps: list[Jump] = []
        self._harmonics_df = 0.0
        self.days = SpecialDays(specification.pooled, self.y, self.year)

        model = specification.search.gradual(build_model(self.y, self.short, self.long_period))
        self.regressors = list(specification.exog)
        for each in self.regressors:
            model = with_effects(model, each.columns)
        self.filtered = filter_diffuse(model)

    def _modulations(self, n: int) -> list[Modulation]:
        """The change over the longest period of each that is much shorter."""
        year, found, first = self.long_period or 0.0, [], 0
        for period, own in zip(self.short.periods, self.short.harmonics, strict=True):
            cosines = first + 2 * np.arange(own.size)
            first += 2 * own.size - int(2 * own.max(initial=0) == period)
            if own.size and _CYCLES_TO_MODULATE * period < year:
                found.append(Modulation(period, own, n, year, cosines))
        for each in self.long:
            if _CYCLES_TO_MODULATE * each.period < year and float(each.period).is_integer():
                found.append(Modulation(each.period, each.harmonics, n, year, each))
        return found

    @property
    def expansions(self) -> list[Expansion]:
        """All that is subtracted from the model's data."""
        return [*self.long, *self.modulations, *self.jumps]

    @property
    def year(self) -> float | None:
        """The longest period, if it is a year of many steps, and has calendar effects beside it."""
        effects = [
            *self.specification.pooled,
            *(each.effect for each in self.specification.offered),
        ]
        per_year = next((each.grid.per_year for each in effects if each), None)
        longest = self.long[-1].period if self.long else 0.0
        return longest if per_year and math.isclose(longest, per_year, rel_tol=0.01) else None

    @property
    def model(self) -> Model:
        """The state-space model as it stands."""
        return self.filtered.model

    @property
    def scale(self) -> float:
        """The filter's scale, with allowance for what the harmonics have absorbed."""
        df_resid = self.filtered.df_resid
        left = max(df_resid - self._harmonics_df - self.days.df, _LEAST_RESIDUAL_SHARE * df_resid)
        return self.filtered.scale * df_resid / left

    @property
    def is_exact(self) -> bool:
        """Whether the fit leaves nothing but rounding."""
        return self.filtered.scale < _EXACT_SCALE

    @property
    def thresholds(self) -> FloatArray | float:
        """The ``threshold`` for a spike, a shift or a shock: one, or a row for each step."""
        return self.threshold

    @property
    def nearly_normal(self) -> BoolArray:
        """The steps that have a value whose noise is normal, but for heavy tails."""
        return self.filtered.observed

    def linearise(self) -> None:
        """Bring ``y`` up to date, in a fit whose model is not linear in the values."""

    def log_evidence(self) -> float:
        """The log posterior in the values' own units, less a cost for each parameter."""
        filtered, nobs = self.filtered, self.filtered.nobs
        diffuse = nobs - filtered.df_resid
        # The scale alone is no yardstick, since it falls if all the log variances rise together.
        # The median variance of a one-step forecast does not.
        forecast_variance = filtered.scale / np.sort(filtered.precision)[-1 - nobs // 2]
        prior_width = 0.5 * math.log(DIFFUSE / forecast_variance)
        marginal = filtered.log_posterior + diffuse * (prior_width - _PARAMETER_COST)
        # An event's date was chosen from all the dates.
        cost = count_events(self.model) * math.log(nobs) + self._harmonics_df + self.days.cost
        jacobian = nobs * math.log(self.unit)
        return marginal - cost - jacobian

    def update_harmonics(self, unshrunk: int = 0) -> None:
        """Estimate the long periods' variances and coefficients again.

        At the start there is nothing to learn variances from. The patterns are then fixed and not
        shrunk, and the longest has only its first ``unshrunk`` harmonics.
        """
        for _ in range(_HARMONIC_ROUNDS if self.long else 0):
            scale = self.scale
            if unshrunk:
                for each in self.long:
                    count = unshrunk if each is self.long[-1] else None
                    each.variances[0, :count] = max(DIFFUSE * scale, 1.0)
            else:
                for expansion in reversed(self.expansions):
                    expansion.estimate_variances(self.filtered, scale)
                if self.is_exact:
                    break  # Shrinking could only spoil it.
            self._solve(scale)
            if self.scale > scale / _SCALE_COLLAPSE:
                break

    def update_modulations(self) -> None:
        """Estimate the changes with the time of year alone, before drift can take them."""
        if self.modulations and not self.is_exact:
            scale = self.scale
            for each in self.modulations:
                each.estimate_variances(self.filtered, scale)
            self._solve(scale)

    def solve_harmonics(self) -> None:
        """Estimate the coefficients again, with the variances as they stand."""
        if self.long:
            self._solve(self.scale)

    def _solve(self, scale: float) -> None:
        seasonal = solve_expansions(self.filtered, self.expansions, scale)
        self._harmonics_df = sum(each.df(self.filtered, scale) for each in self.expansions)
        self.filtered = filter_diffuse(replace(self.model, y=self.y - self.days.fitted - seasonal))

    def sketch_days(self) -> None:
        """Take the special days' largest effects out of the data, while all else is unknown."""
        before = self.days.fitted
        self.filtered = self.days.sketch(self.filtered)
        self._follow_days(before)

    def discover_days(self) -> None:
        """Take in the special days that stand out, in place of the events that stood for them."""
        new = self.days.discover(self.filtered)
        table, named = event_table(self.model), self.specification.search.gradual(self.model)
        stand_ins = table & new[:, None] & ~event_table(named)
        if stand_ins.any():
            self.filtered = filter_diffuse(with_events(self.model, table & ~stand_ins))

    def update_days(self) -> None:
        """Estimate the special days' effects again."""
        before = self.days.fitted
        self.filtered = self.days.update(self.filtered)
        self._follow_days(before)

    def _follow_days(self, before: FloatArray) -> None:
        if self.year and self.days.fitted is not before:
            self.solve_harmonics()

    def add_effects(self) -> bool:
        """Add the calendar effects that the data show, and say whether there were any."""
        before = len(self.regressors)
        self.filtered, self.regressors = select_effects(
            self.filtered,
            self.specification.offered,
            self.regressors,
            strict=self.long_period is not None,
        )
        return len(self.regressors) > before
