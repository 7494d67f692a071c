"""The part of a finished fit from which it forecasts."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.components.events.table import event_estimates, event_states, event_table
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.short_periods import ShortPeriods
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.statespace.model import REGRESSION


def outlook(fit: Fit, last_values: FloatArray, level: float, steady_variance: float) -> Outlook:
    """The last state on the fit's scale, given the smoothed values at the last step.

    ``level`` is added to the level. The waves have a mean of zero here, since the
    factors supply them. They add only their errors.
    """
    model, layout = fit.model, fit.model.layout
    values, rates = layout.plain, [each + layout.values for each in layout.with_rates]
    states = np.r_[values, rates, layout["waves"]]
    waves = slice(len(values) + len(rates), None)

    design, state = np.zeros((2, states.size))
    design[: len(values)], design[waves] = 1.0, model.design[-1, layout["waves"]]
    # The values that have a rate come before the others.
    transition = np.diag(model.decay[states])
    transition[np.arange(len(rates)), len(values) + np.arange(len(rates))] = 1.0
    transition[waves, waves] = fit[ShortPeriods].rotation()

    covariance = _covariance_given_effects(fit, states)
    state[: waves.start] = *last_values[values], *fit.filtered.states[-1, rates]
    # A slope's error grows with the horizon, so a doubtful one is shrunk by t² / (t² + 1).
    slope = len(values) + rates.index(layout.at("slope"))
    if square := state[slope] ** 2:
        state[slope] *= square / (square + max(covariance[slope, slope], 0.0))
    state *= fit.unit
    state[values.index(layout.at("level"))] += level
    return Outlook(
        design=design,
        transition=transition,
        state=state,
        covariance=fit.unit**2 * covariance,
        disturbance=fit.unit**2 * _disturbance_variances(fit)[states],
        steady_variance=steady_variance,
    )


def _covariance_given_effects(fit: Fit, states: IntArray) -> FloatArray:
    """That of the last states, if the regression coefficients are taken as known.

    An error in the coefficient of an uncentred regressor is offset by one in the level. Neither
    may be counted without the other.
    """
    whole, effects = fit.filtered.last_covariance, fit.model.layout[REGRESSION]
    covariance, cross = whole[np.ix_(states, states)], whole[states, effects]
    if cross.size:
        covariance -= cross @ np.linalg.pinv(whole[effects, effects], hermitian=True) @ cross.T
    return fit.sigma2 * covariance


def _disturbance_variances(fit: Fit) -> FloatArray:
    """Each state's variance a step, if heavy tails and events go on as in the sample."""
    model = fit.model
    components = model.time_weights[:, 1:].mean(axis=1) * np.exp(model.log_variances)
    # Counting noise depends on the level that is forecast, so the forecast adds it.
    components[np.isin(model.names, "counting")] = 0.0
    variances = fit.sigma2 * components @ model.loadings
    # One catastrophe would widen every later interval, so no event counts beyond the threshold.
    sizes, t = event_estimates(fit.filtered, event_table(model))
    threshold = fit[Noise].threshold
    capped = sizes * threshold / np.maximum(np.abs(t), threshold)
    variances[event_states(model)] += (capped**2).sum(axis=0) / fit.filtered.nobs
    return variances
