"""The autocorrelation of the noise, from its size at each scale.

Signal can only add to the variance of a wavelet coefficient. So the noise is the autoregression
that matches the finest scales and exceeds none of the others.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import kernel
from optsmooth.smoothing.noise.quiet import quiet_variance
from optsmooth.smoothing.noise.sample import FINEST_ORDER
from optsmooth.smoothing.noise.ties import Ties

# The last is a random walk, which is there to be compared with and is never chosen.
_AUTOCORRELATIONS = np.linspace(0, 1, 21)
# The rival account is white noise on a signal that wanders: an autoregression with one of these
# autocorrelations, whose innovations have one of these variances, in units of the noise's.
_SIGNAL_MEMORIES, _SIGNAL_SIZES = (0.8, 1.0), np.geomspace(0.03, 1.0, 8)
# The deviance that autocorrelation must save, since assuming it wrongly smooths the signal away.
_DOUBT = 5.0
# Among fits within this deviance of the best, the least autocorrelation is taken.
_NEAR = 1.0
# Unless a random walk fits worse by this deviance, the noise is not seen to level off. Its slower
# moves then count as signal, and its autocorrelation is held to this.
_LEVELS_OFF, _MOST_WHEN_WANDERING = 3.0, 0.5
# Signal may raise the log variance of a scale by anything up to about this.
_SIGNAL_RANGE = 3.0
# A scale with fewer independent coefficients than this says nothing.
_LEAST_DOF = 3.0
# Some autocorrelation fits any two octaves, so it must also fit the third, which is this scale.
_PROVING_SCALE = 3
# Daubechies' scaling filter with three vanishing moments.
_SCALING = np.array([0.33267055, 0.80689151, 0.45987750, -0.13501102, -0.08544127, 0.03522629])


@dataclass(frozen=True)
class Autoregression:
    """The variance, the lag-one autocorrelation, and whether a random walk fits as well."""

    variance: float
    autocorrelation: float
    wanders: bool


@cache
def _filter(scale: int) -> FloatArray:
    """The contrast of one scale, with unit length. Scale 0 is the finest."""
    if scale == 0:
        taps = np.diff(np.eye(FINEST_ORDER + 1), FINEST_ORDER)[:, 0]
        return taps / np.linalg.norm(taps)
    taps = _SCALING[::-1] * (-1) ** np.arange(_SCALING.size)
    for _ in range(scale - 1):
        taps = np.convolve(np.kron(taps, [1, 0])[:-1], _SCALING)
    return taps


@cache
def _gains(scale: int) -> FloatArray:
    """The variance of a scale's contrast under each autoregression, and then under each rival."""
    taps = _filter(scale)
    overlaps = np.correlate(taps, taps, "full")[taps.size :]
    # The contrast ignores a constant, so the semivariogram serves, which a random walk has too.
    powers = _AUTOCORRELATIONS[:, None] ** np.arange(overlaps.size)
    semivariogram = np.cumsum(powers, axis=1) / (1 + _AUTOCORRELATIONS[:, None])
    gains = -2 * semivariogram @ overlaps
    signals = np.interp(_SIGNAL_MEMORIES, _AUTOCORRELATIONS, gains)
    return np.append(gains, 1 + np.outer(signals, _SIGNAL_SIZES))


@cache
def _table(scales: int) -> FloatArray:
    return np.column_stack([_gains(scale) for scale in range(scales)])


def fit_autoregression(
    y: FloatArray, relative: FloatArray, finest: float, used: int, ties: Ties | None
) -> Autoregression:
    """The noise in ``y``, whose variance at each row is in proportion to ``relative``.

    ``finest`` is the variance at scale 0, measured on ``used`` contrasts.
    """
    # Scales 0 and 1 share the upper half of the frequencies.
    measured, dofs = [finest], [used / 4]
    for scale in range(1, 9):
        taps, spacing = _filter(scale), max(2**scale, 4)
        if y.size - taps.size < _LEAST_DOF * spacing:
            break
        contrasts = np.correlate(y, taps[::-1]) / np.sqrt(np.correlate(relative, taps[::-1] ** 2))
        variance, quiet = quiet_variance(contrasts, taps.size // 2, ties)
        measured.append(max(variance, 1e-6 * finest))
        dofs.append(np.count_nonzero(quiet) / spacing)
    deviance, innovation = _envelope(np.array(measured) / _table(len(measured)), np.array(dofs))
    deviance[1:] += _DOUBT
    best = int(deviance.argmin())
    if best >= _AUTOCORRELATIONS.size:
        return Autoregression(float(innovation[0]), 0.0, False)
    deviance = deviance[: _AUTOCORRELATIONS.size]
    wanders = bool(best and deviance[-1] < deviance[best] + _LEVELS_OFF)
    chosen = int(np.argmax(deviance <= deviance[best] + _NEAR))
    if wanders:
        chosen = min(chosen, int(np.searchsorted(_AUTOCORRELATIONS, _MOST_WHEN_WANDERING)))
    rho = float(_AUTOCORRELATIONS[chosen])
    return Autoregression(float(innovation[chosen]) / (1 - rho**2), rho, wanders)


@kernel
def _envelope(innovations: FloatArray, dofs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each row of estimates by scale, the least deviance and its innovation variance.

    The finest scales are pooled, as many as is best. Each other one may hold signal, at a price.
    """
    rows, scales = innovations.shape
    deviances, variances, as_signal = np.empty(rows), np.empty(rows), np.empty(scales)
    for scale in range(scales):
        # Occam's factor for a free level: its possible range over the width of its likelihood.
        as_signal[scale] = 2 * np.log1p(_SIGNAL_RANGE * np.sqrt(dofs[scale] / (4 * np.pi)))
    for row in range(rows):
        deviances[row], variances[row], total, count = np.inf, innovations[row, 0], 0.0, 0.0
        for last in range(scales):
            total, count = total + innovations[row, last] * dofs[last], count + dofs[last]
            if row and last < _PROVING_SCALE:
                continue
            deviance = 0.0
            for scale in range(scales):
                ratio = innovations[row, scale] * count / total
                as_noise = dofs[scale] * (ratio - 1 - np.log(ratio))
                deviance += (
                    min(as_noise, as_signal[scale]) if scale > last and ratio > 1 else as_noise
                )
            if deviance < deviances[row]:
                deviances[row], variances[row] = deviance, total / count
    return deviances, variances
