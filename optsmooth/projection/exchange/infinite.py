"""The least supremum of a family of linear functions that is indexed by an interval.

The exchange works on a finite pool of members: first a grid, and then the local maxima of each
iterate, found to rounding by golden sections.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optsmooth.errors import ConvergenceError, InputError
from optsmooth.projection.arrays import EPS, FloatArray, as_array, as_number, as_vector
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.exchange.finite import Minimax, MinimaxSolution, minimax_solution
from optsmooth.projection.nearest import feasible_point

_GOLDEN = (np.sqrt(5) - 1) / 2
_MOST_PEAKS = 200


@dataclass(frozen=True, eq=False)
class Family:
    """``members`` takes m points, and gives rows of shape (m, k, n) and offsets of shape (m, k)."""

    members: Callable[[FloatArray], tuple[FloatArray, FloatArray]]
    interval: tuple[float, float]

    @classmethod
    def of(cls, b: Any, c: Any, interval: Any, name: str) -> Family:
        """The family of a caller's functions of one number."""
        if not (callable(b) and callable(c)):
            raise InputError(f"{name} must be given as two functions of t.")

        def members(points: FloatArray) -> tuple[FloatArray, FloatArray]:
            rows = as_array(
                [np.atleast_2d(b(t)) for t in points.tolist()], f"The rows of {name}", 3
            )
            offsets = as_array(
                [np.atleast_1d(c(t)) for t in points.tolist()], f"The offsets of {name}", 2
            )
            if offsets.shape != rows.shape[:2]:
                raise InputError(
                    f"{name} gives {rows.shape[1]} rows at each t, but {offsets.shape[1]} offsets."
                )
            return rows, offsets

        return cls(members, check_interval(interval))


def check_interval(interval: Any) -> tuple[float, float]:
    """Two finite ends, in order."""
    low, high = as_vector(interval, "interval", 2).tolist()
    if not low < high:
        raise InputError(f"interval must be (low, high) with low < high, not ({low:g}, {high:g}).")
    return low, high


