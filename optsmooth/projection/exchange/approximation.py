"""Best uniform approximation of a function on an interval."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.polynomial import chebyshev

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, as_number
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.exchange.finite import MinimaxSolution
from optsmooth.projection.exchange.infinite import (
    Family,
    check_interval,
    limit_families,
    solve_families,
)

Function = Callable[[Any], Any]
MAX_DEGREE = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Approximation(MinimaxSolution):
    """A :class:`MinimaxSolution` that can be called, to evaluate the approximation."""

    _evaluate: Callable[[FloatArray], FloatArray] = field(repr=False)

    def __call__(self, t: Any) -> Any:
        points = np.asarray(t, float)
        return self._evaluate(points.ravel()).reshape(points.shape)[()]


def _values(function: Any, points: FloatArray, name: str) -> FloatArray:
    """A number, a function of arrays or a function of one number, at each point."""
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(points.copy()) if callable(function) else function, float)
            if callable(function) and values.shape != points.shape:
                raise TypeError
        except (TypeError, ValueError):
            values = np.array([function(t) for t in points.tolist()], float)
    values = np.broadcast_to(values, points.shape)
    if not np.isfinite(values).all():
        at = points[np.isfinite(values).argmin()]
        raise InputError(f"{name} is not finite at t = {at:g}. Define it on the whole interval.")
    return values


def _columns(basis: Sequence[Function], points: FloatArray) -> FloatArray:
    return np.column_stack([_values(each, points, f"basis[{at}]") for at, each in enumerate(basis)])


def _chebyshev_columns(
    degree: int, interval: tuple[float, float], points: FloatArray
) -> FloatArray:
    centred = (2 * points - sum(interval)) / (interval[1] - interval[0])
    return np.asarray(chebyshev.chebvander(centred, degree), float)


def _combine(
    columns: Callable[[FloatArray], FloatArray], x: FloatArray, points: FloatArray
) -> FloatArray:
    return columns(points) @ x


def _to_powers(degree: int, interval: tuple[float, float]) -> FloatArray:
    """The matrix that takes Chebyshev coefficients to those of 1, t, t², ..."""
    (low, high), powers = interval, np.eye(degree + 1)
    for k in range(1, degree + 1):
        last = powers[:, k - 1]
        # The product with u, which is t moved to [−1, 1]. Then T₁ = u and Tₖ = 2u·Tₖ₋₁ − Tₖ₋₂.
        product = (2 * np.append(0.0, last[:-1]) - (low + high) * last) / (high - low)
        powers[:, k] = product if k == 1 else 2 * product - powers[:, k - 2]
    return powers


def _certify(solved: MinimaxSolution, change: FloatArray, x: FloatArray, dual: FloatArray) -> float:
    return solved._certify(solved.x + np.linalg.solve(change, x - change @ solved.x), dual)


def approximate(
    f: Function,
    basis: int | Sequence[Function],
    interval: tuple[float, float] = (-1.0, 1.0),
    *,
    side: Literal["above", "below"] | None = None,
    bounds: tuple[Any, Any] | None = None,
    weight: Function | None = None,
    constraints: Sequence[tuple[Any, ...]] = (),
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    epsilon: float | None = None,
    grid: int = 2000,
) -> Approximation:
    """The combination of ``basis`` whose largest error against ``f`` on ``interval`` is least.

    Parameters
    ----------
    f : callable
    basis : int or list of callables
        A degree up to 100, or any functions. They need not satisfy the Haar condition.
    side : {"above", "below"}, optional
        Stay on this side of ``f`` over the whole interval.
    bounds : (low, high), optional
        Numbers, functions or ``None``, between which to stay.
    weight : callable, optional
        Multiplies the error. ``1 / f`` gives the least relative error.
    constraints, A_ub, b_ub, A_eq, b_eq, epsilon, grid
        As in :func:`minimize_sup`, on the coefficients.

    Returns
    -------
    Approximation
        ``objective`` is the error, and ``x`` has the coefficients: for a degree, those of 1, t,
        t² and so on. At high degrees these lose digits, but calling the result does not.

    Examples
    --------
    >>> best = approximate(abs, 2, (-1, 1))
    >>> (best.x.round(8) + 0).tolist(), round(best.objective, 8), round(float(best(0.5)), 8)
    ([0.125, 0.0, 1.0], 0.125, 0.375)
    """
    interval = check_interval(interval)
    columns: Callable[[FloatArray], FloatArray]
    if isinstance(basis, Integral):
        degree = int(as_number(basis, "The degree", 0, MAX_DEGREE))
        columns, change = (
            partial(_chebyshev_columns, degree, interval),
            _to_powers(degree, interval),
        )
    elif isinstance(basis, list | tuple) and basis and all(map(callable, basis)):
        columns, change = partial(_columns, basis), np.eye(len(basis))
    else:
        raise InputError(f"basis must be a degree or a list of functions, not {basis!r}.")
    if not callable(f):
        raise InputError(f"f must be a function, not {f!r}.")
    if side not in (None, "above", "below"):
        raise InputError(f'side must be "above", "below" or None, not {side!r}.')
    if bounds is not None and (not isinstance(bounds, list | tuple) or len(bounds) != 2):
        raise InputError(f"bounds must be (low, high), with None for no bound, not {bounds!r}.")

    def against(target: Any, signs: list[float], scale: Any, name: str) -> Family:
        def members(points: FloatArray) -> tuple[FloatArray, FloatArray]:
            factors = np.outer(_values(scale, points, "weight"), signs)
            offsets = factors * _values(target, points, name)[:, None]
            return factors[:, :, None] * columns(points)[:, None, :], offsets

        return Family(members, interval)

    def changed(family: Family) -> Family:
        def members(points: FloatArray) -> tuple[FloatArray, FloatArray]:
            rows, offsets = family.members(points)
            if rows.shape[2] != len(change):
                raise InputError(f"Each constraint needs rows of {len(change)} entries.")
            return rows @ change, offsets

        return Family(members, family.interval)

    edges = [*zip(bounds or (), (-1.0, 1.0), strict=False)]
    edges += [(f, -1.0 if side == "above" else 1.0)] if side else []
    limits = [against(edge, [sign], 1.0, "A bound") for edge, sign in edges if edge is not None]
    limits += map(changed, limit_families(constraints, interval))
    given = Constraints.checked(len(change), A_ub, b_ub, A_eq, b_eq)
    (upper, equal), (most, values) = (
        np.split(each, [given.count]) for each in (given.A @ change, given.b)
    )
    error = against(f, [1.0, -1.0], 1.0 if weight is None else weight, "f")
    solved = solve_families(error, limits, (upper, most, equal, values), epsilon, grid)
    return Approximation(
        x=change @ solved.x,
        objective=solved.objective,
        dual=solved.dual,
        iterations=solved.iterations,
        lower=solved.lower,
        upper=solved.upper,
        _certify=partial(_certify, solved, change),
        _evaluate=partial(_combine, columns, solved.x),
    )
