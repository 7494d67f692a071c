"""Turbulent stretches, such as a pandemic's, whose values say little about the pattern.

Where large residuals cluster, many sets of events fit about equally well, and one more value can
exchange one set for another. What each leaves over would be read as seasonal. So there the noise
and the trend get more variance. An event counts as a residual at the threshold, which makes the
variance the same whether one was just kept or just missed.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.table import event_lengths, event_scores, event_table
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.state import Fit
from optsmooth.statespace.filtering import FilterResult

# Residuals are averaged with triangular weights, over this many steps to either side.
_REACH = 8
# The mean t² is about 1 in calm times, and one event on its own lifts it to about 2.5.
_CALM = 2.5
# Variances gain this multiple of the squared excess over that. It starts gently, and is steep
# because capped residuals understate the worst stretches.
_GAIN = 2.0
_COMPONENTS = ("noise", "level", "growth")


def _local_mean_square(filtered: FilterResult, threshold: float) -> FloatArray:
    """The mean t² of a spike or a shift near each step."""
    t = (event_scores(filtered) / event_lengths(filtered))[:, :2]
    squares = np.minimum((t**2).mean(axis=1) / filtered.sigma2, threshold**2)
    squares[event_table(filtered.model).any(axis=1)] = threshold**2
    window = np.bartlett(2 * _REACH + 3)[1:-1]
    return np.convolve(squares, window / window.sum())[_REACH:-_REACH]


def turbulence(fit: Fit) -> FloatArray:
    """What the time weights of the noise and the trend gain, where large residuals cluster."""
    excess = np.maximum(_local_mean_square(fit.filtered, fit[Noise].threshold) - _CALM, 0.0)
    return np.outer([name in _COMPONENTS for name in fit.model.names], _GAIN * excess**2)
