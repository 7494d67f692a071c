"""The penalised problem, min ½ Σ w (y − x)² + λ Σ |Δx|, in linear time.

The running sum of w·x is a taut string that stays within λ of the running sum of w·y, and each
level of x is one of its slopes. Two methods find it. The scan keeps only the range of levels
that the current run can still have, and starts again after each jump. It has few branches, but
on smooth data it reads the same points many times. The funnel keeps both convex chains of the
string and reads each point once. The scan hands over whenever it has reread too much.

Weights are positive. One weight stands for equal weights, which saves a pass over memory.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import kernel

# An unsigned index spares numba its test for counting from the end.
at = np.uintp

# The scan may read each point this often on average, and may save up this many readings.
_READINGS = 6
_CREDIT = 4096
# The funnel starts afresh where taking a link off a chain would leave less than this share of it,
# since the remainder would have lost its digits. It then rereads only that remainder.
_DIGITS = 1e-4


@kernel
def fill(x: FloatArray, start: int, stop: int, level: float) -> None:
    """Set ``x[start:stop]``. Up to three later entries, not yet final, may be overwritten."""
    if start + 4 <= x.size:
        # Most runs are short, and four stores cost less than one mispredicted loop.
        x[at(start)] = x[at(start + 1)] = x[at(start + 2)] = x[at(start + 3)] = level
        start += 4
    for i in range(start, stop):
        x[at(i)] = level


@kernel
def _scan(
    y: FloatArray, w: FloatArray, penalty: float, x: FloatArray, start: int, carry: float
) -> tuple[int, float]:
    """Fit runs from ``start`` until the end, or until rereading costs too much.

    ``carry`` is the sum of w·(y − x) before ``start``. Returns the next start and carry.
    """
    n, stride = y.size, int(w.size > 1)
    credit = _CREDIT
    while start < n and credit > 0:
        # Sums are relative to the run's first value, so a large offset costs no digits.
        origin = y[at(start)]
        total, mass = carry, w[at(start * stride)]
        low, high = (total - penalty) / mass, (total + penalty) / mass
        low_end = high_end = start
        k, rises, falls = start + 1, False, False
        while k < n:
            weight = w[at(k * stride)]
            total += weight * (y[at(k)] - origin)
            mass += weight
            share = 1.0 / mass
            floor, ceiling = (total - penalty) * share, (total + penalty) * share
            rises, falls = floor > high, ceiling < low
            if rises | falls:
                break
            low_end = k if floor >= low else low_end
            high_end = k if ceiling <= high else high_end
            low, high = max(low, floor), min(high, ceiling)
            k += 1
        if k == n:
            # At the end, the string must meet the running sum.
            level = total / mass
            rises, falls = level > high, level < low
            if not (rises | falls):
                fill(x, start, n, origin + level)
                return n, 0.0
        stop = 1 + (high_end if rises else low_end)
        fill(x, start, stop, origin + (high if rises else low))
        carry = -penalty if rises else penalty
        credit = min(credit + _READINGS * (stop - start) - (k - start), _CREDIT)
        start = stop
    return start, carry


@kernel
def _funnel(
    y: FloatArray,
    w: FloatArray,
    penalty: float,
    x: FloatArray,
    start: int,
    carry: float,
    enough: int,
    chains: FloatArray,
) -> tuple[int, float]:
    """Fit runs from ``start`` until one ends past ``enough``. Returns the next start and carry.

    ``chains[0]`` is the convex chain under the upper limit of the string and ``chains[1]`` the
    concave one over the lower limit. Each link is a row of sum, mass and stop. The newest link
    of each chain stays in variables.
    """
    n, stride = y.size, int(w.size > 1)
    upper, lower = chains[0], chains[1]
    origin, first = y[start], start
    up_head = up_tail = low_head = low_tail = 0
    up_sum = up_mass = low_sum = low_mass = 0.0
    for k in range(first, n):
        mass = w[at(k * stride)]
        total = mass * (y[at(k)] - origin)
        # The limits are 2λ apart inside the series and meet at its end.
        width = (penalty if k < n - 1 else 0.0) - (penalty if k > first else 0.0)
        if k == first:
            up_sum, low_sum = total + carry + width, total + carry - width
            up_mass = low_mass = mass
            continue

        if (total + width) * up_mass > up_sum * mass:
            upper[at(up_tail), 0], upper[at(up_tail), 1], upper[at(up_tail), 2] = up_sum, up_mass, k
            up_tail += 1
            up_sum, up_mass = total + width, mass
        else:
            up_sum, up_mass = up_sum + (total + width), up_mass + mass
            while up_tail > up_head:
                link_sum, link_mass = upper[at(up_tail - 1), 0], upper[at(up_tail - 1), 1]
                if up_sum * link_mass > link_sum * up_mass:
                    break
                up_sum, up_mass, up_tail = up_sum + link_sum, up_mass + link_mass, up_tail - 1

        if (total - width) * low_mass < low_sum * mass:
            lower[at(low_tail), 0], lower[at(low_tail), 1] = low_sum, low_mass
            lower[at(low_tail), 2] = k
            low_tail += 1
            low_sum, low_mass = total - width, mass
        else:
            low_sum, low_mass = low_sum + (total - width), low_mass + mass
            while low_tail > low_head:
                link_sum, link_mass = lower[at(low_tail - 1), 0], lower[at(low_tail - 1), 1]
                if low_sum * link_mass < link_sum * low_mass:
                    break
                low_sum, low_mass, low_tail = low_sum + link_sum, low_mass + link_mass, low_tail - 1

        # Where one chain is a single link that crosses the other, the other's first link is final.
        while up_tail == up_head and low_tail > low_head:
            link_sum, link_mass = lower[at(low_head), 0], lower[at(low_head), 1]
            if up_sum * link_mass >= link_sum * up_mass:
                break
            stop = int(lower[at(low_head), 2])
            fill(x, start, stop, origin + link_sum / link_mass)
            if stop > enough or up_mass - link_mass < _DIGITS * link_mass:
                return stop, penalty
            up_sum, up_mass = up_sum - link_sum, up_mass - link_mass
            start, low_head = stop, low_head + 1
        while low_tail == low_head and up_tail > up_head:
            link_sum, link_mass = upper[at(up_head), 0], upper[at(up_head), 1]
            if low_sum * link_mass <= link_sum * low_mass:
                break
            stop = int(upper[at(up_head), 2])
            fill(x, start, stop, origin + link_sum / link_mass)
            if stop > enough or low_mass - link_mass < _DIGITS * link_mass:
                return stop, -penalty
            low_sum, low_mass = low_sum - link_sum, low_mass - link_mass
            start, up_head = stop, up_head + 1
    # The chains now agree to rounding, so the pieces of either one make up the last run.
    for link in range(up_head, up_tail):
        up_sum, up_mass = up_sum + upper[link, 0], up_mass + upper[link, 1]
    fill(x, start, n, origin + up_sum / up_mass)
    return n, 0.0


@kernel
def taut_string(y: FloatArray, w: FloatArray, penalty: float, x: FloatArray) -> None:
    """Write the fit at a finite ``penalty`` into ``x``."""
    n = y.size
    start, carry = _scan(y, w, penalty, x, 0, 0.0)
    if start == n:
        return
    chains = np.empty((2, n - start, 3))
    # Doubling the stretch bounds the number of handovers, each of which may reread the series.
    stretch = _CREDIT
    while start < n:
        stretch = min(2 * stretch, n)
        start, carry = _funnel(y, w, penalty, x, start, carry, start + stretch, chains)
        start, carry = _scan(y, w, penalty, x, start, carry)
