"""The fit for any power, by the method that suits it, with its proof."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from optsmooth.errors import ConvergenceError, InputError
from optsmooth.projection.arrays import EPS, FloatArray, as_number, as_weights
from optsmooth.projection.constraints import Constraints, Coordinates, imbalance, unit_sizes
from optsmooth.projection.exchange.finite import start_point
from optsmooth.projection.lp import corners
from optsmooth.projection.lp.absolute import fit_absolute
from optsmooth.projection.lp.dual import checked_system, dual_descent
from optsmooth.projection.lp.minimax import fit_minimax
from optsmooth.projection.lp.powers import fit_power
from optsmooth.projection.solution import Solution, share


@dataclass(frozen=True, eq=False, kw_only=True)
class FitSolution(Solution):
    """A :class:`Solution` of a fit.

    Attributes
    ----------
    is_global : bool
        False if p < 1 and there were too many corners to try them all.
    is_unique : bool or None
        Whether no other x does as well. It is not worked out for p ≤ 1 with independent columns.
    """

    is_global: bool
    is_unique: bool | None


def lp_norm(r: FloatArray, p: float) -> float:
    """‖r‖ₚ, without overflow."""
    largest = float(np.abs(r).max(initial=0))
    return (
        largest
        if p == np.inf or not largest
        else largest * float(np.sum(np.abs(r / largest) ** p) ** (1 / p))
    )


def _lp_gradient(r: FloatArray, p: float) -> FloatArray:
    return np.sign(r) * np.abs(r / (lp_norm(r, p) or 1.0)) ** (p - 1)


def fit_lp(
    A: Any,
    b: Any,
    p: float,
    *,
    weights: Any = None,
    quantile: float | None = None,
    method: Literal["auto", "dual"] = "auto",
) -> FitSolution:
    """Minimise ‖b − Ax‖ₚ, for 0 < p ≤ ∞.

    Parameters
    ----------
    A : array_like, shape (m, n)
        Of any rank, with at most 500 columns.
    b : array_like, shape (m,)
    p : float
    weights : array_like, optional
        The cost is Σ w|r|^p, or max w|r|. They may be zero.
    quantile : float, optional
        With p = 1, a positive residual costs 2·quantile and a negative one 2·(1 − quantile).
    method : {"auto", "dual"}
        ``"dual"`` is Owens' algorithm 2.2, for 1 < p < ∞. It stalls near both ends.

    Returns
    -------
    FitSolution
        ``objective`` is the norm, or Σ w|r|^p for p < 1. ``dual`` is a y with Aᵀy = 0 and
        b·y equal to the norm. Where the minimax fit is not unique, ``is_unique`` is false and the
        residual is the Chebyshev projection.

    Examples
    --------
    >>> fit = fit_lp([[1, 0], [1, 1], [1, 2], [1, 3], [1, 4]], [1, 3, 100, 7, 9], p=1)
    >>> fit.x.round(9).tolist(), round(fit.objective, 9)
    ([1.0, 2.0], 95.0)
    """
    A, b = checked_system(A, b)
    p, quantile = check_power(p, quantile)
    if method not in ("auto", "dual") or (method == "dual" and not 1 < p < np.inf):
        raise InputError(
            f'method must be "auto", or "dual" with 1 < p < ∞, not {method!r} with p = {p:g}.'
        )
    w = as_weights(weights, b.size, allow_zero=True)
    if not w.any():
        raise InputError("All weights are zero. At least one must be positive.")
    return minimise_norm(
        A, b, p, w, Constraints.checked(A.shape[1]), quantile, dual=method == "dual"
    )


def check_power(p: Any, quantile: Any) -> tuple[float, float]:
    """The power, and the quantile, which is one half unless given."""
    p = as_number(p, "p", 0)
    if not p:
        raise InputError("p must be positive, not 0.")
    if quantile is not None and (p != 1 or as_number(quantile, "quantile", 0, 1) in (0, 1)):
        raise InputError(
            "quantile must lie strictly between 0 and 1 and needs p = 1, "
            f"not {quantile} with p = {p:g}."
        )
    return p, 0.5 if quantile is None else float(quantile)


def minimise_norm(
    A: FloatArray,
    b: FloatArray,
    p: float,
    weights: FloatArray,
    constraints: Constraints,
    quantile: float = 0.5,
    *,
    dual: bool = False,
) -> FitSolution:
    """The fit of checked arguments. The constraints' multipliers follow the rows' in ``dual``."""
    # Below one, the root of a weight could overflow, and the corners do not depend on it.
    scales = (weights > 0) * 1.0 if p < 1 else weights if p == np.inf else weights ** (1 / p)
    plain = bool((scales == 1).all())
    space = Coordinates(A if plain else A * scales[:, None], constraints, start_point(constraints))
    Q, target, walls = space.rows, b * scales - space.shift, (space.upper, space.limits)
    unique: bool | None = None if p <= 1 else True
    if p <= 1:
        z, y, prices, corner, steps = _absolute(
            Q, target, weights if p < 1 else np.ones(b.size), quantile, *walls
        )
    elif p == np.inf:
        z, y, prices, unique, steps = fit_minimax(Q, target, *walls)
    elif dual:
        (z, y, steps), prices = dual_descent(Q, target, lambda r: _lp_gradient(r, p)), np.empty(0)
    else:
        z, y, prices, steps = _smooth(Q, target, p, *walls)
    whole = True
    if p < 1 and z.size:
        whole = corners.is_enumerable(*Q.shape)
        if whole:
            corner, steps = corners.best_corner(Q, target, p, weights)
        else:
            corner, steps = corners.exchange_corners(Q, target, p, weights, corner)
        z = np.linalg.solve(Q[corner], target[corner])
    x, y = space.point(z), y * scales
    certificate = _Certificate(A, b, p, weights, quantile, constraints, unit_sizes(A, 0))
    objective = certificate.objective(x)
    solution = FitSolution(
        x=x,
        objective=objective,
        dual=np.append(y, constraints.completed(y @ A, prices / space.lengths)),
        iterations=steps,
        is_global=whole or not objective,
        is_unique=unique if space.is_whole else False,
        _certify=replace(certificate, least=objective) if p < 1 and whole else certificate,
    )
    if dual and not solution.gap < 1e-9:
        message = f'The dual method stalled at a gap of {solution.gap:.1e}. Use method="auto".'
        raise ConvergenceError(message, solution)
    return solution._proved() if p >= 1 else solution


def _absolute(
    Q: FloatArray,
    b: FloatArray,
    weights: FloatArray,
    quantile: float,
    upper: FloatArray,
    limits: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray, np.ndarray, int]:
    """An inequality is one more row, with no cost on one side and a steep one on the other."""
    m, low, high = len(Q), -2 * (1 - quantile) * weights, 2 * quantile * weights
    if not Q.shape[1]:
        return np.empty(0), np.where(b > 0, high, low), np.zeros(len(upper)), np.empty(0, int), 0
    rows, values = (np.vstack([Q, upper]), np.append(b, limits)) if len(upper) else (Q, b)
    for steep in weights.sum() * 100.0 ** np.arange(1, 9):
        below = np.append(low, np.full(len(upper), -steep))
        z, y, corner, steps = fit_absolute(rows, values, below, np.pad(high, (0, len(upper))))
        if np.all(
            upper @ z - limits
            <= 1e-12 * (np.abs(upper).sum(axis=1) * np.abs(z).max() + np.abs(limits))
        ):
            break
    return z, y[:m], -y[m:], corner, steps


def _smooth(
    Q: FloatArray, b: FloatArray, p: float, upper: FloatArray, limits: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, int]:
    none = np.zeros(len(upper))
    if p > 6 or len(upper):
        z, y, prices, _, steps = fit_minimax(Q, b, upper, limits, refine=False)
    else:
        z, steps = b @ Q / len(Q), 1
        z += np.linalg.solve(Q.T @ Q, (b - Q @ z) @ Q)
    residual = b - Q @ z
    if np.abs(residual).max() <= 64 * EPS * (np.abs(b).max() + np.abs(z).sum()):
        return z, np.zeros(b.size), none, steps
    if not z.size or (p == 2 and not len(upper)):
        y = _lp_gradient(residual, p)
        return z, y - Q @ (y @ Q) / len(Q), none, steps
    # Beyond this power, no float tells the norm from the maximum.
    if p < 1e9:
        z, y, prices, steps = fit_power(Q, b, p, upper, limits, z)
    size = lp_norm(y, p / (p - 1)) or 1.0
    return z, y / size, prices / size, steps


@dataclass(frozen=True, eq=False)
class _Certificate:
    """Hölder's inequality. Below p = 1, the ``least`` of all corners, or a bound from p = 1."""

    A: FloatArray
    b: FloatArray
    p: float
    weights: FloatArray
    quantile: float
    constraints: Constraints
    units: FloatArray
    least: float | None = None

    def _cost(self, r: FloatArray) -> float:
        w, p = self.weights, self.p
        if p <= 1:
            return float(
                w @ ((np.abs(r) if p == 1 else np.abs(r) ** p) + (2 * self.quantile - 1) * r)
            )
        return lp_norm(r * (w if p == np.inf else w ** (1 / p)), p)

    def _sizes(self, x: FloatArray) -> FloatArray:
        return np.abs(self.b) + self.units @ np.abs(x)

    def objective(self, x: FloatArray) -> float:
        residual = self.b - self.A @ x
        if self.p < 1:
            return float(corners.power_sum(residual, self._sizes(x), self.p, self.weights))
        return self._cost(residual)

    def _dual_norm(self, y: FloatArray) -> float:
        used, p = self.weights > 0, self.p
        y, w = y[used], self.weights[used]
        if p <= 1:
            return float(np.max(np.maximum(y / self.quantile, y / (self.quantile - 1)) / w) / 2)
        return lp_norm(y / w, 1) if p == np.inf else lp_norm(y / w ** (1 / p), p / (p - 1))

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        A, constraints, objective = self.A, self.constraints, self.objective(x)
        y, multipliers = dual[: len(A)] * (self.weights > 0), constraints.admit(dual[len(A) :])
        size = self._dual_norm(y)
        bound = (
            (y @ (self.b - A @ x) - constraints.slackness(x, multipliers)) / size if size else 0.0
        )
        if self.p < 1:
            # Σ w|r|^p is at least (Σ w|r|)^p times the least weight to the power 1 − p.
            weak = max(bound, 0.0) ** self.p * self.weights[self.weights > 0].min() ** (1 - self.p)
            return share(objective - (weak if self.least is None else self.least), objective)
        sizes = self._sizes(x)
        grain = 64 * EPS * max(self._cost(sizes), self._cost(-sizes))
        balance = imbalance(A, -y, constraints.A, multipliers) if objective > grain else 0.0
        breach = constraints.violation(x, 1e-4 * sizes.max() / self.units)
        return max(share(float(objective - bound - grain), objective), balance, breach)
