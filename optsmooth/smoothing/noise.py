"""How large the noise is, and how long it lasts.

The series is described as jumps, slow waves and sharp spectral peaks over first-order
autoregression, and the shortest description wins. This does not depend on the smoother, so a fit
that traces the noise cannot vouch for itself.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.smoothing.task import Task

_MAD = 1.4826
_MEMORIES = np.array([0.0, 0.15, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95])
# A long series is judged by at most this many blocks of this length.
_BLOCKS, _BLOCK = 4, 1024
# What a description pays, in deviance: for a slow wave, for a jump (times log n), and for a memory.
# A long memory is doubted most, because wrongly assuming it would smooth the signal away.
_WAVE_COST, _STEP_COST = 2.5, 2.0
_DOUBT = 4.0 * (_MEMORIES > 0) + 1 / (1 - _MEMORIES)


@dataclass(frozen=True)
class Noise:
    """The variance of the innovations at weight one, and the lag-one autocorrelation."""

    innovation: float
    memory: float = 0.0

    @property
    def variance(self) -> float:
        """The variance of the noise itself."""
        return self.innovation / (1 - self.memory**2)

    def absorbed(self, df: float, n: int) -> float:
        """The sum of squares of this noise in its ``df`` slowest directions out of ``n``."""
        gain = (1 + self.memory) / (1 - self.memory)
        angle = np.pi / 2 * min(df / n, 1)
        return n * self.variance * math.atan2(gain * np.sin(angle), np.cos(angle)) * 2 / np.pi


def estimate_noise(values: FloatArray, weights: FloatArray) -> Noise:
    """The noise in a series without gaps."""
    if values.size < 4:
        return Noise(0.0)
    count, length = min(-(-values.size // _BLOCK), _BLOCKS), min(values.size, _BLOCK)
    rows = np.linspace(0, values.size - length, count).astype(int)[:, None] + np.arange(length)
    steps = np.diff(values[rows])
    drift = np.median(steps, axis=1, keepdims=True)
    steps -= drift
    # The upper quintile serves where the median would not: in counts, and on steep stretches.
    typical = max(_MAD * np.median(np.abs(steps)), np.quantile(np.abs(steps), 0.8) / 1.282)
    if np.quantile(np.abs(steps), 0.8, method="lower") <= 1e-13 * np.abs(values).max():
        # Most steps are zero. Noise undoes its steps, and a change of level does not.
        undone = -np.mean(steps[:, 1:] * steps[:, :-1]) * weights.mean()
        return Noise(float(undone) if undone > 1e-26 * np.abs(values).max() ** 2 else 0.0)
    steps = np.where(np.abs(steps) > 5 * typical, 0.0, steps) / typical
    inverse = 1 / weights[rows]
    weighting = np.sum(2 * steps**2 / (inverse[:, 1:] + inverse[:, :-1])) / np.sum(steps**2)
    blocks = np.cumsum(np.pad(steps + drift / typical, ((0, 0), (1, 0))), axis=1)
    deviances, levels = zip(*map(_explain, blocks), strict=True)
    best = int((np.sum(deviances, axis=0) + _DOUBT).argmin())
    level = np.mean(levels, axis=0)[best] * typical**2 * weighting
    return Noise(float(level), float(_MEMORIES[best]))


def _explain(y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each memory, the least deviance over all descriptions, and its innovation variance."""
    cost = _STEP_COST * np.log(y.size)
    deviance, level = _explain_waves(y)
    for count, residual in _without_steps(y):
        found, its_level = _explain_waves(residual)
        found += cost * count
        level, deviance = np.where(found < deviance, its_level, level), np.minimum(found, deviance)
        if found.min() > deviance.min() + 8 * cost:
            break
    return deviance, level


def _without_steps(y: FloatArray) -> Iterator[tuple[int, FloatArray]]:
    """The residuals of step functions with ever more jumps, each placed where it does most."""
    residual, gains = y - y.mean(), np.zeros(y.size)
    edges, pieces, wanted = [0, y.size], [(0, y.size)], 1
    for count in range(1, min(y.size // 5, 48) + 1):
        for start, stop in pieces:
            residual[start:stop] -= residual[start:stop].mean()
            left = np.arange(1, stop - start)
            sums = np.cumsum(residual[start : stop - 1])
            gains[start], gains[start + 1 : stop] = 0, sums**2 * (1 / left + 1 / left[::-1])
        if count > wanted:
            yield count - 1, residual
            wanted += 1 + wanted // 3
        cut = int(gains.argmax())
        if not gains[cut]:
            return
        at = bisect(edges, cut)
        pieces = [(edges[at - 1], cut), (cut, edges[at])]
        edges.insert(at, cut)


def _explain_waves(y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Whittle's deviance, in which the slowest waves and any peak may have sizes of their own."""
    n, clock = y.size, np.linspace(-1, 1, y.size)
    y = y - clock * (clock @ y) / (clock @ clock)
    power = np.abs(np.fft.rfft(np.append(y, y[::-1]))[2:-1]) ** 2 / (2 * n) + 1e-30
    memories = _MEMORIES[:, None]
    filters = 1 + memories**2 - 2 * memories * np.cos(np.pi * np.arange(2, n) / n)
    whitened = power * filters
    logs, place = np.log(whitened), np.arange(n - 2)
    level = np.median(whitened[:, n // 8 :], axis=1, keepdims=True) / 0.455
    for _ in range(3):
        ratio = whitened / level
        own = np.where(ratio > 1, logs - np.log(level) + 1, ratio)
        peak = own + 2 * np.log(n) + 2
        as_noise = np.minimum(ratio, peak)
        saved = np.cumsum(as_noise - own - _WAVE_COST, axis=1)[:, : max(n // 2 - 2, 0)]
        saved = np.pad(saved, ((0, 0), (1, 0)))
        deviance = (as_noise + np.log(level) - logs + np.log(power)).sum(axis=1) - saved.max(axis=1)
        noisy = (place >= saved.argmax(axis=1)[:, None]) & (ratio < peak)
        level = np.mean(whitened, axis=1, where=noisy | (place == n - 3), keepdims=True)
    return deviance, level[:, 0]


def _running_median(values: FloatArray, half: int) -> FloatArray:
    half = min(half, (values.size - 1) // 2)
    middle = np.median(sliding_window_view(values, 2 * half + 1), axis=1)
    return np.pad(middle, half, mode="edge")


def _robust_scale(values: FloatArray) -> float:
    return _MAD * float(np.median(np.abs(np.diff(values, 2)))) / np.sqrt(6)


def find_outliers(task: Task) -> BoolArray:
    """The rows that stand far from the median of their neighbours."""
    y = task.y[task.seen]
    wild = np.zeros(task.y.size, bool)
    if y.size >= 7:
        away = np.abs(y - _running_median(y, 5))
        # On a slope, the median of a window is a few steps from its middle value.
        away -= 2 * np.abs(_running_median(np.gradient(y), 7))
        far = away > 4 * _robust_scale(y)
        if 2 * far.sum() < y.size:
            spread = max(_robust_scale(y[~far]), _MAD * float(np.median(away[~far].clip(0))))
            far = away > 3.5 * spread + 1e-12 * np.ptp(y)
            wild[task.seen] = far if 2 * far.sum() < y.size else False
    return wild
