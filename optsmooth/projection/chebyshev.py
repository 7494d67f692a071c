"""Pareto-minimal points of a polyhedron, and the weights that make them projections.

Every Euclidean projection is a Chebyshev projection under other weights, and every Chebyshev
projection is a Euclidean one or a limit of them (Zorkaltsev, 2021).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from optsmooth.errors import InfeasibleError, InputError
from optsmooth.projection.arrays import BoolArray, FloatArray, as_vector
from optsmooth.projection.constraints import Constraints, unit_sizes
from optsmooth.projection.nearest import feasible_point

_TOLERANCE = 1e-9


def _offsets(x: Any, y: Any) -> tuple[FloatArray, FloatArray, BoolArray]:
    """x, x − y, and the entries of that which are more than rounding."""
    x = as_vector(x, "x")
    offset = x - (0.0 if y is None else as_vector(y, "y", x.size))
    sizes = np.abs(offset)
    return x, offset, sizes > _TOLERANCE * sizes.max(initial=0) + 1e-14 * np.abs(x)


def _normal(x: Any, y: Any, arguments: tuple[Any, ...], level: bool = False) -> FloatArray | None:
    """A normal of the polyhedron at x that opposes x − y in every entry that is not zero.

    With ``level``, it must be zero in the other entries.
    """
    x, offset, moved = _offsets(x, y)
    constraints = Constraints.checked(x.size, *arguments)
    A, count, size = constraints.A, constraints.count, np.abs(offset).max(initial=0)
    if constraints.violation(x, np.abs(offset) + 1e-3 * size) > _TOLERANCE:
        return None
    terms = np.abs(A) @ (np.abs(x) + 1e-3 * size) + np.abs(constraints.b)
    active = (constraints.b - A @ x <= _TOLERANCE * terms) | (np.arange(len(A)) >= count)
    if not moved.any() or not active.any():
        return None if moved.any() else np.zeros(x.size)
    signed = (A[active][:, moved] * np.sign(offset[moved])).T
    signs = -np.eye(int(active.sum()))[: int(active[:count].sum())]
    limits = np.append(-unit_sizes(signed, 1), np.zeros(len(signs)))
    flat = A[active][:, ~moved & level].T
    wanted = Constraints(
        np.vstack([signed, signs, flat]), np.pad(limits, (0, len(flat))), limits.size
    )
    try:
        return feasible_point(wanted) @ A[active]
    except InfeasibleError:
        return None


def is_pareto_minimal(
    x: Any, A_ub: Any = None, b_ub: Any = None, A_eq: Any = None, b_eq: Any = None, *, y: Any = None
) -> bool:
    """Whether x is in the polyhedron, and no entry of |x − y| can shrink without another growing.

    ``y`` is the origin by default.

    Examples
    --------
    >>> is_pareto_minimal([0, 1], [[0, -1]], [-1]), is_pareto_minimal([0.5, 1], [[0, -1]], [-1])
    (True, False)
    """
    return _normal(x, y, (A_ub, b_ub, A_eq, b_eq)) is not None


def chebyshev_weights(x: Any, *, y: Any = None) -> FloatArray:
    """Weights under which a Pareto-minimal x, such as a Euclidean projection, is the Chebyshev one.

    Examples
    --------
    >>> chebyshev_weights([2, 0, -4]).tolist()
    [0.5, 1.0, 0.25]
    """
    _, offset, moved = _offsets(x, y)
    return 1 / np.where(moved, np.abs(offset), 1.0)


def euclidean_weights(
    x: Any, A_ub: Any = None, b_ub: Any = None, A_eq: Any = None, b_eq: Any = None, *, y: Any = None
) -> FloatArray:
    """Weights under which a Pareto-minimal x, such as a Chebyshev projection, is the Euclidean one.

    Raises
    ------
    InputError
        If x is not Pareto-minimal, or if it is only the limit of Euclidean projections as the
        weight of an entry with x = y grows.

    Examples
    --------
    >>> euclidean_weights([1, 1], [[-1, -2]], [-3]).round(9).tolist()
    [0.5, 1.0]
    """
    normal = _normal(x, y, (A_ub, b_ub, A_eq, b_eq), level=True)
    if normal is None:
        limit = is_pareto_minimal(x, A_ub, b_ub, A_eq, b_eq, y=y)
        cause = (
            "it needs an infinite weight where it equals y" if limit else "it is not Pareto-minimal"
        )
        raise InputError(f"No weights make x a Euclidean projection onto this polyhedron: {cause}.")
    _, offset, moved = _offsets(x, y)
    weights = -normal[moved] / offset[moved]
    result = np.ones(offset.size)
    result[moved] = weights / weights.max(initial=1e-300)
    return result
