"""The estimate of the noise. No fit enters it, so none can vouch for itself.

Jumps, peaks and regular cycles are set aside. The finest differences of what is left give the size
of the noise and how that follows the level, and coarser scales give its autocorrelation.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optsmooth.projection.arrays import EPS, BoolArray, FloatArray, IntArray
from optsmooth.smoothing.noise.cycles import find_cycles
from optsmooth.smoothing.noise.level import local_level, variance_by_level
from optsmooth.smoothing.noise.model import Noise
from optsmooth.smoothing.noise.quiet import quiet_variance, running_median
from optsmooth.smoothing.noise.spectrum import FINEST_ORDER, fit_autoregression
from optsmooth.smoothing.noise.ties import Ties, find_ties
from optsmooth.smoothing.task import Task

# In fewer values than this, noise cannot be told from signal.
LEAST_VALUES = 8
# A long series is judged by at most this many stretches of this length.
_STRETCHES, _STRETCH = 8, 2048
# The sum of the squared autocorrelations of the fourth differences of white noise.
_OVERLAP = 2.63
# The slope at a step is the median of this many steps on each side.
_SLOPE_REACH = 5
_HALF = FINEST_ORDER // 2


@dataclass(frozen=True, eq=False)
class _Sample:
    """Values and their times, with noise whose variance is in proportion to ``relative``."""

    y: FloatArray
    clock: FloatArray
    relative: FloatArray
    ties: Ties | None

    def steps(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """The steps that the local slope expects, the scaled surprises, and which are no jump."""
        steps, spacing = np.diff(self.y), np.diff(self.clock)
        expected = spacing * running_median(steps / spacing, _SLOPE_REACH)
        surprises = (steps - expected) / np.sqrt(self.relative[1:] + self.relative[:-1])
        return expected, surprises, quiet_variance(surprises, 0, self.ties)[1]

    def without_jumps(self) -> FloatArray:
        expected, _, gradual = self.steps()
        return np.cumsum(np.append(0.0, np.where(gradual, np.diff(self.y), expected)))

    def clear_of_jumps(self) -> BoolArray:
        """Which of the contrasts span no jump."""
        return np.convolve(~self.steps()[2], np.ones(FINEST_ORDER), "valid") == 0

    def contrasts(self) -> FloatArray:
        """Divided differences, scaled to the variance of white noise at relative variance one."""
        times, values, variances = (
            sliding_window_view(each, FINEST_ORDER + 1)
            for each in (self.clock, self.y, self.relative)
        )
        distances = times[:, :, None] - times[:, None, :] + np.eye(FINEST_ORDER + 1)
        taps = 1 / distances.prod(axis=2)
        return np.sum(taps * values, axis=1) / np.sqrt(np.sum(taps**2 * variances, axis=1))

    def finest(self) -> tuple[float, int]:
        """The variance of the quiet contrasts, and their number."""
        variance, quiet = quiet_variance(self.contrasts(), _HALF, self.ties, self.clear_of_jumps())
        return variance, int(quiet.sum())

    def variance_of_steps(self) -> float:
        """The variance of independent noise, from the steps that are no jump."""
        _, surprises, gradual = self.steps()
        shares = (self.relative[1:] + self.relative[:-1])[gradual]
        return float(np.average(surprises[gradual] ** 2, weights=shares))

    def kurtosis(self) -> float:
        """That of the steps, less two standard errors so that normal noise has no excess."""
        _, surprises, gradual = self.steps()
        squares = surprises[gradual] ** 2
        excess = np.mean((squares / squares.mean()) ** 2) - 3 if squares.any() else 0.0
        return max(float(excess - 2 * np.sqrt(24 / squares.size)), 0.0)

    def changed(self, y: FloatArray | None = None, profile: FloatArray | float = 1.0) -> _Sample:
        return _Sample(self.y if y is None else y, self.clock, self.relative * profile, self.ties)


def estimate_noise(task: Task) -> Noise:
    """The noise in a task's data."""
    y, clock, weights = task.y[task.seen], task.clock[task.seen], task.seen_weights
    if y.size < LEAST_VALUES or not (span := float(np.ptp(y))):
        return Noise(0.0)
    # In units of the range and of the mean weight, no square overflows.
    tolerance, unit = 64 * EPS * np.abs(y).max() / span, span**2 * float(weights.mean())
    y, relative = (y - y[0]) / span, weights.mean() / weights
    stretches = _stretches(y.size)
    rows = np.concatenate(stretches)
    ties = find_ties(y[rows], tolerance)
    least = ties.rounding if ties else 0.0
    if ties and ties.lasting:
        return Noise(least * unit, tied=bool(ties))

    whole = _Sample(y[rows], clock[rows], relative[rows], ties)
    parts = [_without_cycles(_Sample(y[at], clock[at], relative[at], ties)) for at in stretches]
    plain = whole.changed(np.concatenate([values for values, _ in parts]))
    profile = _profile(plain, local_level(y, _HALF), rows)
    if profile is not None:
        whole, plain = whole.changed(profile=profile[rows]), plain.changed(profile=profile[rows])
        profile = np.interp(np.arange(task.y.size), np.flatnonzero(task.seen), profile)
    finest, count = plain.finest()
    if finest <= max(tolerance**2, least):
        return Noise(least * unit, tied=bool(ties))
    period = sorted(period for _, period in parts)[len(parts) // 2]
    # Weak cycles can pass for autocorrelated noise, and so can what is left of an irregular one.
    models = (
        fit_autoregression(each.without_jumps(), each.relative, finest, count, ties)
        for each in ((whole, plain) if period else (whole,))
    )
    model = min(models, key=lambda each: each.autocorrelation)
    variance = model.variance
    if ties and not model.autocorrelation:
        # With so many ties the signal is slow, and first differences measure the noise best.
        variance = plain.variance_of_steps()
    return Noise(
        variance=variance * unit,
        autocorrelation=model.autocorrelation,
        profile=profile,
        kurtosis=plain.kurtosis(),
        tied=bool(ties),
        wanders=model.wanders,
        period=period or None,
    )


def _stretches(n: int) -> list[IntArray]:
    """The rows to judge by: all of them, or stretches spread along a long series."""
    if n <= _STRETCHES * _STRETCH:
        return np.array_split(np.arange(n), -(-n // _STRETCH))
    starts = np.linspace(0, n - _STRETCH, _STRETCHES).astype(np.int64)
    return list(starts[:, None] + np.arange(_STRETCH))


def _without_cycles(sample: _Sample) -> tuple[FloatArray, float]:
    """The values less their regular cycles, and the period of the largest.

    Jumps may hide a cycle, or may be the cycle, as weekends are. The quieter reading wins.
    """
    gradual = sample.steps()[2]
    choices = [gradual] if gradual.all() else [gradual, np.ones_like(gradual)]
    found = [find_cycles(sample.y, sample.clock, steps) for steps in choices]
    cycles, period = min(found, key=lambda each: sample.changed(sample.y - each[0]).finest()[0])
    return sample.y - cycles, period


def _profile(sample: _Sample, level: FloatArray, rows: IntArray) -> FloatArray | None:
    """The relative variance at each level of the series, if it follows the level.

    Jumps are known only by the variance, so a first estimate finds them for the second.
    """
    contrasts, levels = sample.contrasts(), level[rows[_HALF:-_HALF]]
    first = variance_by_level(contrasts, levels, sample.ties, _OVERLAP)
    if first is None:
        return None
    clear = sample.changed(profile=np.interp(level[rows], *first)).clear_of_jumps()
    second = variance_by_level(contrasts[clear], levels[clear], sample.ties, _OVERLAP)
    if second is None:
        return None
    profile = np.interp(level, *second)
    return profile / profile.mean()
