"""The amounts of smoothing: the posterior mode of the log variances."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.structural.statespace import FilterResult

# Gains in log posterior that are not worth another step. Events and effects that are found later
# change the posterior by more than the coarser ones.
COARSE, ROUGH, FINE, FINEST = 1.0, 0.3, 0.1, 0.03
_MOST_STEPS = 25
# The quadratic model is trusted for this change in a log variance, of which these shares are tried.
_LONGEST_STEP, _STEP_SHARES = 2.5, (1.0, 0.4, 0.1)
# Log variances stay this near their prior's centre, so that the filter's subtractions keep digits.
_BELOW, _ABOVE = 16.0, 7.0
# Keeps Newton's system regular where neither the data nor the prior have any curvature.
_LEAST_CURVATURE = 0.02


def derivatives(filtered: FilterResult) -> tuple[FloatArray, FloatArray]:
    """The gradient of the log posterior in the log variances, and a positive definite curvature.

    The likelihood's gradient is ½ Σ (r² / scale − N)·∂Q, and its curvature is the average of the
    observed and the expected information, with the scale concentrated out.
    """
    model, scale = filtered.model, filtered.scale
    weights = model.time_weights * np.exp(model.log_variances)[:, None]
    scores = np.where(model.diffuse, 0.0, filtered.scores)
    surplus = np.where(model.diffuse, 0.0, scores**2 / scale - filtered.information)
    gradient = 0.5 * np.einsum("ki,ki->k", weights @ surplus, model.loadings)

    responses = filtered.responses(weights, model.loadings, scores)
    weighted = responses * filtered.precision
    with_scale = weighted @ filtered.innovation
    through_scale = np.outer(with_scale, with_scale) / (scale * filtered.df_resid)
    curvature = (weighted @ responses.T - through_scale) / (2 * scale)

    centre, below, above = model.priors.T
    logistic = (1 + np.tanh((model.log_variances - centre) / 2)) / 2
    prior_gradient = below - (below + above) * logistic
    prior_curvature = (below + above) * logistic * (1 - logistic)
    # For a component that is fading out, average information misses a curvature in logarithms of
    # about the size of the gradient, which at the mode is the prior's. Half of that is added.
    fading = below * (1 - logistic) * 0.5
    diagonal = prior_curvature + fading + _LEAST_CURVATURE
    return gradient + prior_gradient, curvature + np.diag(diagonal)


def _trusted_step(gradient: FloatArray, curvature: FloatArray, step: np.ndarray) -> FloatArray:
    """Newton's ``step``, damped as by Levenberg and Marquardt until it is short enough."""
    damping = 0.1
    while np.abs(step).max() > _LONGEST_STEP:
        step = np.linalg.solve(curvature + damping * np.eye(len(step)), gradient)
        damping *= 3
    return step


def _line_search(filtered: FilterResult, step: FloatArray) -> FilterResult:
    """The first point along the step that is better, or else the start."""
    model = filtered.model
    centre = model.priors[:, 0]
    for share in _STEP_SHARES:
        moved = np.clip(model.log_variances + share * step, centre - _BELOW, centre + _ABOVE)
        trial = FilterResult(replace(model, log_variances=moved))
        if trial.log_posterior > filtered.log_posterior:
            return trial
    return filtered


def estimate_variances(filtered: FilterResult, tolerance: float = FINE) -> FilterResult:
    """Newton steps, until one promises or gains less than ``tolerance`` in log posterior."""
    for _ in range(_MOST_STEPS):
        gradient, curvature = derivatives(filtered)
        step = np.linalg.solve(curvature, gradient)
        promised = 0.5 * gradient @ step
        if promised < tolerance:
            break
        before = filtered.log_posterior
        filtered = _line_search(filtered, _trusted_step(gradient, curvature, step))
        if filtered.log_posterior - before < tolerance:
            break
    return filtered
