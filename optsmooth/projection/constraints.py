"""Linear constraints, and coordinates in which a constrained problem is well conditioned."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from optsmooth.errors import InputError
from optsmooth.projection.arrays import EPS, FloatArray, as_matrix, as_vector
from optsmooth.projection.sparse.matrices import as_either, compact, compress


@dataclass(frozen=True, eq=False)
class Constraints:
    """``A`` x ≤ ``b`` in the first ``count`` rows, and equality in the rest.

    ``A`` is a plain array, unless the constraints come from :meth:`compact`.
    """

    A: FloatArray | sparse.csr_array
    b: FloatArray
    count: int

    @classmethod
    def checked(
        cls, n: int, A_ub: Any = None, b_ub: Any = None, A_eq: Any = None, b_eq: Any = None
    ) -> Constraints:
        """The constraints of a caller's arguments, on ``n`` unknowns."""
        (upper, limits), (equal, values) = _pair(A_ub, b_ub, n, "ub"), _pair(A_eq, b_eq, n, "eq")
        return cls(np.vstack([upper, equal]), np.append(limits, values), len(upper))

    @classmethod
    def compact(cls, n: int, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any) -> Constraints:
        """Like :meth:`checked`, but a matrix of mostly zeros is kept sparse, however it came."""
        upper, limits = _pair(A_ub, b_ub, n, "ub", as_either)
        equal, values = _pair(A_eq, b_eq, n, "eq", as_either)
        return cls(compact([upper, equal]), np.append(limits, values), limits.size)

    @cached_property
    def compressed(self) -> sparse.csr_array:
        """``A`` as a sparse matrix."""
        return self.A if sparse.issparse(self.A) else compress([self.A])

    @cached_property
    def sizes(self) -> FloatArray | sparse.csr_array:
        """The size of each entry of ``A``."""
        return abs(self.A)

    def plain(self) -> Constraints:
        """The same constraints with a plain array."""
        return (
            Constraints(as_matrix(self.A, "A"), self.b, self.count)
            if sparse.issparse(self.A)
            else self
        )

    def violation(self, x: FloatArray, size: FloatArray | float = 0.0) -> float:
        """The worst breach, relative to the terms of its row. ``size`` adds to those of |x|."""
        excess = self.A @ x - self.b
        excess[self.count :] = np.abs(excess[self.count :])
        terms = self.sizes @ (np.abs(x) + size) + np.abs(self.b)
        return float(np.max(excess / np.maximum(terms, 1e-300), initial=0.0))

    def admit(self, multipliers: FloatArray) -> FloatArray:
        """Multipliers with none negative on an inequality."""
        return np.append(np.maximum(multipliers[: self.count], 0), multipliers[self.count :])

    def slackness(self, x: FloatArray, multipliers: FloatArray) -> float:
        """Σ |multiplier·slack|, beyond what rounding explains."""
        blur = 16 * EPS * (self.sizes @ np.abs(x) + np.abs(self.b))
        return float(np.abs(multipliers) @ np.maximum(np.abs(self.b - self.A @ x) - blur, 0))

    def completed(self, pull: FloatArray, upper: FloatArray) -> FloatArray:
        """All the multipliers, given those of the inequalities and that Aᵀ of them is ``pull``."""
        equal = self.A[self.count :]
        if not len(equal):
            return upper
        left = pull - upper @ self.A[: self.count]
        columns = unit_sizes(equal, 0)
        rows = unit_sizes(equal / columns, 1)
        solved = np.linalg.lstsq((equal / columns / rows[:, None]).T, left / columns, rcond=1e-13)
        return np.append(upper, solved[0] / rows)

    def name_rows(self, rows: Any) -> str:
        """Rows as a message names them."""
        names = [f"A_ub[{i}]" if i < self.count else f"A_eq[{i - self.count}]" for i in rows]
        return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")


def _pair(
    A: Any, b: Any, n: int, kind: str, convert: Callable[[Any, str], Any] = as_matrix
) -> tuple[Any, FloatArray]:
    if (A is None) != (b is None):
        raise InputError(f"A_{kind} and b_{kind} go together. Give both or neither.")
    if A is None or 0 in getattr(A, "shape", ()) or (isinstance(A, list | tuple) and not A):
        return np.empty((0, n)), as_vector([] if b is None else b, f"b_{kind}", 0)
    single = (
        np.ndim(A) == 1
        if isinstance(A, np.ndarray)
        else isinstance(A, list | tuple) and np.isscalar(A[0])
    )
    matrix = convert([A] if single else A, f"A_{kind}")
    if matrix.shape[1] != n:
        raise InputError(f"A_{kind} has {matrix.shape[1]} columns, but there are {n} unknowns.")
    return matrix, as_vector(np.atleast_1d(b), f"b_{kind}", matrix.shape[0])


