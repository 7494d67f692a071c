"""Projection onto a cone or a polytope that is given by its columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from optsmooth.errors import InputError
from optsmooth.projection.arrays import EPS, FloatArray, as_matrix, as_vector, check_count
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.distance import Distance
from optsmooth.projection.nearest import nearest_point
from optsmooth.projection.solution import Solution, share
from optsmooth.projection.sparse.matrices import as_compact
from optsmooth.projection.subcone import MAX_RANK, lengths_of, nearest_in_cone


@dataclass(frozen=True, eq=False, kw_only=True)
class HullSolution(Solution):
    """A :class:`Solution` whose ``x`` is the columns times ``coefficients``."""

    coefficients: FloatArray


def _check_rank(columns: Any, name: str) -> None:
    check_count(min(getattr(columns, "shape", (0,)), default=0), MAX_RANK, f"rows and {name}")


def _checked(y: FloatArray, columns: Any, name: str, convert: Callable[[Any, str], Any]) -> Any:
    matrix = convert(columns, name)
    if not y.size or matrix.shape[0] != y.size:
        raise InputError(
            f"The {name} are the columns of a matrix with one row for each of y's {y.size} "
            f"entries, but the shape is {matrix.shape}."
        )
    return matrix


def _by_polar_cone(y: FloatArray, rows: sparse.csr_array) -> HullSolution:
    """What the cone leaves of y is its projection onto the polyhedron with rows·x ≤ 0 (Moreau)."""
    polar = Distance(
        y, np.ones(y.size), 2, Constraints(rows, np.zeros(rows.shape[0]), rows.shape[0])
    )
    found = nearest_point(polar)
    return HullSolution(
        x=y - found.x,
        objective=float(lengths_of(found.x[None])[0] * found.x.any()),
        dual=found.x,
        iterations=found.iterations,
        coefficients=found.dual,
        _certify=_PolarCertificate(polar, found.dual),
    )._proved()


def _solution(
    y: FloatArray, rows: FloatArray, weights: FloatArray, steps: int, convex: bool, dual: FloatArray
) -> HullSolution:
    # The combination can cancel badly, while the residual comes from orthogonal factors.
    x = y - dual if not convex and weights.any() else weights @ rows
    return HullSolution(
        x=x,
        objective=float(lengths_of((y - x)[None])[0] * (y != x).any()),
        dual=dual,
        iterations=steps,
        coefficients=weights,
        _certify=_Certificate(y, rows, weights, convex),
    )._proved()


def project_cone(y: Any, generators: Any) -> HullSolution:
    """The nearest point to ``y`` among the non-negative combinations of the columns.

    Returns
    -------
    HullSolution
        ``objective`` is the distance, and ``dual`` is y − x, which no generator points along.

    Examples
    --------
    >>> project_cone([1, 2], [[1, 1], [0, 1]]).coefficients.round(9).tolist()
    [0.0, 1.5]
    """
    y = as_vector(y, "y")
    if not sparse.issparse(generators):
        _check_rank(generators, "generators")
    columns = _checked(y, generators, "generators", as_compact)
    if sparse.issparse(columns):
        return _by_polar_cone(y, sparse.csr_array(columns.T))
    rows = np.ascontiguousarray(columns.T)
    lengths, size = lengths_of(rows), lengths_of(y[None])[0]
    weights, residual, steps = nearest_in_cone(rows / lengths[:, None], y / size)
    return _solution(y, rows, weights * size / lengths, steps, False, residual * size)


def project_polytope(y: Any, vertices: Any) -> HullSolution:
    """The nearest point to ``y`` in the convex hull of the columns.

    Returns
    -------
    HullSolution
        ``objective`` is the distance, ``dual`` is y − x, and the ``coefficients`` sum to one.

    Examples
    --------
    >>> project_polytope([2, 2], [[0, 2, 0], [0, 0, 2]]).x.round(9).tolist()
    [1.0, 1.0]
    """
    y = as_vector(y, "y")
    _check_rank(vertices, "vertices")
    rows = np.ascontiguousarray(_checked(y, vertices, "vertices", as_matrix).T)
    if not len(rows):
        raise InputError("There are no vertices. Give at least one column.")
    # Seen from y, the hull at height one spans a cone, whose nearest ray goes through the answer.
    moved = rows - y
    size = lengths_of(moved).min()
    lifted = np.column_stack([moved / size, np.ones(len(rows))])
    lengths = lengths_of(lifted)
    weights, residual, steps = nearest_in_cone(lifted / lengths[:, None], np.append(0 * y, 1.0))
    weights /= lengths
    return _solution(
        y, rows, weights / weights.sum(), steps, True, residual[:-1] * size / weights.sum()
    )


@dataclass(frozen=True, eq=False)
class _Certificate:
    """x is the stated combination, the dual is y − x, and it separates y from every column."""

    y: FloatArray
    rows: FloatArray
    weights: FloatArray
    convex: bool

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        unit = lengths_of(
            np.append(self.y, self.weights @ np.abs(self.rows) if self.convex else x)[None]
        )[0]
        y, x, dual, rows = self.y / unit, x / unit, dual / unit, self.rows
        grain = 64 * EPS * (1 + np.linalg.norm(self.weights @ np.abs(rows) / unit))
        distance = float(np.linalg.norm(y - x))
        outside = np.linalg.norm(self.weights @ rows / unit - x) - grain
        if distance <= min(grain, 1e-9) and outside <= 0:
            return 0.0
        rays = rows / unit - x if self.convex else rows
        lengths, length = lengths_of(rays), max(np.linalg.norm(dual), 1e-300)
        lean = np.max(rays @ dual / length / lengths - self.convex * grain / lengths, initial=0)
        bound = (y - x if self.convex else y) @ dual / length
        return max(
            share(outside, distance), share(distance - bound - min(grain, 1e-9), distance), lean
        )


@dataclass(frozen=True, eq=False)
class _PolarCertificate:
    """y − x is the nearest point of the polar cone, with the weights as its multipliers."""

    polar: Distance
    weights: FloatArray

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        y, constraints = self.polar.y, self.polar.constraints
        outside = np.abs(self.weights @ constraints.A - x).max()
        size = np.max(self.weights @ constraints.sizes + np.abs(y))
        return max(self.polar.gap(y - x, self.weights), share(outside, size))
