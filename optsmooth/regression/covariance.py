"""Asymptotic standard errors, where the theory gives them."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.constraints import Constraints, Coordinates

# Above this power, a few residuals decide the fit, and the intervals cover too seldom.
MOST_POWER = 4.0


def _bandwidth(residual: FloatArray, quantile: float) -> float:
    """Hall and Sheather's, in the units of the residuals."""
    normal = NormalDist()
    z = normal.inv_cdf(quantile)
    share = (1.96**2 * 1.5 * normal.pdf(z) ** 2 / (2 * z * z + 1) / residual.size) ** (1 / 3)
    share = min(share, 0.9 * quantile, 0.9 * (1 - quantile))
    low, high = np.quantile(residual, [quantile - share, quantile + share])
    return float(high - low) / 2


def covariance(
    X: FloatArray,
    residual: FloatArray,
    weights: FloatArray,
    p: float,
    quantile: float,
    constraints: Constraints,
    binding: bool,
) -> tuple[FloatArray, int, str]:
    """The covariance of the parameters, or NaN; their number; and a sentence on the method."""
    count, (m, n) = constraints.count, X.shape
    equalities = Constraints(constraints.A[count:], constraints.b[count:], 0)
    space = Coordinates(X, equalities, np.zeros(n))
    Q, rank = space.rows, space.rows.shape[1]
    reasons = {
        "the fit for p below 1 has no usable theory": p < 1,
        f"above p = {MOST_POWER:g} the fit rests on a few extreme residuals": p > MOST_POWER,
        "an inequality binds, so the estimates are not normal": binding,
        "the regressors are linearly dependent": not space.is_whole,
        "there are too few rows": m < rank + (1 if p == 2 else 5),
    }
    reason = next((text for text, applies in reasons.items() if applies), None)
    if reason is None and p == 2:
        inner = np.linalg.inv((Q.T * weights) @ Q) * (weights @ residual**2) / (m - rank)
        return (
            space.basis @ inner @ space.basis.T,
            rank,
            "Standard errors are those of least squares.",
        )
    if reason is None:
        unit = float(np.abs(residual).max()) or 1.0
        r = residual / unit
        # A corner fits some rows exactly by construction, so they say nothing of the density.
        free = np.argsort(np.abs(r))[rank * (p < 1.5) :]
        width = _bandwidth(r[free], quantile) * max(2 - p, 0) ** 0.5
        if p < 2 and width < 1e-10:
            reason = "too many residuals are tied"
    if reason is not None:
        return np.full((n, n), np.nan), rank, f"No standard errors are given, because {reason}."
    if p > 2:
        slope = (p - 1) * np.abs(r) ** (p - 2)
    else:
        slope = (_score(r + width, p) - _score(r - width, p)) / (2 * width)
    counted = np.zeros(m)
    counted[free] = m / free.size
    # A little of the average slope keeps a direction with few nearby residuals determined.
    slope = counted * slope + np.mean(counted * slope) * rank / m
    bread = np.linalg.inv((Q.T * (weights * slope / (1 + rank / m))) @ Q)
    if p == 1:
        spread = np.full(m, 4 * quantile * (1 - quantile))
    else:
        leverage = weights * slope * np.einsum("ij,ij->i", Q @ bread, Q)
        spread = _score(r, p) ** 2 / (1 - np.minimum(leverage if p > 2 else rank / m, 0.9)) ** 2
    inner = bread @ (Q.T * (weights**2 * spread)) @ Q @ bread * unit**2
    note = (
        "Standard errors are asymptotic, and allow for unequal "
        "variances but not for autocorrelation."
    )
    return space.basis @ inner @ space.basis.T, rank, note


def _score(r: FloatArray, p: float) -> FloatArray:
    return np.sign(r) * np.abs(r) ** (p - 1)
