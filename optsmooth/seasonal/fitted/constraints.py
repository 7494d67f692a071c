"""What an adjusted series must meet, and what was added to its seasonal to that end."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray

CORRECTIONS = ("annual_totals", "bounds", "sums")


@dataclass(frozen=True, eq=False)
class Correction:
    """A piece of the seasonal, in additive form, at the ``steps`` of the sample's rows.

    Beyond them it is ``held`` as it stands at the end, or else zero.
    """

    steps: IntArray
    values: FloatArray
    held: bool

    def at(self, steps: IntArray) -> FloatArray:
        """The piece at any steps."""
        # Two rows share a step where the clocks went back, and each has a value of its own.
        if np.array_equal(steps, self.steps):
            return self.values
        if (steps > self.steps.max()).all():
            return np.full(steps.size, self.values[self.steps.argmax()] * self.held)
        known, rows = np.unique(self.steps, return_index=True)
        beyond = None if self.held else 0.0
        return np.interp(steps, known, self.values[rows], beyond, beyond)


@dataclass(frozen=True, eq=False)
class Constraints:
    """The yearly totals and the bounds of one series.

    Attributes
    ----------
    year_end : int or None
        The month, from 1 to 12, that ends the years whose totals are kept.
    automatic : bool
        Whether the bounds are not the user's, but follow from data that are never negative.
    never_negative : bool
        Whether neither the data nor the adjusted series may be negative.
    corrections : dict
        What each of the ``CORRECTIONS`` adds to those before it, if it was needed.
    zeroed : numpy.ndarray
        The steps at which an observed zero stays zero, because a sum needs that.
    """

    year_end: int | None = None
    low: float = -math.inf
    high: float = math.inf
    automatic: bool = False
    never_negative: bool = False
    corrections: dict[str, Correction] = field(default_factory=dict)
    zeroed: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))

    def bounded(self, adjusted: FloatArray, observed: FloatArray) -> FloatArray:
        """Adjusted values within the bounds. Automatic ones do not hide a negative observation."""
        inside = np.clip(adjusted, self.low, self.high)
        return np.where(observed < 0, adjusted, inside) if self.automatic else inside

    def restorable(self, restored: FloatArray) -> FloatArray:
        """Values with the seasonal put back, as far as the data could take them."""
        return np.maximum(restored, 0.0) if self.never_negative else restored
