"""The order in which the parts of a fit are estimated, each given the others."""

from __future__ import annotations

import math

import numpy as np

from optsmooth.seasonal.structural.breaks import fade_breaks, find_breaks
from optsmooth.seasonal.structural.effects import shrink_effects
from optsmooth.seasonal.structural.fit import MOST_HARMONICS, Fit
from optsmooth.seasonal.structural.long_breaks import find_long_breaks
from optsmooth.seasonal.structural.search import GROSS_MARGIN
from optsmooth.seasonal.structural.slow_waves import refit_slow_waves
from optsmooth.seasonal.structural.special_days import SLOW_WAVES
from optsmooth.seasonal.structural.statespace import FilterResult, filter_diffuse
from optsmooth.seasonal.structural.tails import reweighted
from optsmooth.seasonal.structural.turbulence import with_turbulence
from optsmooth.seasonal.structural.variances import COARSE, ROUGH, estimate_variances
from optsmooth.seasonal.structural.volatility import volatility, with_volatility
from optsmooth.series.progress import announce

# With all its harmonics, a yearly pattern of days would smear a fixed holiday over its neighbours.
# So a year of over this many steps starts with its slow waves, as do a country's weeks.
_YEAR_OF_DAYS = 200
# Where values are scattered, those waves must leave some over. Two cycles have four a harmonic.
_VALUES_PER_HARMONIC = 3.5
# Events and variances nearly always agree within this many rounds.
_ROUNDS = 4
# An event with this t is larger than any holiday. In three cycles or more, its repeats have under
# this share of its t. So this many rounds reach across four orders of magnitude.
_HUGE_T, _ABOVE_REPEATS, _HUGE_ROUNDS = 50, 0.6, 20


def fit_roughly(fit: Fit) -> None:
    """Fit the gross events and rough variances, which is enough to compare two scales."""
    announce("making a rough fit")
    specification = fit.specification
    has_holidays = fit.year and (fit.year > _YEAR_OF_DAYS or fit.days.taken)
    unshrunk = SLOW_WAVES if has_holidays else MOST_HARMONICS
    unshrunk = min(unshrunk, math.ceil(fit.filtered.nobs / _VALUES_PER_HARMONIC))
    fit.update_harmonics(unshrunk)
    fit.sketch_days()
    if fit.long:
        _remove_huge_events(fit, unshrunk)
    fit.update_modulations()
    if fit.long_period is not None:
        fit.filtered = estimate_variances(fit.filtered, COARSE)
    fit.add_effects()
    fit.discover_days()
    fit.update_days()
    fit.filtered = specification.search.select(fit.filtered, fit.thresholds + GROSS_MARGIN)
    fit.update_harmonics()
    fit.linearise()
    fit.filtered = estimate_variances(fit.filtered, ROUGH)


def _remove_huge_events(fit: Fit, unshrunk: int) -> None:
    """Take huge events out of the long periods' patterns, from the largest down.

    The search holds those patterns fixed. Until they are solved again, they repeat a share of such
    an event in every cycle, and each repeat would pass for an event too.
    """
    search = fit.specification.search
    for _ in range(_HUGE_ROUNDS):
        largest = search.largest_t(fit.filtered)
        if largest < _HUGE_T:
            return
        fit.filtered = search.select(fit.filtered, _ABOVE_REPEATS * largest, afresh=False, sweeps=1)
        fit.sketch_days()
        fit.update_harmonics(unshrunk)


def _follow_volatility(fit: Fit) -> None:
    """Let the noise vary over the longest period, if it does."""
    curve = volatility(fit.filtered, fit.long[-1].period)
    if curve is not None:
        gradual = fit.specification.search.gradual(with_volatility(fit.model, curve))
        fit.filtered = fit.specification.search.select(
            filter_diffuse(gradual), fit.thresholds + GROSS_MARGIN
        )
        fit.filtered = estimate_variances(fit.filtered, ROUGH)


def refine(fit: Fit) -> None:
    """Alternate between the abrupt parts and the gradual ones, from a rough fit."""
    search = fit.specification.search
    if fit.long and not fit.is_exact:
        _follow_volatility(fit)
    find_breaks(fit)
    find_long_breaks(fit)
    for turn in range(_ROUNDS):
        announce(f"refining, round {turn + 1} of at most {_ROUNDS}")
        before = fit.model.diffuse
        fit.update_harmonics()
        fit.linearise()
        if not turn:
            fit.discover_days()
            fit.update_days()
        added = fit.add_effects()
        # The events that were found under rough variances are chosen afresh.
        fit.filtered = search.select(fit.filtered, fit.thresholds, afresh=not turn)
        fit.filtered = search.prune(fit.filtered, fit.thresholds)
        if turn and not added and np.array_equal(before, fit.model.diffuse):
            break
        fit.filtered = estimate_variances(fit.filtered)
    announce("making the final estimates")
    fit.filtered = search.retry_near_misses(fit.filtered, fit.thresholds)
    if fit.long_period is not None and len(periods := fit.specification.periods) > 1:
        fit.filtered = search.drop_passing_shifts(fit.filtered, round(periods[0]))
    fit.linearise()
    if search.kinds and not fit.is_exact:
        model = reweighted(fit.filtered, fit.nearly_normal)
        if fit.long_period is None:
            model = with_turbulence(model, fit.filtered, fit.threshold)
        fit.filtered = estimate_variances(FilterResult(model))
        if fit.long_period is None:
            fade_breaks(fit)
    fit.filtered = fit.days.update(fit.filtered)
    fit.update_harmonics()
    refit_slow_waves(fit)
    if fit.regressors:
        fit.filtered = FilterResult(shrink_effects(fit.filtered, fit.regressors))
