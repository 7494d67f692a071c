"""Regular cycles. A fast one is as steady as noise, but has all its power at one frequency."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.projection.jit import bare_kernel
from optsmooth.smoothing.noise.quiet import running_median

# Enough for every harmonic of a monthly pattern, twice over if its size changes.
_MOST_CYCLES = 12
# The periodogram is drawn this much finer than the Fourier frequencies, to locate its peaks.
_OVERSAMPLING = 8
# A peak is judged against the median of this many Fourier frequencies on each side.
_NEIGHBOURS = 12
# The highest of n ordinates of noise is about log n times their mean, which is 1.44 times their
# median. A peak must pass _CLEAR·(log n + _MARGIN), which leaves room for that median's error.
_CLEAR, _MARGIN = 2.5, 4.0
# Dates that are sparser than this on their own grid have no useful periodogram.
_LEAST_COVERED = 0.1
_RIDGE, _EYE = 1e-13, np.diag([1.0, 1.0, 0.0])


def find_cycles(
    y: FloatArray, clock: FloatArray, gradual: BoolArray, most: int = _MOST_CYCLES
) -> tuple[FloatArray, float]:
    """The sum of the clear sinusoids in ``y``, and the period of the largest, or zero.

    They are fitted to the ``gradual`` steps, so that jumps and spikes do not hide them.
    """
    clock = np.abs(clock - clock[0])
    cycles, period, largest = np.zeros(y.size), 0.0, 0.0
    if y.size < 2 * _NEIGHBOURS or y.size < _LEAST_COVERED * clock[-1] or not gradual.any():
        return cycles, period
    places = np.rint(clock[1:][gradual]).astype(np.int64)
    drift, steps = (clock[1:] - clock[:-1])[gradual], (y[1:] - y[:-1])[gradual]
    for _ in range(most):
        frequency = _clearest_frequency(steps - drift * (steps.sum() / drift.sum()), places)
        if not frequency:
            break
        waves = np.array([np.cos(frequency * clock), np.sin(frequency * clock)])
        design = np.vstack([(waves[:, 1:] - waves[:, :-1])[:, gradual], drift])
        # At the highest frequency one wave vanishes, so the equations need a little help.
        gram = design @ design.T
        sizes = np.linalg.solve(gram + _RIDGE * gram[:2, :2].trace() * _EYE, design @ steps)[:2]
        wave = sizes @ waves
        cycles, steps = cycles + wave, steps - sizes @ design[:2]
        if (size := float(wave @ wave)) > largest:
            period, largest = 2 * np.pi / frequency, size
    return cycles, period


@lru_cache(maxsize=4)
def _taper(n: int) -> FloatArray:
    return np.hanning(n)


def _clearest_frequency(values: FloatArray, places: np.ndarray) -> float:
    """The angular frequency of the highest clear peak of the periodogram, or zero."""
    gridded = np.bincount(places, values)
    length = _OVERSAMPLING * 2 ** (gridded.size - 1).bit_length()
    spectrum = np.fft.rfft(gridded * _taper(gridded.size), length)
    power, stride = spectrum.real**2 + spectrum.imag**2 + 1e-300, length // gridded.size
    # The periodogram is symmetric about both its ends.
    coarse = power[::stride]
    coarse = np.concatenate([coarse[_NEIGHBOURS:0:-1], coarse, coarse[-2 : -_NEIGHBOURS - 2 : -1]])
    reach = (coarse.size - power[::stride].size) // 2
    background = running_median(coarse, _NEIGHBOURS)[reach:]
    peak = _highest_peak(power, background, stride, _CLEAR * (math.log(gridded.size) + _MARGIN))
    if peak in (0, power.size - 1):
        return np.pi if peak else 0.0
    before, top, after = np.log(power[peak - 1 : peak + 2]).tolist()
    vertex = (before - after) / (2 * (before - 2 * top + after))
    return 2 * np.pi * (peak + vertex) / length


@bare_kernel
def _highest_peak(power: FloatArray, background: FloatArray, stride: int, bar: float) -> int:
    """Where the highest local maximum is that passes ``bar`` times its background, or zero."""
    peak, highest, last = 0, 0.0, power.size - 1
    # Fewer than three cycles are a trend.
    for i in range(3 * stride, last + 1):
        local = i == last or power[i - 1] < power[i] >= power[i + 1]
        if local and power[i] > max(highest, bar * background[i // stride]):
            peak, highest = i, power[i]
    return peak
