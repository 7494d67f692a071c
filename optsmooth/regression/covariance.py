"""Asymptotic standard errors, where the theory gives them."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.constraints import Constraints, Coordinates
from optsmooth.regression.autocorrelation import HAC, clear_autocorrelation

# Above this power, a few residuals decide the fit, and the intervals cover too seldom.
MOST_POWER = 4.0
# Residuals within this share of the fit are rounding errors, whose pattern means nothing.
_EXACT = 1e-12
# Under a robust loss, no residual counts as more than this many times the median one.
_FAR = 4.0


@dataclass(frozen=True, eq=False)
class Inference:
    """The covariance of the parameters, or NaN, and what the tests and the summary need of it.

    ``autocorrelation`` is that of the residuals, if it is clear and the covariance ignores it.
    """

    covariance: FloatArray
    rank: int
    degrees: float
    note: str
    autocorrelation: float = 0.0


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
    fitted: FloatArray,
    residual: FloatArray,
    weights: FloatArray,
    p: float,
    quantile: float,
    constraints: Constraints,
    binding: bool,
    hac: HAC | None,
) -> Inference:
    """The inference for rows in time order."""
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
    unit = float(np.abs(residual).max()) or 1.0
    r = residual / unit
    if reason is None and p != 2:
        # A corner fits some rows exactly by construction, so they say nothing of the density.
        free = np.argsort(np.abs(r))[rank * (p < 1.5) :]
        width = _bandwidth(r[free], quantile) * max(2 - p, 0) ** 0.5
        if p < 2 and width < 1e-10:
            reason = "too many residuals are tied"
    if reason is not None:
        note = f"No standard errors are given, because {reason}."
        return Inference(np.full((n, n), np.nan), rank, max(m - rank, 1), note)
    if p == 2:
        bread, scores = np.linalg.inv((Q.T * weights) @ Q), r
    else:
        bread, scores = _bread_and_scores(Q, r, weights, p, quantile, free, width)
    degrees, rho = float(m - rank), 0.0
    if hac is not None:
        limit = np.inf if p >= 2 else _FAR * float(np.median(np.abs(r)))
        rows, plain = (
            Q * (weights * each)[:, None] for each in (scores, np.clip(r, -limit, limit))
        )
        meat, degrees, method = hac.long_run(rows, plain)
        note = f"Standard errors allow for unequal variances, and for autocorrelation {method}."
    elif p == 2:
        meat = (Q.T * weights) @ Q * (weights @ r**2) / (m - rank)
        note = "Standard errors are those of least squares."
    else:
        spread = np.full(m, 4 * quantile * (1 - quantile)) if p == 1 else scores**2
        meat = (Q.T * (weights**2 * spread)) @ Q
        note = (
            "Standard errors are asymptotic, and allow for unequal variances but not for "
            "autocorrelation."
        )
    if hac is None and unit > _EXACT * np.abs(fitted).max():
        rho = clear_autocorrelation(np.sqrt(weights) * scores)
    inner = bread @ meat @ bread * unit**2
    return Inference(space.basis @ inner @ space.basis.T, rank, degrees, note, rho)


def _bread_and_scores(
    Q: FloatArray,
    r: FloatArray,
    weights: FloatArray,
    p: float,
    quantile: float,
    free: IntArray,
    width: float,
) -> tuple[FloatArray, FloatArray]:
    """The inverse of the loss's curvature, and its slope at each row, allowing for leverage."""
    m, rank = Q.shape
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
        # The sign of a row that the fit passes through is that of a rounding error.
        return bread, (counted > 0) * (np.sign(r) + 2 * quantile - 1) * np.sqrt(m / free.size)
    leverage = weights * slope * np.einsum("ij,ij->i", Q @ bread, Q)
    return bread, _score(r, p) / (1 - np.minimum(leverage if p > 2 else rank / m, 0.9))


def _score(r: FloatArray, p: float) -> FloatArray:
    return np.sign(r) * np.abs(r) ** (p - 1)
