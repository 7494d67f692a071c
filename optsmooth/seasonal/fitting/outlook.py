"""The part of a finished fit from which it forecasts, and takes in later values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.events.table import event_estimates, event_states, event_table
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.short_periods import ShortPeriods
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.seasonal.fitting.restraint import restraint, slope_decay
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.model import REGRESSION

# A time weight counts toward the ordinary one up to this multiple of the median. Turbulence can
# raise some a hundredfold, and the mean would then hide every later event.
_ORDINARY_WEIGHT = 4
# The variance of so many last steps says how rough the next will be.
_RECENT_STEPS = 12
# Projected factors of exact data are good to about this share of the data's range.
_LEAST_DEVIATION = 1e-6


def outlook(
    fit: Fit, smoothed: FloatArray, step: int, period: float, level: float, steady_variance: float
) -> Outlook:
    """The state at the last ``step`` with a value, given the smoothed values at each step.

    It is on the fit's scale, and ``level`` is added to the level. The waves have a mean of zero
    here, since the factors supply them. ``period`` is the shortest.
    """
    model, layout = fit.model, fit.model.layout
    values, rates = layout.plain, [each + layout.values for each in layout.with_rates]
    states = np.r_[values, rates, layout["waves"]]
    waves = slice(len(values) + len(rates), None)

    design, state = np.zeros((2, states.size))
    design[: len(values)], design[waves] = 1.0, model.design[step, layout["waves"]]
    decay = model.decay.copy()
    decay[layout.at("slope")] = slope_decay(fit, step)
    # The values that have a rate come before the others.
    transition = np.diag(decay[states])
    transition[np.arange(len(rates)), len(values) + np.arange(len(rates))] = 1.0
    transition[waves, waves] = fit[ShortPeriods].rotation()
    state[: waves.start] = *smoothed[step, values], *fit.filtered.states[step, rates]

    weights = model.time_weights[:, 1 : step + 1]
    cap = _ORDINARY_WEIGHT * np.median(weights, axis=1, keepdims=True)
    ordinary = _variances(fit, np.minimum(weights, cap))
    ordinary[layout.noise] += _least_variance(fit)
    recent = _variances(fit, weights[:, -_RECENT_STEPS:])
    return Outlook(
        design=design,
        transition=transition,
        state=fit.unit * state,
        covariance=fit.unit**2 * _covariance_given_effects(fit, step, states),
        disturbance=fit.unit**2 * _with_events(fit, _variances(fit, weights))[states],
        steady_variance=steady_variance,
        step=step,
        ordinary=fit.unit**2 * ordinary[states],
        volatility=float(recent[states].sum() / ordinary[states].sum()),
        restraint=restraint(fit, step, period, decay[layout.at("slope")]),
    ).raised(level)


def _up_to(filtered: FilterResult, step: int) -> FilterResult:
    """The filter's run without the steps after this one."""
    model, stop = filtered.model, step + 1
    if stop == model.y.size:
        return filtered
    by_step = ("y", "design", "extra_variance", "diffuse", "mean")
    cut = {name: getattr(model, name)[:stop] for name in by_step}
    return FilterResult(replace(model, time_weights=model.time_weights[:, :stop], **cut))


def _covariance_given_effects(fit: Fit, step: int, states: IntArray) -> FloatArray:
    """That of some states at the step, if the regression coefficients are taken as known.

    An error in the coefficient of an uncentred regressor is offset by one in the level. Neither
    may be counted without the other.
    """
    whole, effects = _up_to(fit.filtered, step).last_covariance, fit.model.layout[REGRESSION]
    covariance, cross = whole[np.ix_(states, states)], whole[states, effects]
    if cross.size:
        covariance -= cross @ np.linalg.pinv(whole[effects, effects], hermitian=True) @ cross.T
    return fit.sigma2 * covariance


def _variances(fit: Fit, time_weights: FloatArray) -> FloatArray:
    """Each state's variance a step, under the mean of these weights."""
    model = fit.model
    components = time_weights.mean(axis=1) * np.exp(model.log_variances)
    # Counting noise depends on the level, so the scale adds it.
    components[np.isin(model.names, "counting")] = 0.0
    return np.asarray(fit.sigma2 * components @ model.loadings)


def _least_variance(fit: Fit) -> float:
    """The noise under which what is too small to be an event in the fit is none later."""
    return max(fit[Events].search.least_size / fit[Noise].threshold, _LEAST_DEVIATION) ** 2


def _with_events(fit: Fit, variances: FloatArray) -> FloatArray:
    """The variances if events go on as in the sample."""
    # One catastrophe would widen every later interval, so no event counts beyond the threshold.
    sizes, t = event_estimates(fit.filtered, event_table(fit.model))
    threshold = fit[Noise].threshold
    capped = sizes * threshold / np.maximum(np.abs(t), threshold)
    variances[event_states(fit.model)] += (capped**2).sum(axis=0) / fit.filtered.nobs
    return variances
