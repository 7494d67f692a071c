"""Ridge regression in which each group of coefficients learns its own prior variance.

The variances maximise the marginal likelihood, by the fixed-point rule of automatic relevance
determination: a group's sum of squares over its degrees of freedom. Groups are *cells* within
*families*, and each cell's variance is drawn toward its family's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from optsmooth.projection.arrays import FloatArray, IntArray

# A family counts in each of its cells as this many coefficients.
_FAMILY_WEIGHT = 1.0
# A coefficient whose prior variance is under this share of its error variance is dropped.
_NEGLIGIBLE = 0.01
_ITERATIONS = 8
_DOUBT = 0.0
# The residual sum of squares is a difference, so it is trusted down to this share of the last one.
_LEAST_SCALE = 1e-6
# Added to a diagonal in proportion, so that collinear columns leave it regular to rounding.
_JITTER = 1e-12
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """XᵀV⁻¹X, XᵀV⁻¹y and yᵀV⁻¹y, with the degrees of freedom of y."""

    gram: FloatArray
    scores: FloatArray
    sum_of_squares: float
    df: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """The distribution of the coefficients that are ``kept``, under these prior ``variances``.

    Attributes
    ----------
    root : numpy.ndarray
        The covariance is ``root.T @ root``.
    shares : numpy.ndarray
        The degrees of freedom of each coefficient: how much the data have decided it, from 0 to 1.
    cost : float
        What the priors take off the log likelihood of the residuals.
    evidence : float
        The gain in log likelihood over having none.
    scale : float
        The variance that the residuals suggest.
    """

    kept: IntArray
    variances: FloatArray
    coefficients: FloatArray
    root: FloatArray
    shares: FloatArray
    cost: float
    evidence: float
    scale: float

    @classmethod
    def of(
        cls, equations: NormalEquations, kept: IntArray, variances: FloatArray, scale: float
    ) -> Posterior:
        """The solution for given variances. Dividing by the priors' deviations keeps it regular."""
        if not kept.size:
            return cls(kept, variances, variances, np.zeros((0, 0)), variances, 0.0, 0.0, scale)
        deviations = np.sqrt(variances / scale)
        system = equations.gram[kept][:, kept] * deviations * deviations[:, None]
        system[np.diag_indices_from(system)] += 1 + _JITTER * system.diagonal()
        factor = lapack.dpotrf(system.T, lower=True, overwrite_a=True)[0]
        log_determinant = 2 * np.log(factor.diagonal()).sum()
        inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        whitened = inverse @ (deviations * equations.scores[kept])
        standardised = inverse.T @ whitened
        shares = np.maximum(1 - np.einsum("ij,ij->j", inverse, inverse), 0)
        residual = equations.sum_of_squares - whitened @ whitened - standardised @ standardised
        return cls(
            kept=kept,
            variances=variances,
            coefficients=deviations * standardised,
            root=inverse * np.sqrt(variances),
            shares=shares,
            cost=float(standardised @ standardised / scale + log_determinant) / 2,
            evidence=float(whitened @ whitened / scale - log_determinant) / 2,
            scale=float(residual / max(equations.df - shares.sum(), 1)),
        )


def _sums(groups: IntArray, values: FloatArray) -> FloatArray:
    """For each value, the sum over its group."""
    return np.asarray(np.bincount(groups, values)[groups], float)


def _first_variances(equations: NormalEquations, families: IntArray, scale: float) -> FloatArray:
    """Generous ones: each family's mean square if its columns were fitted one at a time."""
    information = equations.gram.diagonal()
    squares = _sums(families, equations.scores**2 + scale * information)
    # The data have a range of one.
    return np.minimum(squares / (_sums(families, information**2) + _TINY), 1.0) + _TINY * scale


def _next_variances(posterior: Posterior, families: IntArray, cells: IntArray) -> FloatArray:
    squares, shares = posterior.coefficients**2, posterior.shares
    family_df = _sums(families, shares) + _TINY
    counts = np.bincount(families)[families]
    of_family = _sums(families, squares) / family_df / (1 + _DOUBT / np.sqrt(counts))
    weight = _FAMILY_WEIGHT * family_df / counts
    of_cell = (_sums(cells, squares) + weight * of_family) / (_sums(cells, shares) + weight)
    return np.where(np.bincount(cells)[cells] == counts, of_family, of_cell)


def fit_ridge(
    equations: NormalEquations,
    families: IntArray,
    cells: IntArray,
    variances: FloatArray,
    scale: float,
) -> Posterior:
    """The posterior after some steps from these ``variances``, of which NaN are not yet known."""
    first = _first_variances(equations, families, scale)
    variances, least = np.where(np.isnan(variances), first, variances), _LEAST_SCALE * scale
    posterior = Posterior.of(equations, np.arange(variances.size), variances, scale)
    for _ in range(_ITERATIONS - 1):
        kept, scale = posterior.kept, max(posterior.scale, least)
        if not kept.size:
            break
        variances = _next_variances(posterior, families[kept], cells[kept])
        matters = variances * equations.gram.diagonal()[kept] > _NEGLIGIBLE * scale
        posterior = Posterior.of(equations, kept[matters], variances[matters], scale)
    return posterior
