"""D'Alessandro's walk: neighbouring runs fuse one at a time as the penalty grows.

A run of mass m moves at the speed c / m, where its pull c is the sign of the jump on its right
less the sign of the jump on its left. No jump changes sign and no run splits, so a heap of
meeting times gives every fusion in order. The variation falls at the rate Σ c² / m.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import kernel
from optsmooth.projection.mnorm.taut import at


@kernel
def _push(times: FloatArray, edges: IntArray, size: int, time: float, edge: int) -> int:
    hole = size
    while hole > 0 and times[at((hole - 1) >> 1)] > time:
        parent = (hole - 1) >> 1
        times[at(hole)], edges[at(hole)] = times[at(parent)], edges[at(parent)]
        hole = parent
    times[at(hole)], edges[at(hole)] = time, edge
    return size + 1


@kernel
def _pop(times: FloatArray, edges: IntArray, size: int) -> int:
    size -= 1
    hole = size - size
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += times[at(child + 1)] < times[at(child)]
        if child == size:
            child -= 1
        times[at(hole)], edges[at(hole)] = times[at(child)], edges[at(child)]
        hole = child
    _push(times, edges, hole, times[at(size)], edges[at(size)])
    return size


@kernel
def walk(
    level: FloatArray,
    mass: FloatArray,
    excess: float,
    rate: float,
    horizon: float,
    x: FloatArray,
    drops: FloatArray,
) -> tuple[float, bool]:
    """Raise the penalty until the variation has fallen by ``excess``, or until ``horizon``.

    Neighbours in ``level`` differ, and ``rate`` is how fast their variation starts to fall.
    Returns the penalty reached and whether the excess is gone, and writes the fit into ``x``.

    With an infinite ``excess`` the walk goes on until one run is left. ``x[i]`` is then the
    penalty at which the jump before ``level[i]`` closes, and ``drops[i]`` is how much that
    fusion lowers the rate.
    """
    n = level.size
    whole = excess == np.inf
    mean, weight = np.empty(n), np.empty(n)
    # Jump i lies before point i. A run's numbers stand at its first point, and `end` links the
    # two ends of a run.
    sign, end = np.empty(n + 1, np.int8), np.empty(n, np.int64)
    times, edges = np.empty(2 * n), np.empty(2 * n, np.int64)
    sign[0] = sign[n] = 0
    for i in range(1, n):
        sign[at(i)] = 2 * (level[at(i)] > level[at(i - 1)]) - 1
    size, before = n - n, 0.0
    for i in range(n):
        mean[at(i)], weight[at(i)], end[at(i)] = level[at(i)], mass[at(i)], i
        speed = (sign[at(i + 1)] - sign[at(i)]) / mass[at(i)]
        height = abs(level[at(i)] - level[at(max(i - 1, 0))])
        x[at(i)] = time = height / abs(before - speed) if i > 0 else np.inf
        if time < horizon:
            size = _push(times, edges, size, time, i)
        before = speed

    now, slowest = 0.0, 0.25 * rate
    while size > 0:
        time, right = times[0], edges[0]
        size = _pop(times, edges, size)
        if sign[right] == 0 or x[right] != time:
            continue
        if not whole:
            if rate * (time - now) >= excess:
                break
            excess -= rate * (time - now)
        now = time
        left, last = end[right - 1], end[right]
        left_pull, right_pull = sign[right] - sign[left], sign[last + 1] - sign[right]
        total = weight[left] + weight[right]
        # The fall in Σ c² / m, in a form that subtracts nothing of like size.
        closing = left_pull / weight[left] - right_pull / weight[right]
        drop = closing * closing * weight[left] * (weight[right] / total)
        rate -= drop
        if whole:
            drops[right] = drop
        mean[left] += (mean[right] - mean[left]) * (weight[right] / total)
        weight[left], end[left], end[last], sign[right] = total, last, left, 0
        for side in range(2):
            edge = last + 1 if side else left
            if 0 < edge < n:
                first = end[edge - 1]
                closing = (sign[edge] - sign[first]) / weight[first]
                closing -= (sign[end[edge] + 1] - sign[edge]) / weight[edge]
                time = max((mean[edge] - mean[first]) / closing, now) if closing != 0 else np.inf
                # Runs that meet at this very moment fuse, even if they have stopped closing.
                x[edge] = time = now if x[edge] <= now else time
                if time < horizon:
                    size = _push(times, edges, size, time, edge)
        if not whole and rate < slowest:
            # What is left of the rate is losing its digits, so let the caller measure it again.
            horizon = now
            break
    if whole:
        return now, True

    done = rate >= slowest and excess <= rate * (horizon - now)
    now = now + excess / rate if done else horizon
    stop, value = 0, 0.0
    for i in range(n):
        if i == stop:
            stop = end[at(i)] + 1
            value = mean[at(i)] + now * (sign[at(stop)] - sign[at(i)]) / weight[at(i)]
        x[at(i)] = value
    return now, done
