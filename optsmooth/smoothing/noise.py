"""How large the noise is, and how long it lasts.

A trend has little power at high frequencies, once its jumps are taken out. What is there is
fitted as first-order autoregression, by Whittle's likelihood with its peaks clipped.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.smoothing.task import Task

_MAD = 1.4826
_MEMORIES = np.append(np.arange(0.0, 0.9, 0.05), [0.9, 0.925, 0.95])
# A long series is judged by this many blocks of this length.
_BLOCKS, _BLOCK = 16, 1024
_CLIP = 9.0


@dataclass(frozen=True)
class Noise:
    """The variance of the innovations at weight one, and the lag-one autocorrelation."""

    innovation: float
    memory: float = 0.0

    @property
    def variance(self) -> float:
        """The variance of the noise itself."""
        return self.innovation / (1 - self.memory**2)

    def absorbed(self, df: FloatArray, n: int) -> FloatArray:
        """The sum of squares of this noise in its ``df`` slowest directions out of ``n``."""
        gain = (1 + self.memory) / (1 - self.memory)
        angle = np.pi / 2 * np.minimum(df / n, 1)
        return n * self.variance * np.arctan2(gain * np.sin(angle), np.cos(angle)) * 2 / np.pi


def estimate_noise(values: FloatArray, weights: FloatArray, lowest: float = np.pi / 6) -> Noise:
    """The noise in ``values``, from the frequencies above ``lowest``, in radians a step."""
    steps = np.diff(values)
    if steps.size < 2:
        return Noise(0.0)
    steps = (steps - np.median(steps)) / np.sqrt((1 / weights[1:] + 1 / weights[:-1]) / 2)
    if steps.size > _BLOCKS * _BLOCK:
        starts = np.linspace(0, steps.size - _BLOCK, _BLOCKS).astype(int)
        steps = steps[starts[:, None] + np.arange(_BLOCK)].ravel()
    size = np.abs(steps)
    if not size.any():
        return Noise(0.0)
    # The upper decile serves where the median would not: in counts, and on steep stretches.
    typical = max(_MAD * np.median(size), np.quantile(size, 0.9) / 1.645)
    if typical <= 1e-12 * size.max():
        # Most steps are zero. Noise undoes its steps, and a change of level does not.
        return Noise(max(-float(steps[1:] @ steps[:-1]) / steps.size, 0.0))
    steps = np.where(size > 4 * typical, 0.0, steps) / typical
    m = steps.size
    taper = np.sin(np.pi / 2 * np.minimum((m - np.abs(2 * np.arange(m) + 1 - m)) / (0.1 * m), 1)) ** 2
    waves = np.fft.rfft(np.append(0.0, steps * taper), 2 * m + 2)[1:-1].imag
    angles = np.pi * np.arange(1, m + 1) / (m + 1)
    band = angles > lowest
    power = (2 * waves**2 / (taper @ taper) / (2 - 2 * np.cos(angles)))[band] + 1e-30
    memories = _MEMORIES[:, None]
    filters = 1 + memories**2 - 2 * memories * np.cos(angles[band])
    whitened = power * filters
    level = np.median(whitened, axis=1, keepdims=True) / 0.455
    for _ in range(4):
        level = np.minimum(whitened, _CLIP * level).mean(axis=1, keepdims=True)
    ratio = whitened / level
    deviance = np.minimum(ratio, _CLIP) + _CLIP * np.log(np.maximum(ratio / _CLIP, 1))
    deviance = (deviance + np.log(level / filters)).sum(axis=1)
    best = int(deviance.argmin())
    # A false alarm costs more than a weak memory that goes unnoticed.
    best = best if deviance[0] - deviance[best] > 7 else 0
    return Noise(float(level[best, 0] * typical**2), float(_MEMORIES[best]))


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
