"""Heavy tails: values that are unusual, but not plainly events, count for less.

The disturbance at each date is given a scale mixture of normals whose proportions come from the
data. Each date then gets the extra variance that reproduces the mixture's posterior mean.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.state import Fit
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.variances import estimate_variances

# The mixture's extra variances, as multiples of the usual variance of a left-out residual: each
# about doubles the deviation. The prior counts keep a clean series from being reweighted.
_EXTRA_VARIANCES = np.array([0.0, 3.0, 12.0, 60.0])
_PRIOR_COUNTS = np.array([20.0, 0.3, 0.2, 0.1])
_EM_STEPS = 8
# Fewer residuals than this say nothing of tails, nor does one with less information than this.
_LEAST_RESIDUALS, _LEAST_INFORMATION = 12, 1e-4


def _proportions(likelihood: FloatArray) -> FloatArray:
    """The mixture's weights by the EM algorithm, up to a factor."""
    counts = _PRIOR_COUNTS
    for _ in range(_EM_STEPS):
        counts = _PRIOR_COUNTS + counts * (1 / (likelihood @ counts) @ likelihood)
    return counts


def _extra_variances(squares: FloatArray, usual: FloatArray) -> FloatArray:
    """What each residual's variance should gain, given its square and its ``usual`` variance."""
    variances = usual[:, None] + np.median(usual) * _EXTRA_VARIANCES
    log_likelihood = -0.5 * (np.log(variances) + squares[:, None] / variances)
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    posterior = likelihood * _proportions(likelihood)
    harmonic_mean = posterior.sum(axis=1) / (posterior / variances).sum(axis=1)
    return np.maximum(harmonic_mean - usual, 0.0)


def heavy_tails(fit: Fit) -> FloatArray:
    """What the time weights of the noise and the level gain, where the data call for more."""
    filtered, model, nearly_normal = fit.filtered, fit.model, fit[Noise].nearly_normal(fit)
    gains = np.zeros(model.time_weights.shape)
    for name in ("noise", "level"):
        component, state = model.names.index(name), model.layout.at(name)
        variance = np.exp(model.log_variances[component]) * model.loadings[component, state]
        informative = filtered.information[:, state] > _LEAST_INFORMATION
        steps = np.flatnonzero(nearly_normal & ~model.diffuse[:, state] & informative)
        if steps.size < _LEAST_RESIDUALS:
            continue
        information = filtered.information[steps, state]
        left_out = filtered.scores[steps, state] / information
        extra = _extra_variances(left_out**2 / filtered.sigma2, 1 / information)
        gains[component, steps] = extra / variance
    return gains


def reweight(rules: Sequence[Callable[[Fit], FloatArray]], fit: Fit) -> Fit:
    """Raise the time weights by what each rule asks for, and estimate the variances again."""
    if fit.is_exact:
        return fit
    time_weights = sum((rule(fit) for rule in rules), fit.model.time_weights)
    reweighted = FilterResult(replace(fit.model, time_weights=time_weights))
    return fit.with_filter(estimate_variances(reweighted))
