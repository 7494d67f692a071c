"""The part of a finished fit from which it forecasts."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.seasonal.structural.events import event_estimates, event_states, event_table
from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.statespace import CYCLE, LEVEL


def outlook(fit: Fit, last_values: FloatArray) -> Outlook:
    """The last state in the values' own units, given the smoothed values at the last step.

    The waves have a mean of zero here, since the factors supply them. They add only their errors.
    """
    model, layout = fit.model, fit.model.layout
    # The level and the cycle come first, so they have the same places here as in the model.
    values, rates = [LEVEL, CYCLE, layout.transient, layout.noise], [layout.slope, layout.growth]
    states = np.r_[values, rates, layout.wave]
    slope, growth, waves = len(values), len(values) + 1, slice(len(values) + 2, None)

    design, state = np.zeros((2, states.size))
    design[:slope], design[waves] = 1.0, model.design[-1, layout.wave]
    transition = np.diag(model.decay[states])
    transition[LEVEL, slope] = transition[CYCLE, growth] = 1.0
    transition[waves, waves] = _rotation(fit)

    covariance = _covariance_given_effects(fit, states)
    state[: waves.start] = *last_values[values], *fit.filtered.states[-1, rates]
    # A slope's error grows with the horizon, so a doubtful one is shrunk by t² / (t² + 1).
    if square := state[slope] ** 2:
        state[slope] *= square / (square + max(covariance[slope, slope], 0.0))
    state *= fit.unit
    state[LEVEL] += fit.origin

    of_long_periods = sum(each.uncertainty(fit.filtered, fit.scale)[-1] for each in fit.expansions)
    return Outlook(
        design=design,
        transition=transition,
        state=state,
        covariance=fit.unit**2 * covariance,
        disturbance=fit.unit**2 * _disturbance_variances(fit)[states],
        steady_variance=fit.unit**2 * float(of_long_periods),
    )


def _rotation(fit: Fit) -> FloatArray:
    """The matrix that turns the waves at one step into those at the next."""
    # As many rows as waves determine it. Twice that keeps the system well conditioned.
    waves = fit.short.design(2 * fit.model.layout.waves + 2)
    return np.asarray(np.linalg.lstsq(waves[:-1], waves[1:], rcond=None)[0], float)


def _covariance_given_effects(fit: Fit, states: IntArray) -> FloatArray:
    """That of the last states, if the regression coefficients are taken as known.

    An error in the coefficient of an uncentred regressor is offset by one in the level. Neither
    may be counted without the other.
    """
    whole, effects = fit.filtered.last_covariance, fit.model.layout.effect
    cross = whole[states, effects]
    explained = cross @ np.linalg.pinv(whole[effects, effects], hermitian=True) @ cross.T
    return fit.scale * (whole[np.ix_(states, states)] - explained)


def _disturbance_variances(fit: Fit) -> FloatArray:
    """Each state's variance a step, if heavy tails and events go on as in the sample."""
    model = fit.model
    components = model.time_weights[:, 1:].mean(axis=1) * np.exp(model.log_variances)
    # Counting noise depends on the level that is forecast, so the forecast adds it.
    components[np.isin(model.names, "counting")] = 0.0
    variances = fit.scale * components @ model.loadings
    # One catastrophe would widen every later interval, so no event counts beyond the threshold.
    sizes, t = event_estimates(fit.filtered, event_table(model))
    capped = sizes * fit.threshold / np.maximum(np.abs(t), fit.threshold)
    variances[event_states(model)] += (capped**2).sum(axis=0) / fit.filtered.nobs
    return variances
