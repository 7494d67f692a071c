"""Owens' dual algorithm 2.2, for any smooth and strictly convex norm.

The gradient of the norm at the residual is its dual vector. It is optimal once no column of A can
see it. Until then, its projection onto the columns is a direction in which the residual shortens.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from optsmooth.errors import ConvergenceError, InputError
from optsmooth.projection.arrays import (
    EPS,
    MAX_UNKNOWNS,
    FloatArray,
    as_matrix,
    as_vector,
    check_count,
)
from optsmooth.projection.constraints import Constraints, Coordinates
from optsmooth.projection.solution import Solution

Gradient = Callable[[FloatArray], FloatArray]
_MOST_STEPS = 3000


def checked_system(A: Any, b: Any) -> tuple[FloatArray, FloatArray]:
    """The matrix and the right-hand side of a fit."""
    check_count(max(getattr(A, "shape", (0,))[1:], default=0), MAX_UNKNOWNS, "columns in A")
    # Products and column sizes of a tall matrix are several times quicker by columns.
    A = as_matrix(A, "A", "F")
    if not A.size:
        raise InputError(f"A needs at least one row and one column, but its shape is {A.shape}.")
    check_count(A.shape[1], MAX_UNKNOWNS, "columns in A")
    return A, as_vector(b, "b", len(A))


def dual_descent(
    Q: FloatArray, b: FloatArray, gradient: Gradient
) -> tuple[FloatArray, FloatArray, int]:
    """z, the dual vector and the steps, for orthogonal columns of length √m."""
    Q = Q / np.sqrt(len(Q))
    z = b @ Q
    residual, direction, before = b - Q @ z, np.zeros(z.size), np.ones(z.size)
    if np.abs(residual).max() <= 64 * EPS * np.abs(b).max():
        return z / np.sqrt(len(Q)), np.zeros(b.size), 0
    for steps in range(_MOST_STEPS):  # noqa: B007
        length = np.linalg.norm(residual)
        unit = residual / length
        dual = gradient(unit)
        seen = dual @ Q
        # This bounds the duality gap, relative to the norm.
        if 2 * np.linalg.norm(seen) <= 1e-12 * (dual @ unit):
            break
        # Conjugate directions, in place of the paper's steepest ones, spare most of the steps.
        direction = seen + max(seen @ (seen - before) / (before @ before), 0.0) * direction
        direction = direction if direction @ seen > 0 else seen
        before, heading = seen, direction / np.linalg.norm(direction)
        along = Q @ heading

        def slope(step: float, unit: FloatArray = unit, along: FloatArray = along) -> float:
            return float(gradient(unit - step * along) @ along)

        far = next((far for far in 4.0 ** np.arange(30) if slope(far) < 0), None)
        if far is None or not slope(0.0) > 0:
            break
        step = brentq(slope, 0.0, far, xtol=1e-17, rtol=1e-8, disp=False)
        if step < EPS:
            break
        z, residual = z + length * step * heading, residual - length * step * along
    return z / np.sqrt(len(Q)), dual, steps


def fit_norm(
    A: Any, b: Any, norm: Callable[[FloatArray], float], gradient: Callable[[FloatArray], Any]
) -> Solution:
    """Minimise ``norm(b − Ax)``, for a smooth, strictly convex norm with this ``gradient``.

    Returns
    -------
    Solution
        ``objective`` is the norm, and ``dual`` is its gradient at the residual. The dual norm is
        not known, so ``gap`` measures the distance to the minimiser in the Euclidean one.

    Raises
    ------
    ConvergenceError
        If the method stalls, as it does for a norm with nearly sharp edges.

    Examples
    --------
    >>> fit = fit_norm([[1], [1]], [1, 3], np.linalg.norm, lambda r: r / np.linalg.norm(r))
    >>> fit.x.round(9).tolist()
    [2.0]
    """
    A, b = checked_system(A, b)
    if not (callable(norm) and callable(gradient)):
        raise InputError("norm and gradient must be functions of a vector.")

    def checked(residual: FloatArray) -> FloatArray:
        return as_vector(gradient(residual), "The gradient", b.size)

    probe = np.cos(np.arange(b.size) + 0.5)
    if not np.isclose(checked(probe) @ probe, norm(probe), rtol=1e-6, atol=0):
        raise InputError("gradient is not that of norm: gradient(r) @ r must equal norm(r).")
    space = Coordinates(A, Constraints.checked(A.shape[1]), np.zeros(A.shape[1]))
    z, dual, steps = dual_descent(space.rows, b, checked)
    x = space.point(z)
    objective = float(norm(b - A @ x)) if dual.any() else 0.0
    certificate = _Certificate(A, b, space.rows, gradient)
    solution = Solution(x=x, objective=objective, dual=dual, iterations=steps, _certify=certificate)
    if not solution.gap < 1e-7:
        raise ConvergenceError(
            f"The dual method stalled at a gap of {solution.gap:.1e}. The norm must be smooth, and "
            "for an ℓp norm, fit_lp does not stall.",
            solution,
        )
    return solution


@dataclass(frozen=True, eq=False)
class _Certificate:
    """By convexity, the norm can fall by at most the gradient's share in the columns."""

    A: FloatArray
    b: FloatArray
    Q: FloatArray
    gradient: Gradient

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        residual = self.b - self.A @ x
        length = np.linalg.norm(residual)
        grain = 256 * EPS * np.linalg.norm(np.abs(self.A) @ np.abs(x) + np.abs(self.b))
        if length <= grain:
            return 0.0
        own = np.asarray(self.gradient(residual / length), float)
        seen = max(np.linalg.norm(each @ self.Q) for each in (own, dual)) / np.sqrt(len(self.Q))
        return float(max(2 * seen / (own @ residual / length) - grain / length, 0.0))
