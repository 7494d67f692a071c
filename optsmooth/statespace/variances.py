"""The amounts of smoothing: the posterior mode of the log variances."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import bare_kernel
from optsmooth.statespace.filtering import FilterResult

# Gains in log posterior that are not worth another step. Events and effects that are found later
# change the posterior by more than the coarser ones.
COARSE, ROUGH, FINE, FINEST, SETTLED = 1.0, 0.3, 0.1, 0.03, 0.005
_MOST_STEPS = 25
# The quadratic model is trusted for this change in a log variance, of which these shares are tried.
_LONGEST_STEP, _STEP_SHARES = 2.5, (1.0, 0.4, 0.1)
# Log variances stay this near their prior's centre, so that the filter's subtractions keep digits.
_BELOW, _ABOVE = 16.0, 7.0
# Keeps Newton's system regular where neither the data nor the prior have any curvature.
_LEAST_CURVATURE = 0.02


def _average_information(
    responses: FloatArray, innovation: FloatArray, precision: FloatArray, sigma2: float, df: int
) -> FloatArray:
    """The mean of the observed and the expected information, with σ² concentrated out."""
    weighted = responses * precision
    with_sigma2 = weighted @ innovation
    through_sigma2 = with_sigma2[:, None] * (with_sigma2 / (sigma2 * df))
    return (weighted @ responses.T - through_sigma2) / (2 * sigma2)


@bare_kernel
def _add_prior(
    gradient: FloatArray, curvature: FloatArray, log_variances: FloatArray, priors: FloatArray
) -> None:
    """Add the prior's gradient and curvature in place."""
    for k in range(len(priors)):
        centre, below, above = priors[k, 0], priors[k, 1], priors[k, 2]
        logistic = 1 / (1 + math.exp(centre - log_variances[k]))
        gradient[k] += below - (below + above) * logistic
        prior_curvature = (below + above) * logistic * (1 - logistic)
        # For a component that is fading out, average information misses a curvature in logarithms
        # of about the size of the gradient, which at the mode is the prior's. Half of it is added.
        fading = below * (1 - logistic) * 0.5
        curvature[k, k] += prior_curvature + fading + _LEAST_CURVATURE


def derivatives(filtered: FilterResult) -> tuple[FloatArray, FloatArray]:
    """The gradient of the log posterior in the log variances, and a positive definite curvature."""
    if filtered.derivatives is not None:
        return filtered.derivatives
    model, sigma2 = filtered.model, filtered.sigma2
    weights = model.time_weights * np.exp(model.log_variances)[:, None]
    proper_scores = np.where(model.diffuse, 0.0, filtered.scores)
    # The gradient is ½ Σ (r² / σ² − N)·∂Q over the proper disturbances, and ∂Q is weights·loadings.
    excess = proper_scores * proper_scores / sigma2 - filtered.information
    np.copyto(excess, 0.0, where=model.diffuse)
    gradient = 0.5 * (weights @ excess * model.loadings).sum(axis=1)
    responses = filtered.responses(weights, model.loadings, proper_scores)
    curvature = _average_information(
        responses, filtered.innovation, filtered.precision, sigma2, filtered.df_resid
    )
    _add_prior(gradient, curvature, model.log_variances, model.priors)
    filtered.derivatives = gradient, curvature
    return filtered.derivatives


def solve_small(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    """The solution of a regular system. On a few unknowns, numpy's checks cost more than this."""
    return np.asarray(lapack.dgesv(matrix, vector)[2])


def _newton_step(gradient: FloatArray, curvature: FloatArray, damping: float) -> FloatArray:
    """The solution of (curvature + damping·I) step = gradient."""
    damped = curvature + damping * np.eye(gradient.size) if damping else curvature
    return solve_small(damped, gradient)


def _trusted_step(gradient: FloatArray, curvature: FloatArray, step: FloatArray) -> FloatArray:
    """Newton's ``step``, damped as by Levenberg and Marquardt until it is short enough."""
    damping = 0.1
    while max(map(abs, step.tolist())) > _LONGEST_STEP:
        step = _newton_step(gradient, curvature, damping)
        damping *= 3
    return step


def _line_search(filtered: FilterResult, step: FloatArray) -> FilterResult:
    """The first point along the step that is better, or else the start."""
    model = filtered.model
    centre = model.priors[:, 0]
    for share in _STEP_SHARES:
        moved = (model.log_variances + share * step).clip(centre - _BELOW, centre + _ABOVE)
        trial = FilterResult(replace(model, log_variances=moved))
        if trial.log_posterior > filtered.log_posterior:
            return trial
    return filtered


def estimate_variances(filtered: FilterResult, tolerance: float = FINE) -> FilterResult:
    """Newton steps, until one promises or gains less than ``tolerance`` in log posterior."""
    for _ in range(_MOST_STEPS):
        gradient, curvature = derivatives(filtered)
        step = _newton_step(gradient, curvature, 0.0)
        promised = 0.5 * gradient @ step
        if promised < tolerance:
            break
        before = filtered.log_posterior
        filtered = _line_search(filtered, _trusted_step(gradient, curvature, step))
        if filtered.log_posterior - before < tolerance:
            break
    return filtered
