"""Regular cycles. A fast one is as steady as noise, but has all its power at one frequency."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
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
    drift = np.diff(clock)[gradual]
    for _ in range(most):
        steps = np.diff(y - cycles)[gradual]
        frequency = _clearest_frequency(steps - drift * steps.sum() / drift.sum(), places)
        if not frequency:
            break
        waves = np.column_stack([np.cos(frequency * clock), np.sin(frequency * clock)])
        design = np.column_stack([np.diff(waves, axis=0)[gradual], drift])
        wave = waves @ np.linalg.lstsq(design, steps, rcond=None)[0][:2]
        cycles += wave
        if wave.std() > largest:
            period, largest = 2 * np.pi / frequency, wave.std()
    return cycles, period


def _clearest_frequency(values: FloatArray, places: np.ndarray) -> float:
    """The angular frequency of the highest clear peak of the periodogram, or zero."""
    gridded = np.bincount(places, values)
    length = _OVERSAMPLING * 2 ** int(np.ceil(np.log2(gridded.size)))
    power = np.abs(np.fft.rfft(gridded * np.hanning(gridded.size), length)) ** 2 + 1e-300
    stride = length // gridded.size
    # The periodogram is symmetric about both its ends.
    coarse = np.pad(power[::stride], _NEIGHBOURS, mode="reflect")
    background = running_median(coarse, _NEIGHBOURS)[_NEIGHBOURS:-_NEIGHBOURS]
    bar = _CLEAR * (np.log(gridded.size) + _MARGIN)
    clear = power > bar * background.repeat(stride)[: power.size]
    # Fewer than three cycles are a trend.
    clear[: 3 * stride] = False
    clear[1:-1] &= (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    if not clear.any():
        return 0.0
    peak = int((power * clear).argmax())
    if peak == power.size - 1:
        return np.pi
    before, top, after = np.log(power[peak - 1 : peak + 2])
    vertex = (before - after) / (2 * (before - 2 * top + after))
    return float(2 * np.pi * (peak + vertex) / length)
