"""A seasonal pattern that can be read at any step."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from optsmooth.projection.arrays import FloatArray, IntArray

ComplexArray = NDArray[np.complex128]
# How many entries a table of waves may have at once.
_CELLS = 1 << 20


def waves(steps: np.ndarray, harmonics: IntArray, period: float) -> ComplexArray:
    """exp(2πi·k·t / period), with a row for each step t and a column for each harmonic k."""
    if float(period).is_integer() and steps.dtype.kind == "i" and steps.size > period:
        return waves(np.arange(period), harmonics, period)[steps % int(period)]
    return np.exp(2j * np.pi * (np.outer(steps % period, harmonics) / period % 1))


def share_harmonics(periods: tuple[float, ...], size: int, most: int) -> list[IntArray]:
    """The harmonics of each period, without those that a shorter period already has."""
    taken, shares = np.empty(0), []
    for period in periods:
        harmonics = np.arange(1, min(int(period / 2), most) + 1)
        # Frequencies that drift less than half a cycle apart over the sample cannot be told apart.
        apart = np.abs(harmonics[:, None] / period - taken).min(axis=1, initial=1.0) > 0.5 / size
        shares.append(harmonics[apart])
        taken = np.append(taken, shares[-1] / period)
    return shares


@dataclass(frozen=True, eq=False)
class Pattern:
    """Re Σ amplitude·wave, where the amplitudes are given every ``spacing`` steps from step 0.

    Between those steps the amplitudes are linear, and beyond them they are held.
    """

    period: float
    harmonics: IntArray
    amplitudes: ComplexArray
    spacing: int = 1

    def _between(self, table: np.ndarray, steps: IntArray) -> np.ndarray:
        if self.spacing == 1:
            return table[np.clip(steps, 0, len(table) - 1)]
        place = np.clip(steps / self.spacing, 0, len(table) - 1)
        left = np.minimum(place.astype(int), len(table) - 2)
        return table[left] + (table[left + 1] - table[left]) * (place - left)[:, None]

    def at(self, steps: IntArray) -> FloatArray:
        """The pattern's value at each step."""
        parts = np.array_split(steps, steps.size * self.harmonics.size // _CELLS + 1)
        sums = (
            (self._between(self.amplitudes, part) * waves(part, self.harmonics, self.period)).real
            for part in parts
        )
        return np.concatenate([each.sum(axis=1) for each in sums])

    def log_mean(self, steps: IntArray) -> FloatArray:
        """The logarithm of the mean of exp(pattern) over a cycle, as it stands at each step."""
        return self._between(self._log_means, steps)[:, 0]

    @cached_property
    def _log_means(self) -> FloatArray:
        count = min(int(np.ceil(self.period)), 4 * int(self.harmonics.max(initial=1)) + 8)
        cycle = waves(np.arange(count) * (self.period / count), self.harmonics, self.period)
        return np.log(np.exp((self.amplitudes @ cycle.T).real).mean(axis=1, keepdims=True))
