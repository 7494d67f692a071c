"""The least maximum of finitely many linear functions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from optsmooth.errors import InfeasibleError, InputError, UnboundedError
from optsmooth.projection.arrays import (
    EPS,
    MAX_UNKNOWNS,
    FloatArray,
    as_matrix,
    as_vector,
    check_count,
)
from optsmooth.projection.constraints import Constraints, Coordinates, imbalance, unit_sizes
from optsmooth.projection.exchange.strings import String
from optsmooth.projection.nearest import feasible_point
from optsmooth.projection.solution import Solution, share


@dataclass(frozen=True, eq=False, kw_only=True)
class MinimaxSolution(Solution):
    """A :class:`Solution` with bounds: the true minimum is from ``lower`` to ``upper``."""

    lower: float
    upper: float


class Minimax:
    """max(Bx − c) under constraints, as a string in coordinates that suit it."""

    def __init__(self, B: FloatArray, c: FloatArray, constraints: Constraints) -> None:
        check_count(B.shape[1], MAX_UNKNOWNS, "unknowns")
        self._space = space = Coordinates(B, constraints, start_point(constraints))
        walls = np.arange(len(B) + constraints.count) >= len(B)
        offsets = np.append(c - space.shift, space.limits)
        self.string = String(np.vstack([space.rows, space.upper]), offsets, walls)
        self._lengths = np.append(np.ones(len(B)), space.lengths)

    def extend(self, rows: FloatArray, offsets: FloatArray, walls: bool) -> None:
        """Add rows to the objective, or inequalities."""
        reduced = rows @ self._space.basis
        lengths = unit_sizes(reduced, 1).clip(1e-8) if walls else np.ones(len(rows))
        offsets = (offsets - rows @ self._space.origin) / lengths
        self.string.extend(reduced / lengths[:, None], offsets, np.full(len(rows), walls))
        self._lengths = np.append(self._lengths, lengths)

    def solve(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """A minimiser, the weights of the objective's rows, and those of the inequalities."""
        try:
            self.string.minimise()
        except UnboundedError as error:
            direction = self._space.basis @ error.direction
            raise UnboundedError(
                "The maximum decreases without limit along the error's direction. Add a constraint "
                "or a row that bounds it.",
                direction / np.abs(direction).max(),
            ) from None
        weights = self.string.multipliers() / self._lengths
        walls = self.string.walls[self.string.n + 1 :]
        return self._space.point(self.string.z), weights[~walls], weights[walls]


def start_point(constraints: Constraints) -> FloatArray:
    """The shortest point that meets the equalities, once all the constraints are known to hold."""
    if constraints.count:
        feasible_point(constraints)
    count = constraints.count
    try:
        return feasible_point(Constraints(constraints.A[count:], constraints.b[count:], 0))
    except InfeasibleError:
        return feasible_point(constraints)


def minimax_solution(
    B: FloatArray,
    c: FloatArray,
    constraints: Constraints,
    found: tuple[FloatArray, FloatArray, FloatArray],
    steps: int,
) -> MinimaxSolution:
    """What :meth:`Minimax.solve` found, with its bounds and its proof."""
    x, weights, upper = found
    multipliers = constraints.completed(-weights @ B, upper)
    highest = float(np.max(B @ x - c))
    lower = weights @ (B @ x - c) + multipliers @ (constraints.A @ x - constraints.b)
    return MinimaxSolution(
        x=x,
        objective=highest,
        dual=np.append(weights, multipliers),
        iterations=steps,
        lower=min(float(lower), highest),
        upper=highest,
        _certify=_Certificate(B, c, constraints),
    )


def minimize_max(
    B: Any, c: Any, A_ub: Any = None, b_ub: Any = None, A_eq: Any = None, b_eq: Any = None
) -> MinimaxSolution:
    """Minimise max(Bx − c), subject to A_ub x ≤ b_ub and A_eq x = b_eq.

    Returns
    -------
    MinimaxSolution
        ``dual`` has a weight for each row of B, which sum to one, and then a multiplier for each
        inequality and each equality.

    Raises
    ------
    InfeasibleError, UnboundedError

    Examples
    --------
    >>> round(minimize_max([[1], [-1]], [0, -2]).objective, 9)
    1.0
    """
    B = as_matrix(B, "B")
    if not B.size:
        raise InputError(f"B needs at least one row and one column, but its shape is {B.shape}.")
    c, constraints = (
        as_vector(c, "c", len(B)),
        Constraints.checked(B.shape[1], A_ub, b_ub, A_eq, b_eq),
    )
    problem = Minimax(B, c, constraints)
    return minimax_solution(B, c, constraints, problem.solve(), problem.string.steps)._proved()


@dataclass(frozen=True, eq=False)
class _Certificate:
    B: FloatArray
    c: FloatArray
    constraints: Constraints

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        B, constraints = self.B, self.constraints
        weights, multipliers = np.maximum(dual[: len(B)], 0), constraints.admit(dual[len(B) :])
        values, columns = B @ x - self.c, unit_sizes(B, 0)
        size = columns @ np.abs(x) + weights @ np.abs(self.c)
        excess = values.max() - weights @ values + constraints.slackness(x, multipliers)
        return max(
            share(excess - 256 * EPS * size, abs(values.max()) + 1e-6 * size),
            abs(weights.sum() - 1),
            imbalance(B, weights, constraints.A, multipliers),
            constraints.violation(x, 1e-4 * (size + np.abs(self.c).max()) / columns),
        )
