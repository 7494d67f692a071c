"""The estimate of the noise. No fit enters it, so none can vouch for itself.

Stuck stretches, jumps, peaks and regular cycles are set aside. The finest differences of what is
left give the size of the noise and how that changes with time, and coarser scales give its
autocorrelation.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import EPS, FloatArray, IntArray
from optsmooth.smoothing.noise.cycles import find_cycles
from optsmooth.smoothing.noise.model import Noise
from optsmooth.smoothing.noise.sample import FINEST_ORDER, Sample
from optsmooth.smoothing.noise.spectrum import fit_autoregression
from optsmooth.smoothing.noise.ties import find_stuck, find_ties
from optsmooth.smoothing.noise.volatility import variance_profile
from optsmooth.smoothing.task import Task

# In fewer values than this, noise cannot be told from signal.
LEAST_VALUES = 8
# A long series is judged by at most this many stretches of this length.
_STRETCHES, _STRETCH = 8, 2048
# No date is taken to be quieter than this share of the mean variance, since it would weigh so much
# more than the others that the solvers would run out of digits.
_LEAST_SHARE = 1e-4
# Where noise changes, its local size is known only to about a fifth, and may be this much more.
_CAUTION = 1.4


def estimate_noise(task: Task) -> Noise:
    """The noise in a task's data."""
    rows = np.flatnonzero(task.seen)
    y, weights = task.y[rows], task.seen_weights
    if y.size < LEAST_VALUES or not (span := float(y.max() - y.min())):
        return Noise(0.0)
    # In units of the range and of the mean weight, no square overflows.
    tolerance, mass = 64 * EPS * float(np.abs(y).max()) / span, task.mean_weight
    y = (y - y[0]) / span
    live = ~find_stuck(y, tolerance)
    noise, least = _live_noise(y[live], task.clock[rows[live]], mass / weights[live], tolerance)
    variance = noise.variance * span**2 * mass
    stuck = None if live.all() else np.isin(np.arange(task.y.size), rows[~live])
    if noise.profile is None or not variance:
        return replace(noise, variance=variance, profile=None, stuck=stuck)
    profile = np.maximum(noise.profile, max(least / noise.variance, _LEAST_SHARE))
    profile = np.interp(np.arange(task.y.size), rows[live], profile)
    return replace(noise, variance=variance, profile=profile, stuck=stuck)


def _live_noise(
    y: FloatArray, clock: FloatArray, relative: FloatArray, tolerance: float
) -> tuple[Noise, float]:
    """The noise in values of which none is stuck, and the variance of their rounding."""
    stretches = _stretches(y.size)
    rows = np.concatenate(stretches)
    ties = find_ties(y[rows], tolerance)
    least = ties.rounding if ties else 0.0
    if ties and ties.lasting:
        return Noise(least, tied=True), least

    parts = [_without_cycles(Sample(y[at], clock[at], relative[at], ties)) for at in stretches]
    plain = parts[0][0]
    if len(parts) > 1:
        values = np.concatenate([each.y for each, _ in parts])
        plain = Sample(values, clock[rows], relative[rows], ties)
    profile = _profile(
        plain if rows.size == y.size else Sample(y, clock, relative, ties), tolerance
    )
    if profile is not None:
        plain = plain.changed(profile=profile[rows])
    finest, count = plain.finest
    if finest <= max(tolerance**2, least):
        return Noise(least, tied=bool(ties)), least
    period = sorted(period for _, period in parts)[len(parts) // 2]
    # Weak cycles can pass for autocorrelated noise, and so can what is left of an irregular one.
    model = fit_autoregression(plain.without_jumps(), plain.relative, finest, count, ties)
    if period and model.autocorrelation:
        other = fit_autoregression(
            plain.changed(y[rows]).without_jumps(), plain.relative, finest, count, ties
        )
        model = min(other, model, key=lambda each: each.autocorrelation)
    variance = model.variance
    if ties and not model.autocorrelation:
        # With so many ties the signal is slow, and first differences measure the noise best.
        variance = plain.variance_of_steps()
    unevenness = 0.0 if profile is None else math.log(profile.max() / profile.min())
    noise = Noise(
        variance=variance,
        autocorrelation=model.autocorrelation,
        profile=profile,
        kurtosis=plain.kurtosis(),
        tied=bool(ties),
        wanders=model.wanders,
        period=period or None,
        caution=_CAUTION ** min(unevenness, 1.0),
    )
    return noise, least


def _stretches(n: int) -> list[IntArray]:
    """The rows to judge by: all of them, or stretches spread along a long series."""
    if n <= _STRETCH:
        return [np.arange(n)]
    if n <= _STRETCHES * _STRETCH:
        return np.array_split(np.arange(n), -(-n // _STRETCH))
    starts = np.linspace(0, n - _STRETCH, _STRETCHES).astype(np.int64)
    return list(starts[:, None] + np.arange(_STRETCH))


def _without_cycles(sample: Sample) -> tuple[Sample, float]:
    """The sample less its regular cycles, and the period of the largest.

    Jumps may hide a cycle, or may be the cycle, as weekends are. The quieter reading wins.
    """
    gradual = sample.steps[2]
    choices = [gradual] if gradual.all() else [gradual, np.ones_like(gradual)]
    found = (find_cycles(sample.y, sample.clock, steps) for steps in choices)
    readings = [
        (sample.changed(sample.y - cycles) if period else sample, period)
        for cycles, period in found
    ]
    return readings[0] if len(readings) == 1 else min(readings, key=lambda each: each[0].finest[0])


def _profile(sample: Sample, tolerance: float) -> FloatArray | None:
    """Each value's variance over the mean, if that changes with time."""
    contrasts = sample.contrasts
    # A contrast of zero comes from ties, and says nothing of the size of the noise.
    usable = sample.clear_of_lone_jumps() & (np.abs(contrasts) > tolerance)
    profile = variance_profile(contrasts, usable)
    if profile is None:
        return None
    # The first and last values have no contrast of their own.
    profile = profile.take(np.arange(sample.y.size) - FINEST_ORDER // 2, mode="clip")
    return profile * (profile.size / profile.sum())
