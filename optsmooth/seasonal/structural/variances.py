"""The amounts of smoothing: their posterior mode, and an average over their uncertainty."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from statistics import NormalDist

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.structural.statespace import Pass

_LONGEST_STEP = 2.5
# Sizes stay this near their prior's centre, so that the filter's subtractions keep some digits.
_BELOW, _ABOVE = 16.0, 7.0


def _derivatives(fit: Pass) -> tuple[FloatArray, FloatArray]:
    """The gradient of the log posterior, and its curvature by average information."""
    model = fit.model
    profiles = model.profiles * np.exp(model.sizes)[:, None]
    scores = np.where(model.free, 0.0, fit.scores)
    surplus = np.where(model.free, 0.0, scores**2 / fit.scale - fit.information)
    gradient = 0.5 * np.einsum("ki,ki->k", profiles @ surplus, model.loadings)
    responses = fit.responses(profiles, model.loadings, scores)
    weighted = responses * fit.precision
    along_scale = weighted @ fit.innovation
    curvature = weighted @ responses.T - np.outer(along_scale, along_scale) / (fit.scale * fit.dof)
    centre, below, above = model.priors.T
    share = (1 + np.tanh((model.sizes - centre) / 2)) / 2
    gradient += below - (below + above) * share
    # On the log scale, the curvature of a part that is fading out is about its gradient.
    bent = (below + above) * share * (1 - share) + below * (1 - share) * 0.5 + 0.02
    return gradient, curvature / (2 * fit.scale) + np.diag(bent)


def maximise(fit: Pass, tolerance: float = 0.03, steps: int = 25) -> Pass:
    """Newton steps on the sizes, until one promises less than ``tolerance`` in log posterior."""
    centre = fit.model.priors[:, 0]
    for _ in range(steps):
        gradient, curvature = _derivatives(fit)
        step = np.linalg.solve(curvature, gradient)
        promise = 0.5 * gradient @ step
        if promise < tolerance:
            break
        damping = 0.1
        while np.abs(step).max() > _LONGEST_STEP:
            step = np.linalg.solve(curvature + damping * np.eye(len(step)), gradient)
            damping *= 3
        for length in (1.0, 0.4, 0.1):
            sizes = np.clip(fit.model.sizes + length * step, centre - _BELOW, centre + _ABOVE)
            trial = Pass(replace(fit.model, sizes=sizes))
            if trial.log_posterior > fit.log_posterior:
                break
        else:
            break
        gain, fit = trial.log_posterior - fit.log_posterior, trial
        if gain < tolerance:
            break
    return fit


@cache
def _normal_points(count: int, dimension: int) -> FloatArray:
    """Evenly spread standard normal points in opposite pairs, from an additive recurrence."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimension + 1))
    uniform = (
        0.5 + np.outer(np.arange(1, count // 2 + 1), root ** -np.arange(1, dimension + 1))
    ) % 1
    points = np.vectorize(NormalDist().inv_cdf)(uniform)
    return np.vstack([points, -points]) / np.sqrt(np.mean(points**2, axis=0))


def neighbours(fit: Pass, count: int) -> tuple[list[Pass], FloatArray]:
    """Models around the mode, with importance weights that make them a posterior sample."""
    if not count:
        return [fit], np.ones(1)
    spreads, axes = np.linalg.eigh(_derivatives(fit)[1])
    points = _normal_points(count, len(spreads))
    shifts = points @ (axes / np.sqrt(np.maximum(spreads, 0.2))) @ axes.T
    fits = [fit, *(Pass(replace(fit.model, sizes=fit.model.sizes + shift)) for shift in shifts)]
    logs = np.array([each.log_posterior for each in fits])
    logs[1:] += 0.5 * (points**2).sum(axis=1)
    weights = np.exp(logs - logs.max())
    # Truncation keeps one lucky point from taking all the weight.
    weights = np.minimum(weights, weights.mean() * np.sqrt(len(fits)))
    return fits, weights / weights.sum()
