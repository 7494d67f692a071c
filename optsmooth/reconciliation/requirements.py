"""Totals, sums and bounds as the rows of one sparse polyhedron.

Arrays here have a row for each series and a column for each step. Series i becomes
values[i] + weights[i]·correction[i], and the unknowns are the corrections, series by series.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray


class Totals(NamedTuple):
    """Sums over time.

    Attributes
    ----------
    windows : numpy.ndarray
        For each step, the row of ``amounts`` to which it counts, or −1 for none.
    amounts : numpy.ndarray
        A row for each window and a column for each series. NaN asks for nothing.
    """

    windows: IntArray
    amounts: FloatArray


class Names(NamedTuple):
    """What a message calls each series and each step. Positions stand in for ``None``.

    ``remedy`` is its advice when totals contradict sums.
    """

    series: Sequence[Any] | None = None
    steps: Any = None
    remedy: str = "Make the totals add up, or leave out those of one series."


class Rows(NamedTuple):
    """Requirements of one kind: ``matrix`` times the corrections is, or is at most, ``limits``.

    Attributes
    ----------
    sizes
        The size of the terms of each row, against which its rounding is judged.
    lengths
        What each row was divided by, to give it a length of one.
    owners, times
        The series or sum of each row, and its step or window.
    """

    matrix: sparse.csr_array
    limits: FloatArray
    sizes: FloatArray
    lengths: FloatArray
    owners: IntArray
    times: IntArray


@dataclass(frozen=True, eq=False)
class Requirements:
    """What the series must meet. A missing value has a weight and a value of zero.

    Attributes
    ----------
    amounts
        A row for each series and a column for each of the ``windows``, with NaN for no total.
    groups
        A row for each sum, with 1 for each part and −1 for the whole.
    complete
        For each sum, the steps at which none of its series is missing.
    units
        What each series, its amounts and its bounds were divided by.
    """

    values: FloatArray
    weights: FloatArray
    windows: IntArray
    amounts: FloatArray
    groups: sparse.csr_array
    complete: BoolArray
    low: FloatArray
    high: FloatArray
    units: FloatArray

    @cached_property
    def totals(self) -> Rows:
        """The equalities over time."""
        steps, (series, windows) = self.windows.size, np.nonzero(~np.isnan(self.amounts))
        inside = np.flatnonzero(self.windows >= 0)
        members = sparse.csr_array(
            (np.ones(inside.size), (self.windows[inside], inside)), (self.amounts.shape[1], steps)
        )[windows]
        places = members.indices + np.repeat(series * steps, np.diff(members.indptr))
        wanted = self.amounts[series, windows]
        return self._rows(members.data, places, members.indptr, wanted, series, windows)

    @cached_property
    def sums(self) -> Rows:
        """The equalities across series."""
        groups, steps = np.nonzero(self.complete)
        members = self.groups[groups]
        places = members.indices * self.windows.size + np.repeat(steps, np.diff(members.indptr))
        return self._rows(members.data, places, members.indptr, np.zeros(steps.size), groups, steps)

    @cached_property
    def floors(self) -> Rows:
        """The lower bounds."""
        return self._bounds(self.low, -1.0)

    @cached_property
    def ceilings(self) -> Rows:
        """The upper bounds."""
        return self._bounds(self.high, 1.0)

    def _bounds(self, edges: FloatArray, side: float) -> Rows:
        # A bound that is met by a value which cannot move says nothing.
        idle = (self.weights == 0) & (side * self.values <= side * edges)
        series, steps = np.nonzero(np.isfinite(edges) & ~idle)
        places, starts = series * self.windows.size + steps, np.arange(steps.size + 1)
        wanted = side * edges[series, steps]
        return self._rows(np.full(steps.size, side), places, starts, wanted, series, steps)

    def _rows(
        self,
        signs: FloatArray,
        places: IntArray,
        starts: IntArray,
        wanted: FloatArray,
        owners: IntArray,
        times: IntArray,
    ) -> Rows:
        """Rows on the corrections, from compressed rows of ``signs`` on the series themselves."""
        m, terms = wanted.size, signs * self.values.ravel()[places]
        row_of = np.repeat(np.arange(m), np.diff(starts))
        entries = signs * self.weights.ravel()[places]
        lengths = np.sqrt(np.bincount(row_of, entries**2, m))
        lengths[lengths == 0] = 1.0
        matrix = sparse.csr_array(
            (entries / lengths[row_of], places, starts), (m, self.values.size), copy=True
        )
        matrix.eliminate_zeros()
        limits = (wanted - np.bincount(row_of, terms, m)) / lengths
        sizes = (np.abs(wanted) + np.bincount(row_of, np.abs(terms), m)) / lengths
        return Rows(matrix, limits, sizes, lengths, owners, times)
