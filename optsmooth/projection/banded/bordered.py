"""Weighted least squares in a structure's rows, with a few numbers that tie those rows together.

A *border* b is a force on some rows for each unit of one more unknown, dσ. The step dv and those
unknowns balance the forces stiffness·dv + slope + b·dσ, and meet b·dv + corner·dσ + rest = 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.problem import Structure
from optsmooth.projection.banded.terms import Rows

# This share of each corner is added, to outweigh what cancellation can lose in elimination.
MARGIN = 1e-13


class Border(NamedTuple):
    """The force on each of some rows for a unit of dσ, and the corner of its equation."""

    rows: Rows
    force: FloatArray
    corner: float


class System(Protocol):
    """Factorised equations, which give dv and dσ for any slopes and rests."""

    def solve(self, slope: FloatArray, rests: FloatArray) -> tuple[FloatArray, FloatArray]: ...
    def consistent(self, rows: FloatArray) -> FloatArray: ...


def solve_scaled(matrix: FloatArray, right: FloatArray) -> FloatArray:
    """Solve a small symmetric system whose diagonal entries differ widely in size."""
    size = np.sqrt(np.abs(matrix.diagonal()))
    return np.linalg.solve(matrix / np.outer(size, size), right / size) / size


class Eliminated:
    """The system of any structure, by its response to each border in turn."""

    def __init__(
        self, structure: Structure, stiffness: FloatArray, borders: Sequence[Border]
    ) -> None:
        self._structure = structure
        structure.factor(stiffness)
        self._responses = []
        self._schur = np.diag([border.corner * (1 + MARGIN) for border in borders])
        for column, border in enumerate(borders):
            slope = np.zeros(structure.size)
            slope[border.rows] = border.force
            self._responses.append(structure.solve(slope))
            for row, other in enumerate(borders):
                self._schur[row, column] += other.force @ self._responses[-1][other.rows]

    def solve(self, slope: FloatArray, rests: FloatArray) -> tuple[FloatArray, FloatArray]:
        step = self._structure.solve(slope)
        if not self._responses:
            return step, rests
        wanted = -rests - [slope @ response for response in self._responses]
        dsigma = solve_scaled(self._schur, wanted)
        for move, response in zip(dsigma, self._responses, strict=True):
            step += move * response
        return step, dsigma

    def consistent(self, rows: FloatArray) -> FloatArray:
        """The rows as their unknowns make them, which after exact solves they already are."""
        return rows
