"""Extra rows that repeat unknowns, so that several costs can bear on one value."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.projection.banded.terms import Zero


class WithCopies:
    """The rows of a chain of differences, and then a copy of each unknown listed in ``sources``."""

    def __init__(self, chain: Differences, sources: IntArray) -> None:
        self._chain, self._sources = chain, sources
        self.n, self.size = chain.n, chain.size + sources.size

    def _extend(self, rows: FloatArray) -> FloatArray:
        return np.append(rows, rows[self._sources])

    def _fold(self, values: FloatArray) -> FloatArray:
        """The chain's own rows, with what bears on each copy added to its unknown."""
        own = self._chain.size
        return values[:own] + np.bincount(self._sources, values[own:], own)

    def order(self, order: int) -> slice:
        return self._chain.order(order)

    def clamp(self, rows: slice | IntArray) -> Zero:
        return self._chain.clamp(rows)

    def rows(self, x: FloatArray) -> FloatArray:
        return self._extend(self._chain.rows(x))

    def rounding(self, size: float) -> FloatArray:
        return self._extend(self._chain.rounding(size))

    def balance(self, forces: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._chain.balance(self._fold(forces))

    def factor(self, stiffness: FloatArray) -> None:
        self._chain.factor(self._fold(stiffness))

    def solve(self, slope: FloatArray) -> FloatArray:
        return self._extend(self._chain.solve(self._fold(slope)))

    def spread(self) -> FloatArray:
        """How far each value and each copy moves under a unit force on itself."""
        spread = self._chain.spread()
        return self._extend(np.pad(spread, (0, self._chain.size - self.n)))
