"""The plan of a fit on one scale: which components it has, and which stages improve them.

All that depends on the kind of series is decided here. A stage never asks.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import optsmooth.seasonal.fitting.stages.rounds as rounds
from optsmooth.calendar import Effect
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.components.counting_noise import CountingNoise
from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.components.long_periods.component import LongPeriods, modulations
from optsmooth.seasonal.components.long_periods.harmonics import Harmonics
from optsmooth.seasonal.components.long_periods.peaks import find_peaks
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.regressors.columns import Regressors
from optsmooth.seasonal.components.regressors.component import Effects
from optsmooth.seasonal.components.short_periods import ShortPeriods
from optsmooth.seasonal.components.special_days.component import SLOW_WAVES, SpecialDays
from optsmooth.seasonal.components.state import Component, Fit
from optsmooth.seasonal.components.trend import StiffTrend, Trend
from optsmooth.seasonal.fitted.decomposition import critical_value
from optsmooth.seasonal.fitted.pattern import MANY_CYCLES, share_harmonics
from optsmooth.seasonal.fitting.stages.breaks import fade_breaks, find_breaks
from optsmooth.seasonal.fitting.stages.crowds import absorb_crowds
from optsmooth.seasonal.fitting.stages.long_breaks import find_long_breaks
from optsmooth.seasonal.fitting.stages.slow_waves import refit_slow_waves
from optsmooth.seasonal.fitting.stages.tails import heavy_tails, reweight
from optsmooth.seasonal.fitting.stages.turbulence import turbulence
from optsmooth.seasonal.fitting.stages.volatility import follow_volatility
from optsmooth.seasonal.scales import Additive, Counts, Multiplicative, Scale
from optsmooth.series.progress import announce
from optsmooth.statespace.filtering import filter_diffuse
from optsmooth.statespace.model import build_model
from optsmooth.statespace.variances import COARSE, ROUGH

# Enough for every day of a year, and for every half hour of a week.
_MOST_HARMONICS = 400
# The filter's cost is the square of the number of waves, so only periods under this have states.
# A series of one period and at most this many steps can afford twice as many.
_SHORT_PERIOD, _FEW_STEPS = 13.5, 1000
# Harmonics fit a curve without noise only nearly. So beside them, an event is at least this share
# of the usual change in a step.
_LEAST_EVENT = 0.05
# Where values are scattered, a sketch must leave some over. Two cycles have four a harmonic.
_VALUES_PER_HARMONIC = 3.5

Stage = Callable[[Fit], Fit]


@dataclass(frozen=True, eq=False)
class Specification:
    """What a fit needs beside the values and their scale.

    Attributes
    ----------
    offered : sequence of Regressors
        The calendar effects, which are kept if they are required or the data show them.
    pooled : sequence of Effect
        Those of special days, which have too many regressors to be states.
    exog : sequence of Regressors
        The user's own, which are always kept.
    seasonal : bool
        If false, the model has no patterns, and the periods only set the pace of its trend.
    week : float or None
        The steps in a week, if they are a week long or shorter.
    year : float or None
        The steps in a year, if the calendar was consulted.
    """

    periods: tuple[float, ...]
    search: EventSearch
    offered: Sequence[Regressors] = ()
    pooled: Sequence[Effect] = ()
    exog: Sequence[Regressors] = ()
    seasonal: bool = True
    week: float | None = None
    year: float | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """How to make the first fit, and the stages that improve it.

    Attributes
    ----------
    start : callable
        It makes the fit in which nothing is estimated. That is large, so it is not kept.
    rough_stages : list
        These fit the gross events and rough variances, which is enough to compare two scales.
    steadied : bool
        Whether the pattern is smoothed with less drift than the likelihood prefers.
    blends : bool
        Whether the pattern can be carried over to the other scale.
    """

    specification: Specification
    start: Callable[[], Fit]
    rough_stages: list[Stage]
    fine_stages: list[Stage]
    steadied: bool
    blends: bool

    def rough(self) -> Fit:
        """The rough fit."""
        announce("making a rough fit")
        return _after(self.rough_stages, self.start())

    def refined(self, rough: Fit) -> Fit:
        """The finished fit."""
        return _after(self.fine_stages, rough)


def _after(stages: list[Stage], fit: Fit) -> Fit:
    for stage in stages:
        fit = stage(fit)
    return fit


def make_plan(values: FloatArray, scale: Scale, specification: Specification) -> Plan:
    """The plan for these values, which are on a grid."""
    values = np.maximum(values, 0.0) if scale.proportional else values
    if isinstance(scale, Counts):
        counting = CountingNoise.of(values, specification.periods[0] * specification.seasonal)
        noise: Noise = counting
        linked = scale.link(values + counting.offset)
        specification = _for_counts(counting, specification)
    else:
        strays = np.flatnonzero(values == 0) if scale.proportional else np.zeros(0, np.int64)
        values, specification = _with_stray_zeros(strays, values, specification)
        known = values[~np.isnan(values)]
        log_slopes = float(np.log(scale.slope(known)).sum())
        noise = Noise(critical_value(known.size), log_slopes, zeros=frozenset(strays.tolist()))
        linked = scale.link(values)
    known = linked[~np.isnan(linked)]
    origin, unit = float(np.median(known)), float(np.ptp(known)) or 1.0
    y = (linked - origin) / unit

    components = _components(y, noise, specification)
    kinds = {type(each) for each in components}
    (short,) = (each.periods for each in components if isinstance(each, ShortPeriods))
    steadied = bool(short) and Trend in kinds
    is_whole = len(short) == 1 and float(short[0]).is_integer()
    return Plan(
        specification,
        start=partial(_start, scale, origin, unit, y, components),
        rough_stages=_rough_stages(kinds),
        fine_stages=_fine_stages(kinds, bool(short), specification),
        steadied=steadied,
        blends=steadied and is_whole and type(scale) in (Additive, Multiplicative),
    )


def _start(
    scale: Scale, origin: float, unit: float, y: FloatArray, components: tuple[Component, ...]
) -> Fit:
    states = [each.states(y.size) for each in components]
    blocks = [block for own, _ in states for block in own]
    model = build_model(y, blocks, [variance for _, own in states for variance in own])
    for each in components:
        model = each.imposed_on(model)
    return Fit(scale, origin, unit, y, components, filter_diffuse(model))


def _with_stray_zeros(
    steps: IntArray, values: FloatArray, specification: Specification
) -> tuple[FloatArray, Specification]:
    """A zero has no logarithm, so it is a spike, and any value near the others can stand for it."""
    if not steps.size:
        return values, specification
    positive, values, search = np.flatnonzero(values > 0), values.copy(), specification.search
    values[steps] = np.interp(steps, positive, values[positive])
    named = {*search.named, *((step, "spike") for step in steps.tolist())}
    return values, replace(specification, search=replace(search, named=named))


def _for_counts(noise: CountingNoise, specification: Specification) -> Specification:
    """Counts are too skewed for a robust deviation, and among many zeros no days are sought."""
    pooled = [
        each
        for each in specification.pooled
        if each.required or each.national or each.frozen or not noise.has_many_zeros
    ]
    return replace(specification, search=replace(specification.search, robust=False), pooled=pooled)


def _components(y: FloatArray, noise: Noise, specification: Specification) -> tuple[Component, ...]:
    """The components, in the order in which they are estimated."""
    periods, search, known = specification.periods, specification.search, y[~np.isnan(y)]
    limit = 2 * _SHORT_PERIOD if len(periods) == 1 and y.size <= _FEW_STEPS else _SHORT_PERIOD
    longest, has_long_period = periods[-1], periods[-1] >= limit
    if has_long_period:
        least_size = _LEAST_EVENT * float(np.median(np.abs(np.diff(known))))
        first_shift = round(periods[0]) if periods[1:] else 0
        search = replace(search, least_size=least_size, first_shift=first_shift)

    periods = periods if specification.seasonal else ()
    harmonics = share_harmonics(periods, y.size, _MOST_HARMONICS)
    count = sum(period < limit for period in periods)
    short = ShortPeriods(periods[:count], harmonics[:count], longest)
    patterns = [
        Harmonics.of(period, own, y.size, period == longest)
        for period, own in zip(periods[count:], harmonics[count:], strict=True)
        if own.size
    ]
    year = _year(patterns, specification)
    # With all its harmonics, a yearly pattern would smear a holiday over its neighbours.
    sketched = SLOW_WAVES if year else _MOST_HARMONICS
    sketched = min(sketched, math.ceil(known.size / _VALUES_PER_HARMONIC))

    truncated = [each.period for each in patterns if each.period > 2 * _MOST_HARMONICS]
    peaks = find_peaks(y, [int(each) for each in truncated if float(each).is_integer()])
    expansions = (*patterns, *peaks, *modulations(short, patterns, y.size, longest))
    components = (
        LongPeriods(expansions, sketched) if patterns else None,
        noise,
        StiffTrend(longest) if has_long_period else Trend(),
        short,
        SpecialDays.of(specification.pooled, y, year) if specification.pooled else None,
        Effects(list(specification.offered), list(specification.exog), strict=has_long_period),
        Events(search),
    )
    return tuple(each for each in components if each)


def _year(patterns: list[Harmonics], specification: Specification) -> float | None:
    """The longest period, if it is a year of many steps, and has calendar effects beside it."""
    longest, per_year = patterns[-1].period if patterns else 0.0, specification.year
    return longest if per_year and math.isclose(longest, per_year, rel_tol=0.01) else None


def _chosen(*rows: tuple[object, Stage]) -> list[Stage]:
    """The stages whose condition holds."""
    return [stage for condition, stage in rows if condition]


def _rough_stages(kinds: set[type[Component]]) -> list[Stage]:
    long, stiff, days = LongPeriods in kinds, StiffTrend in kinds, SpecialDays in kinds
    return _chosen(
        (True, rounds.sketch),
        (long, rounds.remove_huge_events),
        (long, rounds.estimate_modulations),
        (stiff, partial(rounds.variances, COARSE)),
        (True, partial(rounds.estimate, Effects)),
        (days, partial(rounds.estimate, SpecialDays)),
        (True, rounds.gross_events),
        (long, partial(rounds.estimate, LongPeriods)),
        (True, partial(rounds.estimate, Noise)),
        (True, partial(rounds.variances, ROUGH)),
    )


def _fine_stages(
    kinds: set[type[Component]], short: bool, specification: Specification
) -> list[Stage]:
    long, stiff, days = LongPeriods in kinds, StiffTrend in kinds, SpecialDays in kinds
    periods, week = specification.periods, specification.week
    seeks_events, shortest = specification.search.kinds, round(periods[0])
    return _chosen(
        (long, follow_volatility),
        (short, partial(find_breaks, week)),
        (long and not short, partial(find_long_breaks, week)),
        (True, rounds.alternate),
        (long and not short and periods[1:], partial(absorb_crowds, shortest)),
        (True, rounds.retry_near_misses),
        (stiff and periods[1:], partial(rounds.drop_passing_shifts, shortest)),
        (not specification.search.bound, rounds.bind_events),
        (True, partial(rounds.estimate, Noise)),
        (True, rounds.settle),
        (seeks_events, partial(reweight, [heavy_tails] if stiff else [heavy_tails, turbulence])),
        (seeks_events and not stiff, fade_breaks),
        (days, rounds.update_special_days),
        (long, partial(rounds.estimate, LongPeriods)),
        (long and periods[-1] >= MANY_CYCLES * periods[0], partial(refit_slow_waves, shortest)),
        (True, rounds.shrink_weak_effects),
    )
