"""The nearest series within a variation budget, or at a penalty, with its proof."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import EPS, LARGEST, FloatArray, as_number, as_vector, as_weights
from optsmooth.projection.jit import kernel
from optsmooth.projection.mnorm.budget import fit_budget, total_variation
from optsmooth.projection.mnorm.taut import at, taut_string
from optsmooth.projection.solution import Solution


def rounding(y: FloatArray) -> float:
    """How far rounding alone can move a level that is a weighted mean of ``y``."""
    low, high = float(y.min()), float(y.max())
    return EPS * (4 * max(high, -low) + (8 + y.size**0.5) * (high - low))


@kernel
def _multipliers(
    y: FloatArray, w: FloatArray, x: FloatArray, penalty: float, grain: float, u: FloatArray
) -> float:
    """Write the multiplier of each difference into ``u``, and return Σ w (y − x)²."""
    stride = int(w.size > 1)
    running = squares = 0.0
    for i in range(y.size):
        residual = x[at(i)] - y[at(i)]
        force = w[at(i * stride)] * residual
        squares += force * residual
        if i < u.size:
            # At a jump the multiplier is known, so rounding does not carry past it.
            jump = x[at(i + 1)] - x[at(i)]
            running = np.copysign(penalty, jump) if abs(jump) > grain else running + force
            u[at(i)] = min(max(running, -penalty), penalty)
    return squares


@dataclass(frozen=True, eq=False)
class Chain:
    """A series and its weights, with the steps that every order-one problem shares.

    ``weights`` may be one number for all. Points of weight zero are left out of the solver's
    series and then take the level before them. The anchored problem is the plain one on the
    series joined to its negative mirror image, whose fit has a jump of 2·x[0] in the middle.
    """

    y: FloatArray
    weights: FloatArray
    anchored: bool = False

    @classmethod
    def checked(cls, y: Any, weights: Any, anchored: bool) -> Chain:
        """The chain of a caller's arguments."""
        y = as_vector(y, "y")
        if not y.size:
            raise InputError("y is empty. At least one value is needed.")
        if max(y.max(), -y.min()) > LARGEST:
            raise InputError(f"y has values beyond {LARGEST:g}. Use larger units.")
        w = np.ones(1) if weights is None else as_weights(weights, y.size, allow_zero=True)
        if not w.any():
            raise InputError("All weights are zero. At least one must be positive.")
        return cls(y, w, bool(anchored))

    def plain(self) -> tuple[FloatArray, FloatArray]:
        """The values and positive weights of the equivalent plain problem."""
        y, w = self.y, self.weights
        if not w.all():
            y, w = y[w > 0], w[w > 0]
        if self.anchored:
            y = np.concatenate([-y[::-1], y])
            w = np.concatenate([w[::-1], w]) if w.size > 1 else w
        return y, w

    def restore(self, x: FloatArray) -> FloatArray:
        """A fit of the plain problem, as a fit of this one."""
        if self.anchored:
            half = x.size // 2
            # The run in the middle is at zero, which rounding may have missed.
            x = np.where(np.logical_and.accumulate(x[half:] == x[half - 1]), 0.0, x[half:])
        if not self.weights.all():
            x = x[np.maximum(np.cumsum(self.weights > 0) - 1, 0)]
        return x

    def variation(self, x: FloatArray) -> float:
        """The variation of ``x`` in this chain's norm."""
        return float(
            total_variation(np.require(x, requirements=["C", "W"])) + self.anchored * abs(x[0])
        )

    def within(self, radius: float) -> tuple[FloatArray, float, int]:
        """The fit within ``radius``, its penalty, and the number of steps taken."""
        y, w = self.plain()
        if radius == 0:
            level, penalty = flat_fit(y, w)
            return self.restore(np.full(y.size, level)), penalty, 1
        x, penalty, steps = fit_budget(y, w, radius * (1 + self.anchored))
        return self.restore(x), penalty, steps

    def penalised(self, penalty: float) -> FloatArray:
        """The fit at ``penalty``, which may be infinite."""
        y, w = self.plain()
        if penalty == 0:
            return self.restore(y.copy())
        x = np.empty(y.size)
        taut_string(y, w, min(penalty, 1e300), x)
        return self.restore(x)

    def solution(self, x: FloatArray, penalty: float, radius: float, steps: int) -> Solution:
        """A fit with its multipliers, certified as the projection within ``radius``."""
        y, w = self.plain()
        fit = Chain(x, self.weights, self.anchored).plain()[0]
        dual = np.empty(y.size - 1)
        squares = _multipliers(y, w, fit, penalty, rounding(y), dual)
        if self.anchored:
            dual, squares = dual[y.size // 2 - 1 :], squares / 2
        if not self.weights.all():
            padded = np.concatenate([[] if self.anchored else [0.0], dual, [0.0]])
            dual = padded[np.cumsum(self.weights > 0)[:-1]]
            dual = np.concatenate([padded[:1], dual]) if self.anchored else dual
        return Solution(
            x=x,
            objective=float(np.sqrt(squares)),
            dual=dual,
            iterations=steps,
            _certify=_Certificate(self, radius),
        )


def flat_fit(y: FloatArray, w: FloatArray) -> tuple[float, float]:
    """The weighted mean, and the least penalty at which the fit is that constant."""
    centred = y - y[0]
    shift = np.average(centred, weights=w if w.size > 1 else None)
    return float(y[0] + shift), float(np.abs(np.cumsum(w * (centred - shift))[:-1]).max(initial=0))


@dataclass(frozen=True, eq=False)
class _Certificate:
    """The duality gap, as a sum of terms that are each zero at the optimum and never negative."""

    chain: Chain
    radius: float

    def __call__(self, x: FloatArray, dual: FloatArray) -> float:
        y, anchored = self.chain.y, self.chain.anchored
        w = np.broadcast_to(self.chain.weights, y.shape)
        jumps = np.diff(x, prepend=0.0) if anchored else np.diff(x)
        padded = np.concatenate([[] if anchored else [0.0], dual, [0.0]])
        mismatch, seen = w * (x - y) - np.diff(padded), w > 0
        size, largest = max(np.abs(y[seen]).max(), np.abs(x).max()), np.abs(dual).max(initial=0)
        # No float can be nearer to the answer than this, so errors below it do not count.
        grain = rounding(self.chain.plain()[0])
        blur = 2 * grain * (np.count_nonzero(jumps) + 1)
        noise = grain * w.sum() + 4 * EPS * largest * np.sqrt(y.size)
        mismatch = np.maximum(np.abs(mismatch) - noise, 0)
        gap = 0.5 * np.sum(mismatch[seen] ** 2 / w[seen]) + 2 * size * mismatch[~seen].sum()
        if largest > 0:
            gap += max(largest * (self.radius - blur) - dual @ jumps, 0.0)
        excess = max(np.abs(jumps).sum() - self.radius - blur, 0.0)
        objective = 0.5 * w @ (y - x) ** 2
        return float(
            max(gap and gap / max(objective, gap), excess and excess / (self.radius + excess))
        )


def project_variation_ball(
    y: Any, radius: float, *, weights: Any = None, anchored: bool = False
) -> Solution:
    """The nearest point to ``y`` whose variation Σ |Δx| is at most ``radius``.

    Parameters
    ----------
    y : array_like, shape (n,)
    radius : float
        The budget, zero or more.
    weights : array_like, shape (n,), optional
        The distance is √Σ w (y − x)². A point of weight zero takes the level before it.
    anchored : bool
        Add ``|x[0]|`` to the variation, which makes it the norm w₁ of D'Alessandro and Dalla Mora.

    Returns
    -------
    Solution
        ``objective`` is the distance. ``dual`` has a multiplier for each difference, after one
        for ``x[0]`` if anchored. Its largest size is the penalty that gives the same point.

    Examples
    --------
    >>> project_variation_ball([2, 5, 3, 4, 9, 7], 7.5, anchored=True).x.round(9).tolist()
    [2.0, 4.0, 4.0, 4.0, 7.5, 7.5]
    """
    chain = Chain.checked(y, weights, anchored)
    radius = as_number(radius, "radius", 0)
    x, penalty, steps = chain.within(radius)
    return chain.solution(x, penalty, radius, steps)
