"""Projection onto the ball ‖Tx‖₁ ≤ r of any invertible T."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optsmooth.errors import ConvergenceError, InputError
from optsmooth.projection.arrays import EPS, FloatArray, as_matrix, as_number, as_vector
from optsmooth.projection.mnorm.ball import project_variation_ball
from optsmooth.projection.solution import Solution

MAX_SIZE = 2000


def project_mnorm_ball(y: Any, radius: float, T: Any = None) -> Solution:
    """The nearest point to ``y`` with ‖Tx‖₁ ≤ ``radius``.

    A diagonal T takes one sort, and the matrix of the norm w₁ takes the tuned kernel. Any other T
    takes a homotopy in the penalty, at O(n²) a step. That is D'Alessandro's walk while no vertex
    re-enters the face, which is so for every ball of his class 𝒫.

    Parameters
    ----------
    y : array_like, shape (n,)
    radius : float
        Zero or more.
    T : array_like, shape (n, n), optional
        An invertible matrix, with at most 2,000 rows. ``None`` is the identity, at any size.

    Returns
    -------
    Solution
        ``objective`` is the distance, and ``dual`` is the u with y − x = Tᵀu.

    Examples
    --------
    >>> project_mnorm_ball([3, -1, 0.5], 3).x.tolist()
    [2.5, -0.5, 0.0]
    """
    y = as_vector(y, "y")
    radius = as_number(radius, "radius", 0)
    if not y.size:
        raise InputError("y is empty. At least one value is needed.")
    matrix = np.ones(y.size) if T is None else _checked_matrix(T, y.size)
    certificate = _Certificate(y, radius, matrix)
    if matrix.ndim == 1:
        (x, dual), steps = _shrink(y, radius, matrix), 1
    elif np.array_equal(matrix, np.eye(y.size) - np.eye(y.size, k=-1)):
        return replace(project_variation_ball(y, radius, anchored=True), _certify=certificate)
    else:
        x, dual, steps = _homotopy(y, radius, matrix)
    distance = float(np.linalg.norm(y - x))
    solution = Solution(x=x, objective=distance, dual=dual, iterations=steps, _certify=certificate)
    if matrix.ndim == 2 and not solution.gap < 1e-6:
        raise ConvergenceError(
            f"The projection could be proved only to a gap of {solution.gap:.1e}, because T is "
            "close to singular.",
            solution,
        )
    return solution


def _checked_matrix(T: Any, size: int) -> FloatArray:
    """T, or its diagonal if it has nothing else."""
    if size > MAX_SIZE:
        raise InputError(
            f"A matrix T may have {MAX_SIZE:,} rows, but y has {size:,} entries. For differences "
            "of a long series, use project_variation_ball or OptimalSmoother. For an operator, use "
            "project_mnorm_operator."
        )
    matrix = as_matrix(T, "T")
    if matrix.shape != (size, size):
        raise InputError(f"T must be {size} by {size} to match y, but its shape is {matrix.shape}.")
    lengths = np.linalg.norm(matrix, axis=1)
    if lengths.all() and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        return matrix.diagonal().copy()
    if not lengths.all() or np.linalg.matrix_rank(matrix / lengths[:, None]) < size:
        raise InputError("T is singular, so ‖Tx‖₁ is not a norm. Give an invertible matrix.")
    return matrix


def _shrink(y: FloatArray, radius: float, diagonal: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Soft thresholding, at the threshold that one sort finds."""
    scale, size = np.abs(diagonal), np.abs(y)
    order = np.argsort(-size / scale)
    # Each prefix of the largest entries gives a lower bound, and the true support attains it.
    bounds = (np.cumsum((scale * size)[order]) - radius) / np.cumsum(scale[order] ** 2)
    penalty = max(bounds.max(), 0.0)
    x = np.sign(y) * np.maximum(size - penalty * scale, 0.0) if radius else np.zeros(y.size)
    return x + 0.0, np.clip(y / diagonal, -penalty, penalty)


def _homotopy(y: FloatArray, radius: float, T: FloatArray) -> tuple[FloatArray, FloatArray, int]:
    """Follow x(λ) from λ = 0. ``sign`` is that of Tx, and zero on the rows in ``fixed``."""
    from scipy import linalg

    n = y.size
    if radius == 0:
        return np.zeros(n), np.asarray(np.linalg.solve(T.T, y), float), 1
    sign = np.where(T @ y < 0, -1.0, 1.0)
    lengths = np.linalg.norm(T, axis=1)
    fixed: list[int] = []
    Q, R = np.eye(n, order="F"), np.empty((n, 0), order="F")
    penalty, steps = 0.0, 0
    while True:
        steps += 1
        k = len(fixed)
        # On this face, x = point − λ·normal, and the fixed rows' multipliers are start − λ·drift.
        rotated = Q.T @ np.column_stack([y, sign @ T])
        point, normal = (Q[:, k:] @ rotated[k:]).T
        start, drift = linalg.solve_triangular(R[:k], rotated[:k]).T if k else np.empty((2, 0))
        speed = np.linalg.norm(normal)
        arrival = max((point @ normal - radius) / speed**2, penalty)

        times = np.full(n, np.inf)
        height, falling = sign * (T @ point), sign * (T @ normal)
        closing = falling > 64 * EPS * lengths * speed
        times[closing] = height[closing] / falling[closing]
        outrun = np.abs(drift) - 1
        leaving = outrun > 1e-11
        rows = np.array(fixed, dtype=int)
        times[rows[leaving]] = (start * np.sign(drift))[leaving] / outrun[leaving]
        # Among simultaneous events the lowest row goes first, which cannot cycle (Murty's rule).
        times[times <= penalty * (1 + 1e-12) + 8 * EPS * np.abs(y).max() / lengths] = penalty
        row = int(times.argmin())
        if times[row] >= arrival or (k == n - 1 and sign[row]) or steps > 100 * n + 1000:
            dual = arrival * sign
            dual[rows] = start - arrival * drift
            return (point - arrival * normal if arrival else y.copy()), dual, steps
        penalty = times[row]
        if sign[row]:
            Q, R = linalg.qr_insert(Q, R, T[row].copy(), k, "col", overwrite_qru=True)
            fixed.append(row)
            sign[row] = 0.0
        else:
            place = fixed.index(row)
            Q, R = linalg.qr_delete(Q, R, place, which="col", overwrite_qr=True)
            sign[fixed.pop(place)] = -np.sign(drift[place])


@dataclass(frozen=True, eq=False)
class _Certificate:
    y: FloatArray
    radius: float
    matrix: FloatArray

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        T = self.matrix
        image, pull = (T * x, T * dual) if T.ndim == 1 else (T @ x, dual @ T)
        # What rounding x and y to floats can do to ‖Tx‖₁ and to the distance.
        grain = 16 * EPS * np.abs(self.y).max()
        blur = grain * np.abs(T).sum()
        largest = np.abs(dual).max()
        gap = 0.5 * np.sum(np.maximum(np.abs(self.y - x - pull) - grain, 0.0) ** 2)
        if largest > 0:
            gap += max(largest * (self.radius - blur) - dual @ image, 0.0)
        excess = max(np.abs(image).sum() - self.radius - blur, 0.0)
        objective = 0.5 * np.sum((self.y - x) ** 2)
        return float(
            max(gap and gap / max(objective, gap), excess and excess / (self.radius + excess))
        )