def unit_sizes(matrix: FloatArray, axis: int) -> FloatArray:
    """The power of two nearest to the largest size along an axis, or 1 where all are zero."""
    largest = np.maximum(matrix.max(axis=axis, initial=0), -matrix.min(axis=axis, initial=0))
    return np.ldexp(1.0, np.frexp(largest)[1])


def column_units(matrix: FloatArray) -> FloatArray:
    """The size of each column, once the sizes of the rows are taken out."""
    return unit_sizes(matrix / unit_sizes(matrix / unit_sizes(matrix, 0), 1)[:, None], 0)


def split_space(matrix: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The singular values above rounding, their right vectors, and the other right vectors."""
    m, n = matrix.shape
    if not matrix.size:
        return np.empty(0), np.empty((n, 0)), np.eye(n)
    if m > 20 * n + 2000:
        # The normal equations are enough to show that tall columns are plainly independent.
        squares, vectors = np.linalg.eigh(matrix.T @ matrix)
        if squares[0] > 1e-6 * max(squares[-1], 1.0):
            return np.sqrt(squares), vectors, np.empty((n, 0))
    blocks = [
        np.linalg.qr(matrix[at : at + 20 * n + 2000], "r") for at in range(0, m, 20 * n + 2000)
    ]
    _, values, vectors = np.linalg.svd(np.linalg.qr(np.vstack(blocks), "r"))
    rank = int(np.sum(values > (20 + n) * EPS * max(values[0], np.sqrt(m) / 16)))
    return values[:rank], vectors[:rank].T, vectors[rank:].T


class Coordinates:
    """x = ``origin`` + ``basis`` z meets the equalities, and leaves out what no row can see.

    In z, the objective's rows and the inequalities together have orthogonal columns of entries
    near one, whatever the scales and the rank of the caller's.

    Attributes
    ----------
    rows, shift
        The objective's rows give ``shift`` + ``rows`` z.
    upper, limits
        The inequalities are ``upper`` z ≤ ``limits``.
    lengths
        Each inequality was divided by this.
    is_whole : bool
        Whether no direction was left out.
    """

    def __init__(self, rows: FloatArray, constraints: Constraints, start: FloatArray) -> None:
        """``start`` is any point that meets the equalities. The objective's rows set the units."""
        A, count = constraints.A, constraints.count
        columns = unit_sizes(rows, 0)
        if len(A):
            columns = np.where(rows.any(axis=0), columns, unit_sizes(A, 0))
        lengths = unit_sizes(A / columns, 1)
        scaled = A / lengths[:, None]
        free = split_space(scaled[count:] / columns)[2] / columns[:, None]
        stacked = np.vstack([rows, scaled[:count]]) if count else rows
        values, seen, unseen = split_space((free.T @ stacked.T).T)
        self.origin, self.is_whole = start, not unseen.size
        self.basis = free @ (seen * (np.sqrt(len(stacked)) / values))
        self.rows, self.shift = (self.basis.T @ rows.T).T, rows @ start
        self.lengths = lengths[:count]
        self.upper = scaled[:count] @ self.basis
        blur = 8 * EPS * (np.abs(A) @ np.abs(start) + np.abs(constraints.b)) * start.any()
        self.limits = (constraints.b - A @ start + blur)[:count] / self.lengths

        def is_settled(matrix: FloatArray) -> np.ndarray:
            """A row that the equalities settle is all rounding here."""
            left = np.abs(matrix @ free).max(axis=1, initial=0)
            return left <= 256 * EPS * np.abs(matrix / columns).sum(axis=1)

        settled = is_settled(scaled[:count])
        self.upper[settled], self.limits[settled] = 0.0, 1.0
        if count < len(A):
            self.rows[is_settled(rows)] = 0.0

    def point(self, z: FloatArray) -> FloatArray:
        """The x of a z."""
        return self.origin + self.basis @ z


def imbalance(
    rows: FloatArray, weights: FloatArray, A: FloatArray, multipliers: FloatArray
) -> float:
    """How far rowsᵀ·weights + Aᵀ·multipliers is from zero, relative to its terms, by column."""
    net = weights @ rows + multipliers @ A
    largest = np.maximum(rows.max(axis=0, initial=0), -rows.min(axis=0, initial=0))
    terms = largest * np.abs(weights).sum() + np.abs(multipliers) @ np.abs(A)
    return float(np.max(np.abs(net) / np.maximum(terms, 1e-300), initial=0.0))
