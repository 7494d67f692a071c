"""Projection onto a polyhedron, in the 1, 2 or ∞ norm."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optsmooth.errors import ConvergenceError, InputError
from optsmooth.projection.arrays import (
    EPS,
    MAX_UNKNOWNS,
    FloatArray,
    as_vector,
    as_weights,
    check_count,
)
from optsmooth.projection.cone import MAX_RANK
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.euclidean import feasible_point, shortest_point
from optsmooth.projection.lp.fit import minimise_norm
from optsmooth.projection.solution import Solution, share


def project_polyhedron(
    y: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    *,
    norm: float = 2,
    weights: Any = None,
) -> Solution:
    """The nearest point to ``y`` with A_ub x ≤ b_ub and A_eq x = b_eq. No sign is assumed of x.

    Parameters
    ----------
    norm : {1, 2, numpy.inf}
        With d = x − y, the distance is Σ w|d|, √Σ wd² or max w|d|. Under the last, the point is
        Zorkaltsev's Chebyshev projection: among the nearest, the one whose next largest entry is
        least, and so on. It is unique and Pareto-minimal.
    weights : array_like, optional
        Positive.

    Returns
    -------
    Solution
        ``objective`` is the distance. ``dual`` has a multiplier for each inequality and then each
        equality. For norm 2 they satisfy w·(y − x) = Aᵀ·dual, and otherwise Aᵀ·dual is a
        subgradient of the distance in y.

    Raises
    ------
    InfeasibleError
        If the polyhedron is empty. It names the conflicting rows and holds a certificate.

    Examples
    --------
    >>> project_polyhedron([0, 0], [[1, 0], [0, 1]], [-1, -2]).x.round(9).tolist()
    [-1.0, -2.0]
    >>> (project_polyhedron([0, 0], [[0, -1]], [-1], norm=np.inf).x.round(9) + 0).tolist()
    [0.0, 1.0]
    """
    y = as_vector(y, "y")
    if not y.size:
        raise InputError("y is empty. At least one value is needed.")
    if isinstance(norm, bool) or not np.isscalar(norm) or norm not in (1, 2, np.inf):
        raise InputError(f"norm must be 1, 2 or numpy.inf, not {norm!r}.")
    if norm != 2:
        check_count(y.size, MAX_UNKNOWNS, "unknowns")
    rows = sum(getattr(A, "shape", (0,))[0] for A in (A_ub, A_eq) if getattr(A, "ndim", 0) == 2)
    check_count(min(y.size, rows), MAX_RANK, "unknowns and constraints")
    constraints, w = (
        Constraints.checked(y.size, A_ub, b_ub, A_eq, b_eq),
        as_weights(weights, y.size),
    )
    A, certificate = constraints.A, _Certificate(y, w, norm, constraints)
    moved = replace(constraints, b=constraints.b - A @ y)
    if norm == 2:
        root = np.sqrt(w)
        blur = 4 * EPS * (np.abs(A) @ np.abs(y)) if y.any() else 0.0
        try:
            step, dual, steps = shortest_point(replace(moved, A=A / root), blur)
        except ConvergenceError:
            # In units that suit the constraints, an empty polyhedron can still be proved so.
            feasible_point(constraints)
            raise
        x = y + step / root
    elif constraints.violation(y) <= 4 * EPS:
        x, dual, steps = y.copy(), np.zeros(len(A)), 0
    else:
        x, dual, steps = _nearest_corner(certificate)
    objective = certificate.distance(x)
    return Solution(
        x=x, objective=objective, dual=dual, iterations=steps, _certify=certificate
    )._proved()


def _nearest_corner(problem: _Certificate) -> tuple[FloatArray, FloatArray, int]:
    """Where the norm and the constraints suggest different units, one of the two usually serves."""
    y = problem.y
    tried: list[tuple[float, Solution]] = []
    for by_constraints in (False, True):
        try:
            arguments = np.eye(y.size), y, problem.norm, problem.weights, problem.constraints
            fit = minimise_norm(*arguments, proved=False, by_constraints=by_constraints)
        except ConvergenceError:
            if by_constraints and not tried:
                raise
            continue
        tried.append((problem(fit.x, fit.dual[y.size :]), fit))
        if tried[-1][0] < 1e-10:
            break
    best = min(tried, key=lambda pair: pair[0])[1]
    return best.x, best.dual[y.size :], best.iterations


@dataclass(frozen=True, eq=False)
class _Certificate:
    """Any multipliers give a half-space around the polyhedron, and so a least distance."""

    y: FloatArray
    weights: FloatArray
    norm: float
    constraints: Constraints

    @property
    def _scales(self) -> FloatArray:
        return np.sqrt(self.weights) if self.norm == 2 else self.weights

    def distance(self, x: FloatArray) -> float:
        return float(np.linalg.norm(self._scales * (x - self.y), self.norm))

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        constraints, dual = self.constraints, self.constraints.admit(dual)
        A, b, scales = constraints.A, constraints.b, self._scales
        terms = np.abs(dual) @ np.abs(A)
        normal = np.maximum(np.abs(dual @ A) - 16 * EPS * terms, 0) / scales
        steep = np.linalg.norm(normal, {1: np.inf, 2: 2, np.inf: 1}[self.norm])
        blur = 16 * EPS * (terms @ (np.abs(self.y) + np.abs(x)) + np.abs(dual) @ np.abs(b))
        bound = (dual @ (A @ self.y - b) + blur) / steep if steep else 0.0
        distance = self.distance(x)
        grain = 16 * EPS * np.linalg.norm(scales * self.y, self.norm)
        breach = constraints.violation(x, np.abs(self.y) + 1e-4 * distance / scales)
        return max(share(distance - bound - grain, distance), breach)
