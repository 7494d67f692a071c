"""Heavy tails: values that are unusual, but not plainly events, count for less.

The noise at each date is given a scale mixture of normals whose proportions come from the data.
Each date then gets the extra variance that reproduces the mixture's posterior mean.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.seasonal.structural.statespace import LEVEL, Model, Pass

# Extra variances, as multiples of the usual variance of a left-out residual, and prior counts.
_EXTRAS = np.array([0.0, 3.0, 12.0, 60.0])
_COUNTS = np.array([20.0, 0.3, 0.2, 0.1])


def reweighted(fit: Pass) -> Model:
    """The model with extra variance in the noise and the level, where the data call for it."""
    model, profiles = fit.model, fit.model.profiles.copy()
    for name, column in (("noise", model.layout.noise), ("level", LEVEL)):
        part = model.names.index(name)
        base = np.exp(model.sizes[part]) * model.loadings[part, column]
        rows = np.flatnonzero(
            fit.seen & ~model.free[:, column] & (fit.information[:, column] > 1e-4)
        )
        if rows.size < 12:
            continue
        information = fit.information[rows, column]
        squares = (fit.scores[rows, column] / information) ** 2 / fit.scale
        usual = np.maximum(1 / information - base * (profiles[part, rows] - 1), 1e-3 / information)
        variances = usual[:, None] + np.median(usual) * _EXTRAS
        logs = -0.5 * (np.log(variances) + squares[:, None] / variances)
        likelihood = np.exp(logs - logs.max(axis=1, keepdims=True))
        shares = _COUNTS / _COUNTS.sum()
        for _ in range(8):
            counts = shares * (likelihood.T @ (1 / (likelihood @ shares))) + _COUNTS
            shares = counts / counts.sum()
        posterior = likelihood * shares
        wanted = posterior.sum(axis=1) / (posterior / variances).sum(axis=1) - usual
        profiles[part, rows] = 1 + np.maximum(wanted, 0.0) / base
    return replace(model, profiles=profiles)
