"""Projection onto a polyhedron, in the 1, 2 or ∞ norm."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from optsmooth.errors import ConvergenceError, InputError
from optsmooth.projection.arrays import MAX_UNKNOWNS, as_vector, as_weights, check_count
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.distance import Distance, Offer
from optsmooth.projection.lp.fit import minimise_norm
from optsmooth.projection.nearest import MOST_UNKNOWNS, nearest_point
from optsmooth.projection.solution import Solution
from optsmooth.projection.subcone import MAX_RANK

# With about this many full rows to each unknown, a fit is quicker than the simplex.
_TALL = 50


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
    A_ub, A_eq : array_like or scipy sparse matrix, optional
        Zeros save time in either form.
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
    check_count(y.size, MOST_UNKNOWNS[norm], "unknowns")
    constraints = Constraints.compact(y.size, A_ub, b_ub, A_eq, b_eq)
    is_plain, m = not sparse.issparse(constraints.A), constraints.b.size
    if is_plain:
        check_count(min(m, y.size), MAX_RANK, "unknowns and constraints")
    w = as_weights(weights, y.size)
    is_tall = is_plain and norm != 2 and y.size <= MAX_UNKNOWNS and m > _TALL * (y.size + 10)
    problem = Distance(y, np.sqrt(w) if norm == 2 else w, norm, constraints)
    return nearest_point(problem, [_as_a_fit] if is_tall else [])


def _as_a_fit(problem: Distance) -> list[Offer]:
    """By the exchange algorithm or by corners, whose steps cost little for each row."""
    y, n = problem.y, problem.y.size
    try:
        fit = minimise_norm(np.eye(n), y, problem.norm, problem.scales, problem.constraints)
    except ConvergenceError:
        return []
    return [Offer(fit.x, fit.dual[n:], fit.iterations)]
