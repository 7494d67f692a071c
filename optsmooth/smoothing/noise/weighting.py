"""How noise that changes with time enters the loss."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.noise.model import Noise
from optsmooth.smoothing.settings import Settings


def divisors(settings: Settings, profile: FloatArray, power: float = 2) -> FloatArray:
    """What each weight is divided by, under a loss of this ``power``.

    That is σ^power, which measures a residual in deviations of its own noise. But one price for
    every knot is fair only if the noise pulls equally hard everywhere, which takes σ^(power − 1).
    """
    if settings.robust:
        # A value that gained weight would be followed even if it were an outlier.
        profile = np.maximum(profile, 1.0)
    if power == np.inf:
        return np.sqrt(profile)
    one_price = settings.norm == 1 and not settings.adaptive
    return profile ** ((power - one_price) / 2)


def left_over(noise: Noise, settings: Settings) -> Noise:
    """The noise as the least-squares task has it, once its weights have been divided."""
    if noise.profile is None:
        return noise
    if settings.norm != 1 or settings.adaptive:
        return replace(noise, profile=None)
    profile = noise.profile / divisors(settings, noise.profile)
    mean = float(profile.mean())
    return replace(noise, variance=noise.variance * mean, profile=profile / mean)
