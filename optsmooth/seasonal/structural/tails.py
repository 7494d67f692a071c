"""Heavy tails: values that are unusual, but not plainly events, count for less.

The disturbance at each date is given a scale mixture of normals whose proportions come from the
data. Each date then gets the extra variance that reproduces the mixture's posterior mean.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.projection.jit import kernel
from optsmooth.seasonal.structural.statespace import LEVEL, FilterResult, Model

# The mixture's extra variances, as multiples of the usual variance of a left-out residual: each
# about doubles the deviation. The prior counts keep a clean series from being reweighted.
_EXTRA_VARIANCES = np.array([0.0, 3.0, 12.0, 60.0])
_PRIOR_COUNTS = np.array([20.0, 0.3, 0.2, 0.1])
_EM_STEPS = 8
# Fewer residuals than this say nothing of tails, nor does one with less information than this.
_LEAST_RESIDUALS, _LEAST_INFORMATION = 12, 1e-4


@kernel
def _proportions(likelihood: FloatArray, prior_counts: FloatArray) -> FloatArray:
    """The mixture's weights by the EM algorithm, up to a factor."""
    counts, classes = prior_counts.copy(), prior_counts.size
    for _ in range(_EM_STEPS):
        weights, counts = counts, prior_counts.copy()
        for t in range(len(likelihood)):
            total = 0.0
            for k in range(classes):
                total += weights[k] * likelihood[t, k]
            for k in range(classes):
                counts[k] += weights[k] * likelihood[t, k] / total
    return counts


def _extra_variances(squares: FloatArray, usual: FloatArray) -> FloatArray:
    """What each residual's variance should gain, given its square and its ``usual`` variance."""
    variances = usual[:, None] + np.median(usual) * _EXTRA_VARIANCES
    log_likelihood = -0.5 * (np.log(variances) + squares[:, None] / variances)
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    posterior = likelihood * _proportions(likelihood, _PRIOR_COUNTS)
    harmonic_mean = posterior.sum(axis=1) / (posterior / variances).sum(axis=1)
    return np.maximum(harmonic_mean - usual, 0.0)


def reweighted(filtered: FilterResult, nearly_normal: BoolArray) -> Model:
    """The model with extra variance in the noise and the level, where the data call for it.

    Only the steps whose noise is ``nearly_normal`` are looked at.
    """
    model, time_weights = filtered.model, filtered.model.time_weights.copy()
    for name, state in (("noise", model.layout.noise), ("level", LEVEL)):
        component = model.names.index(name)
        variance = np.exp(model.log_variances[component]) * model.loadings[component, state]
        informative = filtered.information[:, state] > _LEAST_INFORMATION
        steps = np.flatnonzero(nearly_normal & ~model.diffuse[:, state] & informative)
        if steps.size < _LEAST_RESIDUALS:
            continue
        information = filtered.information[steps, state]
        left_out = filtered.scores[steps, state] / information
        extra = _extra_variances(left_out**2 / filtered.scale, 1 / information)
        time_weights[component, steps] += extra / variance
    return replace(model, time_weights=time_weights)