class _Sampled:
    """A family on its grid, which is finer near the ends, where polynomials swing fastest."""

    def __init__(self, family: Family, count: int) -> None:
        self.family, (low, high) = family, family.interval
        even = np.linspace(0, 1, count // 2 * 2 + 1)
        shares = np.unique(np.append(even, np.sin(np.pi / 2 * even[::2]) ** 2).round(15))
        self.points = np.clip(low + (high - low) * shares, low, high)
        self.rows, self.offsets = family.members(self.points)

    def flat(self) -> tuple[FloatArray, FloatArray]:
        return self.rows.reshape(-1, self.rows.shape[2]), self.offsets.ravel()

    def peaks(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The rows and offsets at the highest local maxima."""
        values = self.rows @ x - self.offsets
        padded = np.pad(values, ((1, 1), (0, 0)), constant_values=-np.inf)
        at, which = np.nonzero((values > padded[:-2]) & (values >= padded[2:]))
        highest = np.argsort(-values[at, which])[: _MOST_PEAKS + 2 * x.size]
        at, which, order = at[highest], which[highest], np.arange(highest.size)

        def value(points: FloatArray) -> FloatArray:
            rows, offsets = self.family.members(points)
            return rows[order, which] @ x - offsets[order, which]

        low, high = (self.points[np.clip(at + side, 0, len(values) - 1)] for side in (-1, 1))
        best, top = self.points[at], values[at, which]
        for _ in range(70):
            trial = best + (1 - _GOLDEN) * np.where(
                high - best > best - low, high - best, low - best
            )
            found = value(trial)
            better = found > top
            best, other = np.where(better, trial, best), np.where(better, best, trial)
            low, high = np.where(other < best, other, low), np.where(other > best, other, high)
            top = np.maximum(top, found)
        rows, offsets = self.family.members(best)
        return rows[order, which], offsets[order, which]


def solve_families(
    objective: Family,
    limits: Sequence[Family],
    arguments: tuple[Any, ...],
    epsilon: float | None,
    grid: int,
) -> MinimaxSolution:
    """Minimise the supremum of one family while the others stay at or below zero."""
    epsilon = None if epsilon is None else as_number(epsilon, "epsilon", 0)
    count = int(as_number(grid, "grid", 2, 1e6))
    main, others = _Sampled(objective, count), [_Sampled(each, count) for each in limits]
    B, c = main.flat()
    given = Constraints.checked(B.shape[1], *arguments)
    if any(each.rows.shape[2] != B.shape[1] for each in others):
        raise InputError(
            f"Each constraint needs rows of {B.shape[1]} entries, as the objective has."
        )
    walls = [(given.A[: given.count], given.b[: given.count]), *(each.flat() for each in others)]

    def constraints() -> Constraints:
        rows, offsets = zip(*walls, (given.A[given.count :], given.b[given.count :]), strict=True)
        return Constraints(np.vstack(rows), np.concatenate(offsets), sum(map(len, rows[:-1])))

    problem = Minimax(B, c, constraints())
    for _ in range(100):
        found = problem.solve()
        x, lower = found[0], problem.string.lower
        rounding = 256 * EPS * np.max(np.abs(B) @ np.abs(x) + np.abs(c))
        tolerance = max(1e-10 * abs(lower) if epsilon is None else epsilon, rounding)
        rows, offsets = main.peaks(x)
        B, c = np.vstack([B, rows]), np.append(c, offsets)
        problem.extend(rows, offsets, False)
        done = np.max(rows @ x - offsets) <= lower + tolerance
        for each in others:
            walls.append(each.peaks(x))
            rows, offsets = walls[-1]
            problem.extend(rows, offsets, True)
            done &= np.all(rows @ x - offsets <= tolerance + 256 * EPS * (np.abs(rows) @ np.abs(x)))
        if done:
            break
    every = constraints()
    weights, upper = (
        np.pad(found[1], (0, len(B) - found[1].size)),
        np.pad(found[2], (0, every.count - found[2].size)),
    )
    solution = minimax_solution(B, c, every, (x, weights, upper), problem.string.steps)
    if not done:
        feasible_point(every)
        raise ConvergenceError(
            f"The bounds {solution.lower:.10g} and {solution.upper:.10g} did not meet, or a "
            "constraint is still broken. Raise epsilon, or check that "
            "the functions are continuous.",
            solution,
        )
    return solution


def limit_families(constraints: Any, interval: Any) -> list[Family]:
    """The families of a caller's constraints."""
    if not isinstance(constraints, list | tuple) or not all(
        isinstance(each, list | tuple) and len(each) in (2, 3) for each in constraints
    ):
        raise InputError("constraints must be a list of (a, d) or of (a, d, interval).")
    return [
        Family.of(a, d, own[0] if own else interval, f"constraints[{at}]")
        for at, (a, d, *own) in enumerate(constraints)
    ]


def minimize_sup(
    b: Callable[[float], Any],
    c: Callable[[float], Any],
    interval: tuple[float, float],
    *,
    constraints: Sequence[tuple[Any, ...]] = (),
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    epsilon: float | None = None,
    grid: int = 1000,
) -> MinimaxSolution:
    """Minimise the supremum over t in ``interval`` of b(t)·x − c(t).

    Parameters
    ----------
    b, c : callable
        For one number t, a vector and a number, or a matrix and a vector for several functions.
    constraints : list of (a, d) or (a, d, interval)
        Functions like ``b`` and ``c``, for which a(t)·x ≤ d(t) on the whole interval.
    epsilon : float, optional
        How far apart the bounds may be, and how far a constraint may be broken. By default, ten
        digits of the minimum. It is never less than rounding.
    grid : int
        The maxima are sought from about this many even points, so a narrower peak can be missed.

    Returns
    -------
    MinimaxSolution

    Examples
    --------
    The line nearest to t² on [0, 1]:

    >>> best = minimize_sup(lambda t: [[1, t], [-1, -t]], lambda t: [t * t, -t * t], (0, 1))
    >>> best.x.round(8).tolist(), round(best.upper, 8)
    ([-0.125, 1.0], 0.125)
    """
    objective, limits = (
        Family.of(b, c, interval, "the objective"),
        limit_families(constraints, interval),
    )
    return solve_families(objective, limits, (A_ub, b_ub, A_eq, b_eq), epsilon, grid)
