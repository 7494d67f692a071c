"""The distance to a polyhedron, and the proofs by which any solver's offer is judged."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import EPS, FloatArray
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.solution import share


class Offer(NamedTuple):
    """A point and its multipliers, or no point and multipliers that may show that there is none.

    It is ``doubtful`` if rounding may have swayed a choice that the multipliers cannot vouch for.
    """

    x: FloatArray | None
    dual: FloatArray
    steps: int
    doubtful: bool = False


@dataclass(frozen=True, eq=False)
class Distance:
    """The least ‖``scales``·(x − ``y``)‖ under constraints. An unknown of scale zero is free."""

    y: FloatArray
    scales: FloatArray
    norm: float
    constraints: Constraints

    def to(self, x: FloatArray) -> float:
        """The distance from y."""
        return self._length(self.scales * (x - self.y), self.norm)

    @staticmethod
    def _length(vector: FloatArray, norm: float) -> float:
        largest = np.abs(vector).max(initial=0) or 1.0
        return float(largest * np.linalg.norm(vector / largest, norm))

    def gap(self, x: FloatArray, dual: FloatArray) -> float:
        """Any multipliers give a half-space around the polyhedron, and so a least distance."""
        constraints, dual, y = self.constraints, self.constraints.admit(dual), self.y
        dual = dual / (np.abs(dual).max(initial=0) or 1.0)
        counted = self.scales > 0
        scales = np.where(counted, self.scales, 1.0)
        terms = np.abs(dual) @ constraints.sizes
        normal = np.maximum(np.abs(dual @ constraints.A) - 16 * EPS * terms, 0)
        steep = self._length((normal / scales)[counted], {1: np.inf, 2: 2, np.inf: 1}[self.norm])
        blur = 16 * EPS * (terms @ (np.abs(y) + np.abs(x)) + np.abs(dual) @ np.abs(constraints.b))
        # The half-space should be level along a free unknown. Its tilt there counts against it.
        tilt = normal[~counted] @ np.abs(x - y)[~counted]
        depth = dual @ (constraints.A @ y - constraints.b) - tilt
        distance, grain = self.to(x), 16 * EPS * self._length(self.scales * y, self.norm)
        bound = (depth + blur) / steep if steep else 0.0
        reach = distance / scales + np.where(counted, 0, np.abs(x - y)[~counted].max(initial=0))
        breach = constraints.violation(x, np.abs(y) + 1e-4 * reach)
        return max(share(distance - bound - grain, distance), breach)

    def sway(self, x: FloatArray, dual: FloatArray) -> float:
        """The share of the distance that x may owe to breaches as small as its own, or rounding."""
        A, b, distance = self.constraints.A, self.constraints.b, self.to(x)
        if not distance:
            return 0.0
        doubt = np.abs(A @ x - b) + EPS * (self.constraints.sizes @ np.abs(x))
        gain = np.abs(dual) @ doubt / (distance if self.norm == 2 else 1)
        return float(gain / (distance + self._length(self.scales * self.y, self.norm)))
