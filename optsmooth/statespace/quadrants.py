"""One step of the filter's covariance P, or of the smoother's N, in a single pass over it.

A vector here has two halves, for the values and for the rates, each padded with zeros to whole
:mod:`lanes`. A matrix is flat and has four quadrants, ``vv``, ``vr``, ``rv`` and ``rr``. The
transition T of :mod:`kalman` mixes only the four entries that have the same place in them, so
those are loaded, updated and stored together.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import inner_kernel
from optsmooth.statespace.lanes import WIDTH, filled, load, store


def padded(decay: FloatArray, values: int) -> tuple[np.ndarray, FloatArray]:
    """The place of each state in a vector, and the decays in their places."""
    return _padded(decay.tobytes(), values)


@lru_cache(maxsize=16)
def _padded(content: bytes, values: int) -> tuple[np.ndarray, FloatArray]:
    decay, half = np.frombuffer(content), -(-values // WIDTH) * WIDTH
    # An unsigned index is not checked for counting from the end.
    places, decays = np.arange(decay.size, dtype=np.uint64), np.zeros(2 * half)
    places[values:] += np.uint64(half - values)
    decays[places] = decay
    return places, decays


@inner_kernel
def multiply(matrix: FloatArray, vector: FloatArray, product: FloatArray) -> None:
    """``product`` ← a flat symmetric ``matrix`` times ``vector``."""
    for j in range(0, vector.size, WIDTH):
        total = filled(0.0)
        for i in range(vector.size):
            total = total + vector[i] * load(matrix, i * vector.size + j)
        store(product, j, total)


@inner_kernel
def step_forward(
    P: FloatArray,
    values: int,
    decay: FloatArray,
    root: FloatArray,
    row: FloatArray,
    column: FloatArray,
) -> None:
    """P ← T (P − root rootᵀ) Tᵀ, and then ``column`` ← P ``row``."""
    half = decay.size // 2
    for j in range(0, half, WIDTH):
        value_decay, rate_decay = load(decay, j), load(decay, half + j)
        value_root, rate_root = load(root, j), load(root, half + j)
        of_values = of_rates = filled(0.0)
        for i in range(values):
            k = np.uint64(half + i)
            top, bottom = 2 * half * i + j, 2 * half * (half + i) + j
            vv = load(P, top) - root[i] * value_root
            vr = load(P, top + half) - root[i] * rate_root
            rv = load(P, bottom) - root[k] * value_root
            rr = load(P, bottom + half) - root[k] * rate_root
            vv, vr, rv, rr = decay[i] * vv + rv, decay[i] * vr + rr, decay[k] * rv, decay[k] * rr
            vv, vr = value_decay * vv + vr, rate_decay * vr
            store(P, top, vv)
            store(P, top + half, vr)
            store(P, bottom, value_decay * rv + rr)
            store(P, bottom + half, rate_decay * rr)
            of_values, of_rates = of_values + row[i] * vv, of_rates + row[i] * vr
        store(column, j, of_values)
        store(column, half + j, of_rates)


@inner_kernel
def step_back(
    N: FloatArray,
    values: int,
    decay: FloatArray,
    row: FloatArray,
    weighted: FloatArray,
    gain: FloatArray,
    product: FloatArray,
) -> None:
    """N ← Tᵀ (N − row weightedᵀ − weighted rowᵀ) T, and then ``product`` ← N ``gain``."""
    half = decay.size // 2
    for j in range(0, half, WIDTH):
        value_decay, rate_decay = load(decay, j), load(decay, half + j)
        value_weighted, rate_weighted = load(weighted, j), load(weighted, half + j)
        value_row = load(row, j)
        of_values = of_rates = filled(0.0)
        for i in range(values):
            k = np.uint64(half + i)
            top, bottom = 2 * half * i + j, 2 * half * (half + i) + j
            vv = load(N, top) - (row[i] * value_weighted + weighted[i] * value_row)
            vr = load(N, top + half) - row[i] * rate_weighted
            rv = load(N, bottom) - weighted[k] * value_row
            rr = load(N, bottom + half)
            vv, vr, rv, rr = decay[i] * vv, decay[i] * vr, decay[k] * rv + vv, decay[k] * rr + vr
            vv, vr = value_decay * vv, rate_decay * vr + vv
            rv, rr = value_decay * rv, rate_decay * rr + rv
            store(N, top, vv)
            store(N, top + half, vr)
            store(N, bottom, rv)
            store(N, bottom + half, rr)
            of_values = of_values + (gain[i] * vv + gain[k] * rv)
            of_rates = of_rates + (gain[i] * vr + gain[k] * rr)
        store(product, j, of_values)
        store(product, half + j, of_rates)
