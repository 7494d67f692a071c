"""The stages that estimate the components in turn, each given the others."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.long_periods.component import LongPeriods
from optsmooth.seasonal.components.long_periods.modulation import Modulation
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.regressors.component import Effects
from optsmooth.seasonal.components.regressors.shrinkage import shrink_effects
from optsmooth.seasonal.components.special_days.component import SpecialDays
from optsmooth.seasonal.components.state import Component, Fit
from optsmooth.series.progress import announce
from optsmooth.statespace.filtering import FilterResult, filter_diffuse
from optsmooth.statespace.variances import FINE, SETTLED, estimate_variances

# Events and variances nearly always agree within this many rounds.
_ROUNDS = 4
# An event with this t is larger than any holiday. In three cycles or more, its repeats have under
# this share of its t. So this many rounds reach across four orders of magnitude.
_HUGE_T, _ABOVE_REPEATS, _HUGE_ROUNDS = 50, 0.6, 20


def sketch(fit: Fit, order: int = 1) -> Fit:
    """Make a first estimate of each component."""
    return fit.each(lambda component, fit: component.sketch(fit), order)


def remove_huge_events(fit: Fit) -> Fit:
    """Take huge events out of the long periods' patterns, from the largest down.

    The search holds those patterns fixed. Until they are solved again, they repeat a share of such
    an event in every cycle, and each repeat would pass for an event too.
    """
    search = fit[Events].search
    for _ in range(_HUGE_ROUNDS):
        largest = search.largest_t(fit.filtered)
        if largest < _HUGE_T:
            break
        without = search.select(fit.filtered, _ABOVE_REPEATS * largest, afresh=False, sweeps=1)
        fit = sketch(fit.with_filter(without), order=-1)
    return fit


def estimate_modulations(fit: Fit) -> Fit:
    """Estimate the changes with the time of year alone, before drift can take them."""
    long = fit[LongPeriods]
    if fit.is_exact or not long.of_kind(Modulation):
        return fit
    return long.with_variances(fit, lambda each: isinstance(each, Modulation)).follow(fit)


def estimate(kind: type[Component], fit: Fit) -> Fit:
    """Estimate one component."""
    return fit[kind].estimate(fit)


def variances(tolerance: float, fit: Fit) -> Fit:
    """Estimate the variances of the states."""
    return fit.with_filter(estimate_variances(fit.filtered, tolerance))


def gross_events(fit: Fit) -> Fit:
    """Choose the events that are plain even under rough variances."""
    return fit[Events].gross(fit)


def alternate(fit: Fit) -> Fit:
    """Estimate every component and then the variances, until events and effects stay the same."""
    for turn in range(_ROUNDS):
        announce(f"refining, round {turn + 1} of at most {_ROUNDS}")
        before = fit.filtered
        # What was chosen under rough variances is chosen afresh.
        fit = fit.each(partial(_estimate, afresh=not turn))
        if turn and np.array_equal(before.model.diffuse, fit.model.diffuse):
            break
        fit = variances(FINE, fit)
        if fit.filtered is before:
            break
    announce("making the final estimates")
    return fit


def _estimate(component: Component, fit: Fit, afresh: bool) -> Fit:
    return component.estimate(fit, afresh)


def bind_events(fit: Fit) -> Fit:
    """Put an earlier fit's events in the place of those that were found among its dates.

    Until now they were sought as usual, so that the other parts reach the earlier estimates by the
    same steps.
    """
    search = replace(fit[Events].search, bound=True)
    fit, model = fit.with_component(Events(search)), search.imposed(fit.model)
    if np.array_equal(model.diffuse, fit.model.diffuse):
        return fit
    return retry_near_misses(alternate(fit.with_filter(filter_diffuse(model))))


def settle(fit: Fit) -> Fit:
    """Estimate the variances closely, so that they do not depend on the steps that led here."""
    return variances(SETTLED, fit)


def retry_near_misses(fit: Fit) -> Fit:
    """Add the events that the variances had grown to absorb."""
    thresholds = fit[Noise].thresholds(fit)
    return fit.with_filter(fit[Events].search.retry_near_misses(fit.filtered, thresholds))


def drop_passing_shifts(lag: int, fit: Fit) -> Fit:
    """Drop the shifts that gradual movements undo within ``lag`` steps."""
    return fit.with_filter(fit[Events].search.drop_passing_shifts(fit.filtered, lag))


def update_special_days(fit: Fit) -> Fit:
    """Estimate the special days that the fit has, and seek no more."""
    return fit[SpecialDays].update(fit)


def shrink_weak_effects(fit: Fit) -> Fit:
    """Give the weak calendar effects a prior."""
    chosen = fit[Effects].chosen
    return fit.with_filter(FilterResult(shrink_effects(fit.filtered, chosen))) if chosen else fit
