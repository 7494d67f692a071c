"""The last level of the penalised fit of every beginning of a series, in O(n log n).

The least cost of the first points, as a function of the last level, has a derivative that is
increasing and piecewise linear. Allowing a jump clips it to ±λ, and a new point adds a line to it.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import kernel


@kernel
def last_levels(y: FloatArray, w: FloatArray, penalty: float, anchored: bool) -> FloatArray:
    """The levels, for positive weights and a positive, finite penalty."""
    n, origin = y.size, y[0]
    # At knot j the derivative is height[j] + mass·place[j] − total, so adding a line is free.
    place, height = np.empty(2 * n + 4), np.empty(2 * n + 4)
    head, tail = n + 1, n + 2
    place[head] = place[tail] = -origin if anchored else 0.0
    height[head], height[tail] = (-penalty, penalty) if anchored else (0.0, 0.0)
    mass = total = 0.0
    levels, crossing, after = np.empty(n), np.empty(3), np.empty(3, np.int64)
    for i in range(n):
        mass, total = mass + w[i], total + w[i] * (y[i] - origin)
        for side in range(3):
            wanted = (side - 1) * penalty + total
            low, high = head, tail + 1
            while low < high:
                middle = (low + high) // 2
                if height[middle] + mass * place[middle] < wanted:
                    low = middle + 1
                else:
                    high = middle
            near = min(low, tail)
            over = height[near] + mass * place[near] - wanted
            if head < low <= tail:
                width = place[low] - place[low - 1]
                rise = height[low] - height[low - 1] + mass * width
                crossing[side] = place[low] - (over * width / rise if rise > over else width)
            else:
                crossing[side] = place[near] - over / w[i]
            after[side] = low
        levels[i] = origin + crossing[1]
        head, tail = after[0] - 1, after[2]
        place[head], height[head] = crossing[0], total - penalty - mass * crossing[0]
        place[tail], height[tail] = crossing[2], total + penalty - mass * crossing[2]
    return levels
