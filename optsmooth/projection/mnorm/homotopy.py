"""The faces that a projection crosses as its M-norm ball grows from a point.

The problem is to minimise ½xᵀGx − bᵀx + λ‖x‖₁, and G is known only by its columns. On a face, with
active vertices A and their signs s, both x and the correlations b − Gx are linear in λ:

    x[A] = refit − λ·direction,   where G[A, A]·refit = b[A] and G[A, A]·direction = s,
    b − Gx = leftover + λ·drift,  where leftover = b − G·refit and drift = G·direction.

The face ends when an entry of x reaches zero, or another vertex's correlation reaches ±λ. This is
D'Alessandro's walk in reverse, with vertices that may leave again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from optsmooth.errors import ConvergenceError
from optsmooth.projection.arrays import EPS, MAX_ENTRIES, FloatArray, IntArray, check_count

# A vertex lies in the span of the face if less than this share of its squared length is outside.
_DEPENDENT = 1e-12
# A correlation is rounding if it is under this share of the terms that it is the difference of.
_ROUNDING = 256 * EPS
# Penalties that differ by less than this share are one breakpoint.
_SIMULTANEOUS = 1e-11
# Real paths have a few faces for each vertex. Only rounding could make one go on for this many.
_FACES_PER_VERTEX = 100


class Face(NamedTuple):
    """From the last face's ``end`` down to this one's, x[vertices] = refit − λ·direction."""

    vertices: IntArray
    signs: FloatArray
    refit: FloatArray
    direction: FloatArray
    end: float

    def radius(self, penalty: float) -> float:
        """‖x‖₁ at this penalty."""
        return float(self.signs @ (self.refit - penalty * self.direction))


class _ActiveSet:
    """The active vertices, their columns of G, and a ``root`` R with RᵀR = G[A, A]⁻¹."""

    def __init__(self, size: int) -> None:
        self.vertices, self.signs = np.empty(0, np.int64), np.empty(0)
        self.root = np.empty((0, 0))
        self._store = np.empty((0, size))

    @property
    def columns(self) -> FloatArray:
        return self._store[: self.vertices.size]

    def add(self, vertex: int, sign: float, column: FloatArray) -> bool:
        """Add a vertex by a step of Gram and Schmidt, unless it depends on the others."""
        count = self.vertices.size
        inside = self.root @ column[self.vertices]
        outside = column[vertex] - inside @ inside
        if not outside > _DEPENDENT * column[vertex]:
            return False
        root = np.zeros((count + 1, count + 1))
        root[:count, :count] = self.root
        root[count, :count], root[count, count] = -inside @ self.root, 1.0
        root[count] /= np.sqrt(outside)
        if count == len(self._store):
            check_count((count + 1) * column.size, MAX_ENTRIES, "entries in the active columns")
            self._store = np.concatenate([self._store, np.empty((count // 2 + 16, column.size))])
        self._store[count], self.root = column, root
        self.vertices = np.concatenate([self.vertices, [vertex]])
        self.signs = np.concatenate([self.signs, [sign]])
        return True

    def remove(self, vertex: int) -> None:
        """Reflect the root so that only its last row involves the vertex, and drop that row."""
        place = int((self.vertices == vertex).argmax())
        normal = self.root[:, place].copy()
        normal[-1] += np.copysign(np.linalg.norm(normal), normal[-1])
        reflected = self.root - np.outer(normal, normal @ self.root) * (2 / (normal @ normal))
        others = np.arange(self.vertices.size - 1)
        others[place:] += 1
        self.root = reflected[:-1, others]
        self._store[place : others.size] = self._store[others[place:]]
        self.vertices, self.signs = self.vertices[others], self.signs[others]

    def solve(self, rows: FloatArray) -> FloatArray:
        """Each row times G[A, A]⁻¹."""
        return rows @ self.root.T @ self.root


def faces(column: Callable[[int], FloatArray], correlations: FloatArray) -> Iterator[Face]:
    """The faces from the origin to λ = 0, each made when it is asked for.

    ``column(j)`` is G's, and is called when vertex j enters. ``correlations`` is b.
    """
    active, penalty = _ActiveSet(correlations.size), np.inf
    dependent: list[int] = []
    largest = np.abs(correlations).max()
    for _ in range(_FACES_PER_VERTEX * (correlations.size + 1)):
        vertices, signs = active.vertices, active.signs
        refit, direction = solved = active.solve(np.array([correlations[vertices], signs]))
        explained, drift = solved @ active.columns
        leftover = correlations - explained

        # For each vertex, the penalty at which it enters or leaves, or zero if it never does.
        size, closing = np.abs(leftover), 1 - np.sign(leftover) * drift
        entering = (size > _ROUNDING * largest) & (closing > 0)
        changes = np.divide(size, closing, out=np.zeros(size.size), where=entering)
        leaving = (signs * refit < 0) & (signs * direction < 0)
        changes[vertices] = np.divide(refit, direction, out=np.zeros(refit.size), where=leaving)
        changes[dependent] = 0.0
        if (first := float(changes.max())) < penalty * (1 - _SIMULTANEOUS):
            penalty = first
        # Among simultaneous changes the lowest vertex is first, which cannot cycle (Murty's rule).
        vertex = int((changes >= penalty * (1 - _SIMULTANEOUS)).argmax())

        yield Face(vertices, signs, refit, direction, penalty)
        if penalty == 0:
            return
        if vertex in vertices:
            active.remove(vertex)
            dependent.clear()
        elif not active.add(vertex, np.sign(leftover[vertex]), column(vertex)):
            dependent.append(vertex)
    raise ConvergenceError("The path did not end, because its vertices are nearly dependent.")
