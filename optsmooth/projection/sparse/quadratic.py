"""The least ½zᵀHz with Gz ≤ h in the first ``count`` rows, and equality in the rest.

Mehrotra's predictor and corrector find which inequalities bind. Holding just those as equalities
then gives the answer to rounding.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from optsmooth.projection.arrays import EPS, BoolArray, FloatArray
from optsmooth.projection.mehrotra import mehrotra_step
from optsmooth.projection.sparse.saddle import SLACK, Saddle

_MOST_STEPS = 100
# The relative errors of the interior point at which its binding rows are tried.
_MILESTONES = (1e-8, 1e-11, 1e-14)
# No limit is broken by more than about one at z = 0, so this far away there is likely no point.
_HOPELESS = 1e10
# Multipliers that start too small jam against zero, while large ones cost only a step or two.
_FIRST_PUSH = 10


def hold(
    system: Saddle, h: FloatArray, count: int, binding: BoolArray, start: FloatArray, rounds: int
) -> tuple[FloatArray, bool]:
    """z and the multipliers with ``binding`` rows as equalities, and whether that is the answer.

    In each round, broken rows join those and rows that pull the wrong way leave. Where rows are
    dependent, their multipliers stay near those of ``start``.
    """
    n, held = system.n, np.append(binding, np.ones(h.size - count, bool))
    sizes, solved = abs(system.G), start.copy()
    for _ in range(rounds):
        system.factor(np.where(held, 0.0, SLACK))
        solved[n:][~held] = 0.0
        solved = system.refine(np.append(np.zeros(n), h), solved, 12)
        z, prices = solved[:n], solved[n:]
        prices[~held] = 0.0
        excess, largest = system.G @ z - h, np.abs(z).max()
        blur = 256 * EPS * (sizes @ (np.abs(z) + largest / 16) + np.abs(h))
        joining = (~held & (excess > blur))[:count]
        leaving = prices[:count] < -256 * EPS * largest
        if not (joining.any() or leaving.any()):
            return solved, bool(np.isfinite(solved).all())
        held[:count] ^= joining | leaving
    return solved, False


def minimise_quadratic(
    system: Saddle, h: FloatArray, count: int
) -> Iterator[tuple[FloatArray, FloatArray, int]]:
    """Ever more careful offers of z, the multipliers and the steps, for the caller to judge."""
    n = system.n
    if not count:
        solved = hold(system, h, 0, np.zeros(0, bool), np.zeros(n + h.size), 1)[0]
        yield solved[:n], solved[n:], 1
        return
    for point, binding, steps in _interior_points(system, h, count):
        solved, settled = hold(system, h, count, binding, point, 4)
        if settled:
            yield solved[:n], solved[n:], steps
        last = point[:n], point[n:], steps
    yield last


def _interior_points(
    system: Saddle, h: FloatArray, count: int
) -> Iterator[tuple[FloatArray, BoolArray, int]]:
    """z and the multipliers, the rows that seem to bind, and the steps, at each milestone."""
    n, give = system.n, np.zeros(h.size)
    own = slice(n, n + count)
    # The start meets the equalities, and is drawn toward the limits that are near.
    give[:count] = 1 + np.maximum(h[:count], 0) ** 2
    system.factor(give)
    point = system.solve(np.concatenate([np.zeros(n), np.minimum(h[:count], 0), h[count:]]))
    slack = (h - system.G @ point[:n])[:count]
    size = max(np.abs(point[:n]).max(), -slack.min(), 1e-8)
    slack = np.maximum(slack, 0) + size
    point[own] = _FIRST_PUSH * size**2 / slack

    milestones = list(_MILESTONES)
    for steps in range(1, _MOST_STEPS + 1):
        z, prices, pushes = point[:n], point[n:], point[own]
        curved, pull, room = system.H @ z, system.GT @ prices, h - system.G @ z
        right = np.concatenate([-curved - pull, room])
        room[:count] -= slack
        total, largest = slack @ pushes, np.abs(z).max()
        error = max(total / (z @ curved + EPS * largest**2), np.abs(room).max() / largest / 1e3)
        hopeless = not -(h @ prices) < _HOPELESS * (np.abs(pull).sum() + np.abs(curved).sum())
        if error < milestones[0] or hopeless or steps == _MOST_STEPS:
            yield point.copy(), pushes > slack, steps
            milestones = [each for each in milestones if each <= error]
            if hopeless or not milestones:
                return

        give[:count] = slack / pushes
        system.factor(give)
        step, by_slack, _ = mehrotra_step(partial(_newton, system, right, own), slack, pushes)
        point, slack = point + step, slack + by_slack


def _newton(
    system: Saddle, right: FloatArray, own: slice, kept: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    right = right.copy()
    right[own] -= kept
    step = system.solve(right)
    return step, step[own]
