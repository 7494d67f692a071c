"""The nearest sum of parts whose variations fit their budgets, as a problem for the engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.interior import break_ties, minimise, require_proof
from optsmooth.projection.banded.problem import Problem
from optsmooth.projection.banded.sparse import Sparse
from optsmooth.projection.banded.terms import Ball, Term, Zero, fit_cost

# Above this power, residuals must be measured against the largest, or the loss overflows.
_STEEP = 6
# A fit that misses by less than this share of the data's spread is exact, and best under any loss.
_EXACT = 1e-6
# The stiffness of rows that are held at zero: rigid, beside data whose stiffness is near one.
_RIGID = 1e14
# The weight of smoothness against fit in `imitate`, which settles only what the fit leaves open.
_FAINT = 1e-6
# An imitation may add this share to a variance, which is 5% to a standard error.
_CLOSE = 0.1


@dataclass(frozen=True, eq=False)
class Limit:
    """Σ|``rows`` @ coefficients − ``centre``| ≤ ``budget``."""

    rows: sparse.csr_array
    budget: float = 0.0
    centre: FloatArray | float = 0.0


@dataclass(frozen=True, eq=False)
class Part:
    """The series ``design`` @ coefficients, with limits on the coefficients."""

    design: sparse.csr_array
    limits: Sequence[Limit] = ()


def differences(size: int, order: int = 1) -> sparse.csr_array:
    """The matrix that takes differences of this order."""
    matrix = sparse.eye_array(size, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix


def variation(rows: sparse.csr_array, coefficients: FloatArray) -> float:
    """Σ|rows @ coefficients|."""
    return float(np.abs(rows @ coefficients).sum())


def imitate(design: sparse.csr_array, changes: sparse.csr_array, series: FloatArray) -> FloatArray:
    """The coefficients that come nearest to a series, with small ``changes`` where it is silent."""
    ridge = _FAINT**2 * sparse.eye_array(design.shape[1])
    normal = design.T @ design + _FAINT * (changes.T @ changes) + ridge
    return np.atleast_1d(spsolve(normal.tocsc(), series @ design, "MMD_AT_PLUS_A"))


def is_close(imitation: FloatArray, series: FloatArray, variance: float) -> bool:
    """Whether an imitation adds little to the errors of a series, which have this variance."""
    return bool(np.mean((imitation - series) ** 2) <= _CLOSE * variance)


def fit_within(y: FloatArray, parts: Sequence[Part], loss: float) -> tuple[list[FloatArray], float]:
    """The coefficients of each part, and the gap. ``y`` is centred, and NaN where it is unknown."""
    seen = np.flatnonzero(~np.isnan(y))
    design = sparse.hstack([part.design for part in parts], format="csr")[seen]
    limited = sparse.block_diag(
        [sparse.vstack([part.design[:0], *(limit.rows for limit in part.limits)]) for part in parts]
    )
    structure = Sparse(sparse.vstack([design, limited]), observations=seen.size)
    limits = [limit for part in parts for limit in part.limits if limit.rows.shape[0]]

    y, x = y[seen], np.zeros(structure.n)

    # Each loss is solved with residuals near one, and a simpler loss shows how large they are.
    unit = float(np.linalg.norm(y)) or 1.0
    exact = _EXACT * (np.abs(y).max() or 1.0)
    for power in dict.fromkeys([2, np.inf if loss > _STEEP else loss, loss]):
        problem, start = _problem(structure, y, limits, power, unit), x / unit
        point = minimise(problem, start, size=y.size / power if 2 < power < np.inf else None)
        if power == loss == np.inf:
            point = break_ties(problem, start, point, 1.0)
        x = unit * point.rows[: structure.n]
        residual = np.abs(y - design @ x)
        if not residual.max() > exact:
            break
        unit = float(residual.max() if power == np.inf else np.sqrt(np.mean(residual**2)))
    require_proof(point, problem)
    ends = np.cumsum([part.design.shape[1] for part in parts])
    return np.split(x, ends[:-1]), point.gap


def _problem(
    structure: Sparse, y: FloatArray, limits: Sequence[Limit], loss: float, unit: float
) -> Problem:
    """The problem, with values in multiples of ``unit``."""
    end = structure.n + y.size
    # The largest residual stands for them all, which gives every loss about the same size.
    weight = float(y.size) if loss == np.inf else 1.0
    terms: list[Term] = [fit_cost(slice(structure.n, end), y / unit, weight, loss)]
    for limit in limits:
        rows = slice(end, end + limit.rows.shape[0])
        end = rows.stop
        if limit.budget:
            terms.append(Ball(rows, limit.centre / unit, radius=limit.budget / unit, norm=1))
        else:
            terms.append(Zero(rows, limit.centre / unit, stiffness=_RIGID))
    return Problem(structure, terms)
