"""Ridge regression in which each group of coefficients learns its own prior variance.

The variances follow the fixed-point rule for the marginal likelihood: a group's sum of squares over
its degrees of freedom. Groups are *cells* within *families* within *effects*, and each one's
variance is drawn toward that of the group above it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from optsmooth.projection.arrays import FloatArray, IntArray

# A family counts in each of its cells, and an effect in each family, as this many coefficients.
_FAMILY_WEIGHT, _EFFECT_WEIGHT = 3.0, 1.0
# A coefficient whose prior variance is under this share of its error variance is dropped.
_NEGLIGIBLE = 0.04
# The steps from a first guess, and from known variances. Running on to the maximum would explain
# a few dozen holidays by as few columns as possible, which projects worse.
_FIRST_STEPS, _LATER_STEPS = 3, 1
# The residual sum of squares is a difference, so it is trusted down to this share of the last one.
_LEAST_SIGMA2 = 1e-6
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

    def given_last(self, count: int) -> NormalEquations:
        """Those of the other columns, once the last ``count`` are fitted without a prior."""
        if not count:
            return self
        cross, scores = self.gram[:-count, -count:], self.scores[-count:]
        inverse = np.linalg.pinv(self.gram[-count:, -count:], _JITTER, hermitian=True)
        return NormalEquations(
            gram=self.gram[:-count, :-count] - cross @ inverse @ cross.T,
            scores=self.scores[:-count] - cross @ (inverse @ scores),
            sum_of_squares=self.sum_of_squares - float(scores @ inverse @ scores),
            df=self.df - count,
        )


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
    sigma2 : float
        The variance that the residuals suggest.
    """

    kept: IntArray
    variances: FloatArray
    coefficients: FloatArray
    root: FloatArray
    shares: FloatArray
    cost: float
    evidence: float
    sigma2: float

    @classmethod
    def empty(cls) -> Posterior:
        """That of no coefficients."""
        none = np.zeros(0)
        return cls(np.zeros(0, np.int64), none, none, np.zeros((0, 0)), none, 0.0, 0.0, 0.0)

    @classmethod
    def of(
        cls, equations: NormalEquations, kept: IntArray, variances: FloatArray, sigma2: float
    ) -> Posterior:
        """The solution for given variances. Dividing by the priors' deviations keeps it regular."""
        if not kept.size:
            return cls.empty()
        deviations = np.sqrt(variances / sigma2)
        system = equations.gram.take(kept, 0).take(kept, 1)
        system *= deviations
        system *= deviations[:, None]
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
            cost=float(standardised @ standardised / sigma2 + log_determinant) / 2,
            evidence=float(whitened @ whitened / sigma2 - log_determinant) / 2,
            sigma2=float(residual / max(equations.df - shares.sum(), 1)),
        )


def _sums(groups: IntArray, values: FloatArray) -> FloatArray:
    """For each value, the sum over its group."""
    return np.asarray(np.bincount(groups, values)[groups], float)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The effect, the family and the cell of each coefficient, as numbers from 0.

    ``sizes`` are the deviations expected of the coefficients, relative to others of their effect.
    """

    effects: IntArray
    families: IntArray
    cells: IntArray
    sizes: FloatArray

    def of(self, kept: IntArray) -> Hierarchy:
        """That of some of the coefficients."""
        return Hierarchy(
            self.effects[kept], self.families[kept], self.cells[kept], self.sizes[kept]
        )


def _first_variances(equations: NormalEquations, groups: Hierarchy, sigma2: float) -> FloatArray:
    """Generous ones: each family's mean square if its columns were fitted one at a time."""
    information = np.maximum(equations.gram.diagonal(), 0)
    squares = _sums(groups.families, equations.scores**2 + sigma2 * information)
    # The data have a range of one.
    alone = np.minimum(squares / (_sums(groups.families, information**2) + _TINY), 1.0)
    return (alone + _TINY * sigma2) * groups.sizes


def _next_variances(posterior: Posterior, groups: Hierarchy) -> FloatArray:
    squares, shares = posterior.coefficients**2 + np.finfo(float).tiny, posterior.shares + _TINY
    family_squares, family_df = _sums(groups.families, squares), _sums(groups.families, shares)
    counts = np.bincount(groups.families)[groups.families]

    # An effect's scale is the geometric mean of its families', in which the large ones count most.
    expected, votes = groups.sizes**2, shares * groups.sizes
    logs = np.log(family_squares / family_df / expected)
    mean_log = _sums(groups.effects, votes * logs) / _sums(groups.effects, votes)
    of_effect = expected * np.exp(mean_log)

    # The mean square of so many coefficients of noise strays from one by about 1 / √count.
    doubted_df = family_df * (1 + 1 / np.sqrt(counts))
    of_family = (family_squares + _EFFECT_WEIGHT * of_effect) / (doubted_df + _EFFECT_WEIGHT)

    cell_squares, cell_df = _sums(groups.cells, squares), _sums(groups.cells, shares)
    of_cell = (cell_squares + _FAMILY_WEIGHT * of_family) / (cell_df + _FAMILY_WEIGHT)
    is_whole_family = np.bincount(groups.cells)[groups.cells] == counts
    return np.where(is_whole_family, of_family, of_cell)


def fit_ridge(
    equations: NormalEquations, groups: Hierarchy, variances: FloatArray, sigma2: float
) -> Posterior:
    """The posterior after some steps from these ``variances``, of which NaN are not yet known."""
    unknown, least = np.isnan(variances), _LEAST_SIGMA2 * sigma2
    variances = np.where(unknown, _first_variances(equations, groups, sigma2), variances)
    posterior = Posterior.of(equations, np.arange(variances.size), variances, sigma2)
    for _ in range(_FIRST_STEPS if unknown.any() else _LATER_STEPS):
        kept, sigma2 = posterior.kept, max(posterior.sigma2, least)
        if not kept.size:
            break
        variances = _next_variances(posterior, groups.of(kept))
        matters = variances * equations.gram.diagonal()[kept] > _NEGLIGIBLE * sigma2
        posterior = Posterior.of(equations, kept[matters], variances[matters], sigma2)
    return posterior
