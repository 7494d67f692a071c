"""The smoothed states, averaged with those of a rival whose pattern changes mostly in one way."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.short_periods import SEASONAL_DRIFT, break_steps
from optsmooth.seasonal.components.state import Fit
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.model import Model, Prior, Variance, with_variance
from optsmooth.statespace.variances import estimate_variances

# The pattern is smoothed with these shares of its estimated variances. Near the best variances the
# error is flat, while revisions fall with them: most of all with those of slopes, which
# extrapolate, and of slow waves, which take up turns of the trend.
_STEADYING = {
    "seasonal": 0.6,
    "smooth_seasonal": 0.3,
    "seasonal_slope": 0.3,
    "principal_slope": 0.3,
}
# The principal component is chosen from the data, so by chance it gains this much log likelihood
# for each wave.
_PRINCIPAL_COST = 1.3
# A model with less probability than this is left out. One that starts from these log odds seldom
# reaches it, and is not estimated.
_NEGLIGIBLE, _HOPELESS = 0.01, -9.0
_PRINCIPAL_PRIOR = Prior(centre=-10.0, below=0.25)
# Newton's method starts the principal slope's log variance this far from those of the components
# that it relieves, and lowers theirs by this much.
_FROM_SLOPE, _FROM_WALK, _RELIEF = 1, -5, 1.0


def _steadied(model: Model) -> FilterResult:
    """The model with a stiffer pattern."""
    shares = [_STEADYING.get(name, 1.0) for name in model.names]
    return FilterResult(replace(model, log_variances=model.log_variances + np.log(shares)))


def _principal_direction(filtered: FilterResult) -> FloatArray:
    """The combination of waves that varies most over time, apart from breaks."""
    amplitudes = filtered.states[:, filtered.model.layout["waves"]]
    for step in break_steps(filtered.model):
        after = np.arange(len(amplitudes)) >= step
        amplitudes = amplitudes - np.outer(after, amplitudes[step] - amplitudes[step - 1])
    amplitudes = amplitudes - amplitudes.mean(axis=0)
    return np.linalg.eigh(amplitudes.T @ amplitudes)[1][:, -1]


def _with_principal(model: Model, principal: FloatArray) -> Model:
    """The model in which the first principal component of seasonal change has its own variance.

    Patterns tend to change in one way, such as by growing or in a single month. The other
    directions then need less variance, and follow less noise.
    """
    layout, design, logs = model.layout, model.design.copy(), model.log_variances
    design[:, layout.at("principal")] = design[:, layout["waves"]] @ principal
    walk, slope = model.names.index("seasonal"), model.names.index("seasonal_slope")
    loading, initial = model.loadings[slope].max(), model.time_weights[slope, 0]
    variance = Variance("principal_slope", "principal_slope", _PRINCIPAL_PRIOR, loading, initial)
    start = np.logaddexp(logs[slope] + _FROM_SLOPE, logs[walk] + _FROM_WALK)
    relieved = logs - _RELIEF * np.isin(model.names, SEASONAL_DRIFT)
    return with_variance(replace(model, design=design, log_variances=relieved), variance, start)


def _principal_rival(mode: FilterResult, principal: FloatArray) -> tuple[FilterResult, float]:
    """The model with a principal component, and its probability."""
    rival = FilterResult(_with_principal(mode.model, principal))
    bar = mode.log_likelihood + _PRINCIPAL_COST * mode.model.layout.count("waves")
    if rival.log_likelihood - bar < _HOPELESS:
        return rival, 0.0
    rival = estimate_variances(rival)
    return rival, (1 + math.tanh((rival.log_likelihood - bar) / 2)) / 2


def plausible_states(
    fit: Fit, steadied: bool, principal: bool = True
) -> tuple[FloatArray, FloatArray]:
    """The weight of each plausible model, and its smoothed values by step and state.

    The first is the fit's own. A second may have a ``principal`` component.
    """
    mode, layout = fit.filtered, fit.model.layout

    def values(filtered: FilterResult) -> FloatArray:
        final = _steadied(filtered.model) if steadied and not fit.is_exact else filtered
        return final.states[:, : layout.values].copy()

    if principal and layout.count("waves") > 1 and not fit.is_exact:
        direction = _principal_direction(mode)
        rival, probability = _principal_rival(mode, direction)
        if probability > _NEGLIGIBLE:
            states = values(rival)
            states[:, layout["waves"]] += np.outer(states[:, layout.at("principal")], direction)
            return np.array([1 - probability, probability]), np.array([values(mode), states])
    return np.ones(1), values(mode)[None]
