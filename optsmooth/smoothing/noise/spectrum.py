"""The autocorrelation of the noise, from its size at each scale.

Signal can only add to the variance of a wavelet coefficient. So the noise is the autoregression
that matches the finest scales and exceeds none of the others.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from optsmooth.projection.arrays import FloatArray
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
        contrasts = np.convolve(y, taps, "valid") / np.convolve(relative, taps**2, "valid") ** 0.5
        variance, quiet = quiet_variance(contrasts, taps.size // 2, ties)
        measured.append(max(variance, 1e-6 * finest))
        dofs.append(np.count_nonzero(quiet) / spacing)
    gains = np.array([_gains(scale) for scale in range(len(measured))]).T
    deviance, innovation = _envelope(np.array(measured) / gains, np.array(dofs))
    deviance[1:] += _DOUBT
    best = int(deviance.argmin())
    if best >= _AUTOCORRELATIONS.size:
        return Autoregression(float(innovation[best]), 0.0, False)
    deviance = deviance[: _AUTOCORRELATIONS.size]
    wanders = bool(best and deviance[-1] < deviance[best] + _LEVELS_OFF)
    chosen = int(np.argmax(deviance <= deviance[best] + _NEAR))
    if wanders:
        chosen = min(chosen, int(np.searchsorted(_AUTOCORRELATIONS, _MOST_WHEN_WANDERING)))
    rho = float(_AUTOCORRELATIONS[chosen])
    return Autoregression(float(innovation[chosen]) / (1 - rho**2), rho, wanders)


def _envelope(innovations: FloatArray, dofs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each row of estimates by scale, the least deviance and its innovation variance.

    The finest scales are pooled, as many as is best. Each other one may hold signal, at a price.
    """
    pooled = np.cumsum(innovations * dofs, axis=1) / np.cumsum(dofs)
    ratio = innovations[:, None, :] / pooled[:, :, None]
    as_noise = dofs * (ratio - 1 - np.log(ratio))
    # Occam's factor for a free level: its possible range over the width of its likelihood.
    as_signal = 2 * np.log1p(_SIGNAL_RANGE * np.sqrt(dofs / (4 * np.pi)))
    free = np.triu(np.ones((dofs.size, dofs.size), bool), 1) & (ratio > 1)
    deviance = np.where(free, np.minimum(as_noise, as_signal), as_noise).sum(axis=2)
    deviance[1:, :_PROVING_SCALE] = np.inf
    rows, best = np.arange(len(deviance)), deviance.argmin(axis=1)
    return deviance[rows, best], pooled[rows, best]
