"""The fit whose variation equals a budget.

The variation is convex and piecewise linear in the penalty, so Newton's method from below never
overshoots. Fused runs never split, and penalties add, so after each step the runs collapse into
weighted points and the next step works on those. A step that fuses many runs is a taut string,
and one that fuses few is the walk, which lands on the budget exactly.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import kernel, vector_kernel
from optsmooth.projection.mnorm.curves import coarsened, is_curve, may_move
from optsmooth.projection.mnorm.taut import at, fill, taut_string
from optsmooth.projection.mnorm.walk import walk

# A long series is first sampled in this many blocks of this length.
_BLOCKS = 32
_BLOCK = 512
# The penalty of a curve is taken to be within this share of that of its coarse copy.
_DOUBT = 0.01


@vector_kernel
def total_variation(x: FloatArray) -> float:
    """Σ |Δx|, without a temporary array."""
    total = 0.0
    for i in range(1, x.size):
        total += abs(x[at(i)] - x[at(i - 1)])
    return total


@kernel
def _collapse(
    x: FloatArray, w: FloatArray, fresh: bool, level: FloatArray, mass: FloatArray, stop: IntArray
) -> int:
    """Record each run of ``x`` as a point, and count them. ``w`` may be ``mass`` itself."""
    stride = int(w.size > 1)
    run, total, before = 0, 0.0, x[0]
    for i in range(x.size):
        value, weight = x[at(i)], w[at(i * stride)]
        new = value != before
        run += new
        total = total * (not new) + weight
        level[at(run)], mass[at(run)], before = value, total, value
        stop[at(run)] = i + 1 if fresh else stop[at(i)]
    return run + 1


@vector_kernel
def _measure(level: FloatArray, mass: FloatArray, horizon: float) -> tuple[float, float, int]:
    """The variation, its rate of fall, and about how many runs fuse before ``horizon``."""
    n = level.size
    if n == 1:
        return 0.0, 0.0, 0
    variation, rate, closing = abs(level[1] - level[0]), 1 / mass[0] + 1 / mass[n - 1], 0
    for i in range(1, n - 1):
        left, right = level[at(i)] - level[at(i - 1)], level[at(i + 1)] - level[at(i)]
        speed = 2.0 * ((left > 0) != (right > 0)) / mass[at(i)]
        variation += abs(right)
        rate += 2 * speed
        closing += min(abs(left), abs(right)) < speed * horizon
    return variation, rate, closing


@kernel
def _fit_budget(
    y: FloatArray,
    w: FloatArray,
    radius: float,
    penalty: float,
    x: FloatArray,
    level: FloatArray,
    mass: FloatArray,
    stop: IntArray,
) -> tuple[float, int]:
    steps = 0
    while True:
        if penalty > 0:
            taut_string(y, w, penalty, x)
            steps += 1
        runs = _collapse(x if penalty > 0 else y, w, steps >= 0, level, mass, stop)
        variation, rate, _ = _measure(level[:runs], mass[:runs], 0.0)
        if variation >= radius or penalty == 0:
            break
        # The guess was too high. The tangent of a convex function crosses the budget too early.
        penalty = max(penalty - (radius - variation) / rate, 0.0) if steps == 1 else 0.0

    while variation > radius:
        step, done = (variation - radius) / rate, False
        levels, masses, fit = level[:runs], mass[:runs], x[:runs]
        if 12 * _measure(levels, masses, step)[2] > runs:
            taut_string(levels, masses, step, fit)
        else:
            step, done = walk(levels, masses, variation - radius, rate, 2 * step, fit, fit)
        penalty, steps = penalty + step, steps + 1
        if done:
            for run in range(runs):
                level[at(run)] = fit[at(run)]
            break
        runs = _collapse(fit, masses, steps < 0, level, mass, stop)
        if runs == levels.size:
            break
        variation, rate, _ = _measure(level[:runs], mass[:runs], 0.0)

    start = runs - runs
    for run in range(runs):
        fill(x, start, stop[at(run)], level[at(run)])
        start = stop[at(run)]
    return penalty, steps


def _workspace(size: int) -> tuple[FloatArray, FloatArray, IntArray]:
    return np.empty(size), np.empty(size), np.empty(size, np.int64)


def _guess_penalty(y: FloatArray, w: FloatArray, radius: float, rows: IntArray) -> float:
    """A penalty that is very likely a little too low, from blocks of rows of a long series."""
    blocks, weights = y[rows], w[rows] if w.size > 1 else np.full((_BLOCKS, 1), w[0])
    target, penalty = radius * rows.size / y.size, 0.0
    for _ in range(12):
        variation, rate, jumps = _measure_blocks(blocks, weights, penalty, *_workspace(_BLOCK))
        if jumps < 8 * _BLOCKS:
            break
        # Stay three standard errors short.
        margin = 3 / np.sqrt(jumps)
        excess = variation - target * (1 + margin)
        penalty += max(excess, 0.0) / rate
        if excess < 2 * margin * variation:
            break
    return float(penalty)


@kernel
def _measure_blocks(
    blocks: FloatArray,
    weights: FloatArray,
    penalty: float,
    level: FloatArray,
    mass: FloatArray,
    stop: IntArray,
) -> tuple[float, float, int]:
    x = np.empty(level.size)
    variation, rate, jumps = 0.0, 0.0, 0
    for row in range(len(blocks)):
        if penalty > 0:
            taut_string(blocks[row], weights[row], penalty, x)
        runs = _collapse(
            x if penalty > 0 else blocks[row], weights[row], row >= 0, level, mass, stop
        )
        own, falls, _ = _measure(level[:runs], mass[:runs], 0.0)
        variation, rate, jumps = variation + own, rate + falls, jumps + runs - 1
    return variation, rate, jumps


def fit_budget(y: FloatArray, w: FloatArray, radius: float) -> tuple[FloatArray, float, int]:
    """The fit within a positive ``radius``, its penalty, and the number of steps taken."""
    guess = 0.0
    if y.size >= 4 * _BLOCKS * _BLOCK:
        rows = np.linspace(0, y.size - _BLOCK, _BLOCKS).astype(np.int64)[:, None] + np.arange(
            _BLOCK
        )
        if is_curve(y[rows]) and (found := _fit_curve(y, w, radius)):
            return found
        guess = _guess_penalty(y, w, radius, rows)
    return _fit_from(y, w, radius, guess)


def _fit_from(
    y: FloatArray, w: FloatArray, radius: float, guess: float
) -> tuple[FloatArray, float, int]:
    x = np.empty(y.size)
    return x, *_fit_budget(y, w, radius, guess, x, *_workspace(y.size))


def _fit_curve(y: FloatArray, w: FloatArray, radius: float) -> tuple[FloatArray, float, int] | None:
    """The fit of a smooth curve, or ``None`` if a coarse copy misjudges its penalty."""
    _, coarse, steps = fit_budget(*coarsened(y, w), radius)
    if not coarse:
        return None
    x, penalty, horizon = np.empty(y.size), (1 - _DOUBT) * coarse, 2 * _DOUBT * coarse
    taut_string(y, w, penalty, x)
    if total_variation(x) < radius:
        return None
    moving = may_move(x, w, horizon)
    fit, more, last = _fit_from(x[moving], w[moving] if w.size > 1 else w, radius, 0.0)
    if more > horizon:
        return None
    x[moving] = fit
    return x, penalty + more, steps + 1 + last


@kernel
def fit_budgets(rows: FloatArray, amount: float, relative: bool, fits: FloatArray) -> None:
    """Write the unweighted fit of each row into ``fits``, for a positive budget or share."""
    n = rows.shape[1]
    one, level, mass, stop = np.ones(1), np.empty(n), np.empty(n), np.empty(n, np.int64)
    for row in range(len(rows)):
        radius = amount * total_variation(rows[row]) if relative else amount
        _fit_budget(rows[row], one, radius, 0.0, fits[row], level, mass, stop)
