"""Projection onto an M-norm ball that is known only through products with its Gram matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from optsmooth.errors import ConvergenceError, InputError
from optsmooth.projection.arrays import EPS, FloatArray, as_matrix, as_number, as_vector, as_weights
from optsmooth.projection.mnorm.homotopy import Face, faces
from optsmooth.projection.solution import Solution, share

# Correlations and radii are trusted to this share of the largest. An operator's own rounding is
# unknown, so this is well above that of one product.
_ROUNDING = 1e-11
# A sum is trusted to this share of its terms.
_CANCELLATION = 64 * EPS
# Numbers under this have lost digits.
_UNDERFLOW = float(np.finfo(float).tiny)
# An operator is not a Gram matrix if it is unsymmetric or indefinite by more than this share.
_GRAM_TOLERANCE = 1e-6
# The gap that an answer must have, as for a dense T.
_PROOF = 1e-6


@dataclass(frozen=True, eq=False)
class _Problem:
    """Minimise ½xᵀGx − bᵀx over Σ weights·|x| ≤ r."""

    gram: Any
    correlations: FloatArray
    weights: FloatArray

    @classmethod
    def checked(cls, gram: Any, correlations: Any, weights: Any) -> _Problem:
        correlations = as_vector(correlations, "correlations")
        size = correlations.size
        if not size:
            raise InputError("correlations is empty. At least one vertex is needed.")
        if not (callable(gram) or hasattr(gram, "toarray")):
            gram = as_matrix(gram, "gram")
        if getattr(gram, "shape", (size, size)) != (size, size):
            raise InputError(
                f"gram must be {size} by {size} to match correlations, not {gram.shape}."
            )
        problem = cls(gram, correlations, as_weights(weights, size))
        problem._check_gram()
        return problem

    def _check_gram(self) -> None:
        """Two products catch most operators for which the certificate would prove nothing."""
        probes = np.random.default_rng(0).normal(size=(2, self.weights.size))
        images = np.array([self.times(probe) for probe in probes])
        products = probes @ images.T
        allowance = _GRAM_TOLERANCE * np.linalg.norm(probes) * np.linalg.norm(images)
        if (
            abs(products[0, 1] - products[1, 0]) > allowance
            or products.diagonal().min() < -allowance
        ):
            raise InputError("gram must be symmetric and positive semidefinite, as VᵀWV is.")

    def times(self, x: FloatArray) -> FloatArray:
        product = self.gram(x.copy()) if callable(self.gram) else self.gram @ x
        return as_vector(product, "gram(x)", x.size)

    def column(self, vertex: int) -> FloatArray:
        """A column of the Gram matrix of the vertices, once each is divided by its weight."""
        x = np.zeros(self.weights.size)
        x[vertex] = 1 / self.weights[vertex]
        return self.times(x) / self.weights


@dataclass(frozen=True, eq=False)
class _Certificate:
    """No point of the ball is better than x by more than its best vertex is on the tangent at x."""

    problem: _Problem
    radius: float

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        correlations, weights = self.problem.correlations, self.problem.weights
        left = correlations - self.problem.times(x)
        # Gx may be a small difference of large terms, which G|x| measures.
        terms = np.abs(self.problem.times(np.abs(x)))
        rounding = _ROUNDING * np.abs(correlations) + _CANCELLATION * terms
        steepest = np.abs(left / weights).max() - (rounding / weights).max()
        at_best_vertex = self.radius * steepest if steepest > 0 else 0.0
        if np.isinf(at_best_vertex):
            return 1.0
        objective, norm = float(-0.5 * x @ (correlations + left)), float(weights @ np.abs(x))
        suboptimality = float(at_best_vertex - x @ left) - _UNDERFLOW
        excess = norm * (1 - _ROUNDING) - self.radius - _UNDERFLOW
        return max(share(suboptimality, objective), share(excess, norm))


class MNormPath:
    """The projections onto M-norm balls of every radius, up to some limit.

    :func:`mnorm_path` makes it. The projection is linear in the radius between breakpoints, and the
    attributes describe those, from the origin outward.

    Attributes
    ----------
    penalties : numpy.ndarray
        The multiplier of the constraint at each breakpoint, decreasing.
    radii : numpy.ndarray
        Σ weights·|x| there, increasing from zero.
    supports : list of numpy.ndarray
        The entries of x that are not zero on the way to each breakpoint, in order of entry.
    """

    def __init__(self, problem: _Problem, radius: float, penalty: float) -> None:
        self._problem = problem
        self._faces: list[Face] = []
        for face in faces(problem.column, problem.correlations / problem.weights):
            if not self._faces or face.end < self._faces[-1].end:
                self._faces.append(face)
                if face.end <= penalty or face.radius(face.end) >= radius:
                    break
        self.penalties: FloatArray = np.array([face.end for face in self._faces])
        self.radii: FloatArray = np.maximum.accumulate(
            [face.radius(face.end) for face in self._faces]
        )
        self.supports = [face.vertices for face in self._faces]
        for array in (self.penalties, self.radii, *self.supports):
            array.flags.writeable = False

    def at(self, radius: float | None = None, *, penalty: float | None = None) -> Solution:
        """The projection for one ``radius`` or one ``penalty``, with its proof."""
        if (radius is None) == (penalty is None):
            raise InputError("Give either radius or penalty.")
        if penalty is None:
            radius = as_number(radius, "radius", 0)
            beyond = radius > self.radii[-1] and self.penalties[-1] > 0
            place = min(int(np.searchsorted(self.radii, radius)), self.radii.size - 1)
        else:
            penalty = min(as_number(penalty, "penalty", 0), float(self.penalties[0]))
            beyond = penalty < self.penalties[-1]
            place = int(np.count_nonzero(self.penalties > penalty))
            radius = float(np.interp(penalty, self.penalties[::-1], self.radii[::-1]))
        if beyond:
            raise InputError(
                f"The path was followed only to the radius {self.radii[-1]:g} and the penalty "
                f"{self.penalties[-1]:g}. Give mnorm_path a wider limit."
            )
        return self._solution(place, radius)

    def _solution(self, place: int, radius: float) -> Solution:
        """The point between this breakpoint and the one before, whose norm is the ``radius``."""
        problem = self._problem
        corners = np.zeros((2, problem.weights.size))
        for corner, face in zip(
            corners, (self._faces[max(place - 1, 0)], self._faces[place]), strict=True
        ):
            corner[face.vertices] = face.refit - face.end * face.direction
        inner, outer = self.radii[max(place - 1, 0)], self.radii[place]
        along = (
            (radius - inner) / (outer - inner) if inner < radius < outer else float(radius >= outer)
        )
        x = (corners[0] + along * (corners[1] - corners[0])) / problem.weights
        left = problem.correlations - problem.times(x)
        solution = Solution(
            x=x,
            objective=float(-0.5 * x @ (problem.correlations + left)) + 0.0,
            dual=left,
            iterations=place,
            _certify=_Certificate(problem, radius),
        )
        if not solution.gap <= _PROOF:
            raise ConvergenceError(
                f"The projection could be proved only to a gap of {solution.gap:.1e}. Either the "
                "vertices are nearly dependent, or gram and correlations are not of the same ones.",
                solution,
            )
        return solution


def mnorm_path(
    gram: Any,
    correlations: Any,
    *,
    weights: Any = None,
    radius: float = np.inf,
    penalty: float = 0.0,
) -> MNormPath:
    """The projections of :func:`project_mnorm_operator` for every radius, from one homotopy.

    The path is followed from the origin until it has reached ``radius`` or fallen to ``penalty``,
    and by default to its end.

    Examples
    --------
    >>> path = mnorm_path(lambda x: x, [3, -1, 0.5])
    >>> path.penalties.tolist(), path.radii.tolist()
    ([3.0, 1.0, 0.5, 0.0], [0.0, 2.0, 3.0, 4.5])
    >>> path.at(penalty=0.75).x.tolist()
    [2.25, -0.25, 0.0]
    """
    radius, penalty = as_number(radius, "radius", 0), as_number(penalty, "penalty", 0)
    return MNormPath(_Problem.checked(gram, correlations, weights), radius, penalty)


def project_mnorm_operator(
    gram: Any, correlations: Any, radius: float, *, weights: Any = None
) -> Solution:
    """The nearest point Vx to y with Σ weights·|x| ≤ ``radius``, where V and y need not be formed.

    The ball's vertices are ±``radius``·V[:, j] / weights[j], and the distance is in any metric W.
    V may have more columns than rows. With V = T⁻¹, this is the ball ‖Tz‖₁ ≤ ``radius`` of
    :func:`project_mnorm_ball`. Each vertex that enters costs one product with ``gram``, and k
    active vertices of m take O(k·m) memory, and as much work a step.

    Parameters
    ----------
    gram : callable, LinearOperator or matrix
        Multiplies a vector by G = VᵀWV.
    correlations : array_like, shape (m,)
        b = VᵀWy.
    radius : float
        Zero or more.
    weights : array_like, shape (m,), optional
        Positive, and by default ones.

    Returns
    -------
    Solution
        ``x`` holds the coefficients, and ``dual`` the correlations that are left, b − Gx.
        ``objective`` is ½xᵀGx − bᵀx, which is half the squared distance less half of yᵀWy.

    Examples
    --------
    The vertices are steps, so both products are running sums.

    >>> def from_each_step(z):
    ...     return np.cumsum(z[::-1])[::-1]
    >>> y = np.array([2, 5, 3, 4, 9, 7])
    >>> found = project_mnorm_operator(lambda x: from_each_step(x.cumsum()), from_each_step(y), 7.5)
    >>> found.x.cumsum().round(9).tolist()
    [2.0, 4.0, 4.0, 4.0, 7.5, 7.5]
    """
    return mnorm_path(gram, correlations, weights=weights, radius=radius).at(radius)
