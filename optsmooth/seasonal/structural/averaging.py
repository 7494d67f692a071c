"""The average of the smoothed states over the models that the data cannot tell apart."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from statistics import NormalDist

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.structural.breaks import break_steps
from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.model import PRIORS, SEASONAL_DRIFT
from optsmooth.seasonal.structural.statespace import PRINCIPAL, FilterResult, Model
from optsmooth.seasonal.structural.variances import derivatives, estimate_variances

# The size of the posterior sample. From this many steps on, the mode alone is as good.
_DRAWS, _STEPS_FOR_MODE = 12, 1000
# Along a direction that is flatter than this, draws would go where the normal shape means nothing.
_LEAST_CURVATURE = 0.2
# The principal component is chosen from the data, so by chance it gains this much log likelihood
# for each wave. What it gains beyond that is halved, since the chance gain itself varies.
_PRINCIPAL_COST, _PRINCIPAL_TEMPERATURE = 1.3, 2
# Newton's method starts the principal slope's log variance this far from those of the components
# that it relieves, and lowers theirs by this much.
_FROM_SLOPE, _FROM_WALK, _RELIEF = 1, -5, 1.0


@cache
def _normal_points(count: int, dimension: int) -> FloatArray:
    """Evenly spread standard normal points in opposite pairs, from an additive recurrence."""
    # The root of x^(dimension + 1) = x + 1, which generalises the golden ratio.
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimension + 1))
    increments = root ** -np.arange(1, dimension + 1)
    uniform = (0.5 + np.outer(np.arange(1, count // 2 + 1), increments)) % 1
    points = np.vectorize(NormalDist().inv_cdf)(uniform)
    return np.vstack([points, -points]) / np.sqrt(np.mean(points**2, axis=0))


def _posterior_sample(mode: FilterResult) -> tuple[list[FilterResult], FloatArray]:
    """The mode and draws from the normal approximation there, with their importance weights."""
    curvatures, axes = np.linalg.eigh(derivatives(mode)[1])
    points = _normal_points(_DRAWS, len(curvatures))
    offsets = points @ (axes / np.sqrt(np.maximum(curvatures, _LEAST_CURVATURE))) @ axes.T
    draws = mode.model.log_variances + offsets
    sample = [mode, *(FilterResult(replace(mode.model, log_variances=draw)) for draw in draws)]
    log_weights = np.array([each.log_posterior for each in sample])
    log_weights[1:] += 0.5 * (points**2).sum(axis=1)
    weights = np.exp(log_weights - log_weights.max())
    # Truncation keeps one lucky draw from taking all the weight.
    weights = np.minimum(weights, weights.mean() * np.sqrt(len(sample)))
    return sample, weights / weights.sum()


def _principal_direction(filtered: FilterResult) -> FloatArray:
    """The combination of waves that varies most over time, apart from breaks."""
    amplitudes = filtered.states[:, filtered.model.layout.wave]
    for step in break_steps(filtered.model):
        after = np.arange(len(amplitudes)) >= step
        amplitudes = amplitudes - np.outer(after, amplitudes[step] - amplitudes[step - 1])
    amplitudes = amplitudes - amplitudes.mean(axis=0)
    return np.linalg.eigh(amplitudes.T @ amplitudes)[1][:, -1]


def _with_principal(filtered: FilterResult) -> Model:
    """The model in which the first principal component of seasonal change has its own variance.

    Patterns tend to change in one way, such as by growing or in a single month. The other
    directions then need less variance, and follow less noise.
    """
    model, layout = filtered.model, filtered.model.layout
    principal, design = _principal_direction(filtered), model.design.copy()
    design[:, PRINCIPAL] = design[:, layout.wave] @ principal
    walk, slope = model.names.index("seasonal"), model.names.index("seasonal_slope")
    loading = np.zeros(layout.size)
    loading[layout.principal_slope] = model.loadings[slope].max()
    logs = model.log_variances
    start = np.logaddexp(logs[slope] + _FROM_SLOPE, logs[walk] + _FROM_WALK)
    relieved = logs - _RELIEF * np.isin(model.names, SEASONAL_DRIFT)
    return replace(
        model,
        design=design,
        principal=principal,
        names=(*model.names, "principal_slope"),
        priors=np.vstack([model.priors, PRIORS["principal_slope"]]),
        log_variances=np.append(relieved, start),
        time_weights=np.vstack([model.time_weights, model.time_weights[slope]]),
        loadings=np.vstack([model.loadings, loading]),
    )


def plausible_states(fit: Fit) -> tuple[FloatArray, FloatArray]:
    """The weight of each plausible model, and its smoothed values by step and state."""
    mode, layout = fit.filtered, fit.model.layout
    sample, weights = [mode], np.ones(1)
    if fit.long_period is None and fit.y.size < _STEPS_FOR_MODE:
        sample, weights = _posterior_sample(mode)
    if layout.waves > 1 and not fit.is_exact:
        rival = estimate_variances(FilterResult(_with_principal(mode)))
        gain = rival.log_likelihood - mode.log_likelihood - _PRINCIPAL_COST * layout.waves
        log_odds = gain / _PRINCIPAL_TEMPERATURE
        probability = (1 + math.tanh(log_odds / 2)) / 2
        sample, weights = [*sample, rival], np.append(weights * (1 - probability), probability)
    states = np.array([each.states[:, : layout.values] for each in sample])
    for each, own in zip(sample, states, strict=True):
        own[:, layout.wave] += np.outer(own[:, PRINCIPAL], each.model.principal)
    return weights, states
