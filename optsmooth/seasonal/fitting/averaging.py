"""The average of the smoothed states over the models that the data cannot tell apart."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.short_periods import (
    SEASONAL_DRIFT,
    break_steps,
)
from optsmooth.seasonal.components.state import Fit
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.model import (
    Model,
    Prior,
    Variance,
    with_variance,
)
from optsmooth.statespace.variances import (
    derivatives,
    estimate_variances,
)

# The pattern is smoothed with these shares of its estimated variances. Near the best variances the
# error is flat, while revisions fall with them: most of all with those of slopes, which
# extrapolate, and of slow waves, which take up turns of the trend.
_STEADYING = {
    "seasonal": 0.6,
    "smooth_seasonal": 0.3,
    "seasonal_slope": 0.3,
    "principal_slope": 0.3,
}
# Along a direction that is flatter than this, the posterior's normal shape means nothing.
_LEAST_CURVATURE = 0.2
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


def _steadied(model: Model, offset: FloatArray | float = 0.0) -> FilterResult:
    """The model with a stiffer pattern, and with an ``offset`` to its log variances."""
    shares = [_STEADYING.get(name, 1.0) for name in model.names]
    return FilterResult(replace(model, log_variances=model.log_variances + np.log(shares) + offset))


def _deviation_of_drift(mode: FilterResult) -> FloatArray:
    """The move in the log variances that raises drift against noise by a posterior deviation.

    That ratio is what the pattern depends on. Two points, at plus and minus this move, are the
    Gauss-Hermite rule for a mean over it.
    """
    drift = np.array([name in SEASONAL_DRIFT for name in mode.model.names])
    noise = np.array([name in ("noise", "level") for name in mode.model.names])
    contrast = drift / drift.sum() - noise / noise.sum()
    curvatures, axes = np.linalg.eigh(derivatives(mode)[1])
    covariances = axes @ (contrast @ axes / np.maximum(curvatures, _LEAST_CURVATURE))
    return covariances / math.sqrt(contrast @ covariances)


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
    fit: Fit, steadied: bool, principal: bool = True, spread: bool = True
) -> tuple[FloatArray, FloatArray, bool]:
    """The weight of each plausible model, and its smoothed values by step and state.

    The last result is whether one of them has a ``principal`` component. Without ``spread``, the
    variances are taken as known, which changes the mean little.
    """
    mode, layout = fit.filtered, fit.model.layout
    is_steadied = steadied and not fit.is_exact
    sample, weights = [mode], np.ones(1)
    if is_steadied and not spread:
        sample = [_steadied(mode.model)]
    elif is_steadied:
        move = _deviation_of_drift(mode)
        sample = [_steadied(mode.model, move), _steadied(mode.model, -move)]
        weights = np.full(2, 0.5)
    values = [each.states[:, : layout.values] for each in sample]
    if principal and layout.count("waves") > 1 and not fit.is_exact:
        direction = _principal_direction(mode)
        rival, probability = _principal_rival(mode, direction)
        if probability > _NEGLIGIBLE:
            states = (_steadied(rival.model) if is_steadied else rival).states[:, : layout.values]
            states[:, layout["waves"]] += np.outer(states[:, layout.at("principal")], direction)
            weights = np.append(weights * (1 - probability), probability)
            return weights, np.array([*values, states]), True
    return weights, np.array(values), False
