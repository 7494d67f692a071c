"""A seasonal pattern that can be read at any step."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from optsmooth.projection.arrays import FloatArray, IntArray

ComplexArray = NDArray[np.complex128]
# How many entries a table of waves may have at once.
_CELLS = 1 << 17
# A product is cheaper than an exponential, so many waves are made from blocks of this many steps.
_BLOCK = 32
# A period of this many shorter ones, as a year is of days, leaves what happens within two to them.
MANY_CYCLES = 200
# A fit asks many times for the waves of a short period, so those of up to this one are kept.
_LONGEST_KEPT = 60


def waves(steps: np.ndarray, harmonics: IntArray, period: float) -> ComplexArray:
    """exp(2πi·k·t / period), with a row for each step t and a column for each harmonic k."""
    if float(period).is_integer() and steps.dtype.kind == "i" and steps.size >= period:
        one_cycle = _kept_cycle if period <= _LONGEST_KEPT else _one_cycle
        return one_cycle(int(period), tuple(harmonics.tolist()))[steps % int(period)]
    if steps.dtype.kind == "i" and steps.size > 4 * _BLOCK:
        blocks, places = np.unique(steps // _BLOCK, return_inverse=True)
        starts = waves(blocks * float(_BLOCK), harmonics, period)
        return starts[places] * waves(np.arange(_BLOCK), harmonics, period)[steps % _BLOCK]
    return np.exp(2j * np.pi * (np.outer(steps % period, harmonics) / period % 1))


def _one_cycle(period: int, harmonics: tuple[int, ...]) -> ComplexArray:
    return waves(np.arange(float(period)), np.array(harmonics, np.int64), period)


_kept_cycle = lru_cache(maxsize=8)(_one_cycle)


def share_harmonics(periods: tuple[float, ...], size: int, most: int) -> list[IntArray]:
    """The harmonics of each period, without those that a shorter period already has."""
    taken, shares = np.empty(0), []
    for period in periods:
        step = periods[0] if period > MANY_CYCLES * periods[0] else 1
        harmonics = np.arange(1, min(int(period / step / 2), most) + 1)
        # Frequencies that drift less than half a cycle apart over the sample cannot be told apart.
        apart = np.abs(harmonics[:, None] / period - taken).min(axis=1, initial=1.0) > 0.5 / size
        shares.append(harmonics[apart])
        taken = np.append(taken, shares[-1] / period)
    return shares


def yearly_envelopes(steps: np.ndarray, count: int, year: float) -> FloatArray:
    """The cosine and the sine of each of the year's first ``count`` harmonics, a column each."""
    return waves(steps, np.arange(1, count + 1), year).view(float)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Re Σ amplitude·wave, where the amplitudes are given every ``spacing`` steps from step 0.

    Between those steps the amplitudes are linear, and beyond them they are held.

    Attributes
    ----------
    memory : float
        If not zero, later amplitudes instead come to rest, by a factor of e in these steps.
    resting : numpy.ndarray or None
        The amplitudes at which they do, if not at their mean.
    yearly : numpy.ndarray or None
        What each of the :func:`yearly_envelopes` of ``year`` adds to the amplitudes, a row each.
    breaks : tuple of (int, numpy.ndarray)
        A step, and what is added to the amplitudes from that step on.
    peaks : tuple of (int, float)
        A phase of a whole period, and what is added to the pattern at it.
    """

    period: float
    harmonics: IntArray
    amplitudes: ComplexArray
    spacing: int = 1
    memory: float = 0.0
    year: float = 0.0
    yearly: ComplexArray | None = None
    breaks: tuple[tuple[int, ComplexArray], ...] = ()
    resting: ComplexArray | None = None
    peaks: tuple[tuple[int, float], ...] = ()

    @cached_property
    def _peak_cycle(self) -> FloatArray:
        phases, sizes = zip(*self.peaks, strict=True)
        return np.asarray(np.bincount(phases, sizes, int(self.period)), float)

    def _drifted(self, steps: IntArray) -> ComplexArray:
        table = self.amplitudes
        place = np.clip(steps / self.spacing, 0, len(table) - 1)
        left = np.minimum(place.astype(int), len(table) - 2)
        if self.spacing == 1:
            amplitudes = table[np.clip(steps, 0, len(table) - 1)]
        else:
            amplitudes = table[left] + (table[left + 1] - table[left]) * (place - left)[:, None]
        lead = np.maximum(steps - self.spacing * (len(table) - 1), 0)
        if self.memory and lead.any():
            resting = table.mean(axis=0) if self.resting is None else self.resting
            amplitudes -= np.outer(-np.expm1(-lead / self.memory), table[-1] - resting)
        return amplitudes

    def _amplitudes_at(self, steps: IntArray) -> ComplexArray:
        amplitudes = self._drifted(steps)
        if self.yearly is not None:
            amplitudes += yearly_envelopes(steps, len(self.yearly) // 2, self.year) @ self.yearly
        for step, change in self.breaks:
            amplitudes[steps >= step] += change
        return amplitudes

    def at(self, steps: IntArray) -> FloatArray:
        """The pattern's value at each step."""
        parts = np.array_split(steps, steps.size * self.harmonics.size // _CELLS + 1)
        sums = (
            (self._amplitudes_at(part) * waves(part, self.harmonics, self.period)).real
            for part in parts
        )
        smooth = np.concatenate([each.sum(axis=1) for each in sums])
        return smooth + self._peak_cycle[steps % int(self.period)] if self.peaks else smooth

    def log_mean(self, steps: IntArray) -> FloatArray:
        """The logarithm of the mean of exp(pattern) over a cycle, as it stands at each step."""
        if not steps.size:
            return np.zeros(0)
        count = min(int(np.ceil(self.period)), 4 * int(self.harmonics.max(initial=1)) + 8)
        # The mean is found at the knots on either side of each step, and on either side of a break.
        before = np.unique(steps // self.spacing) * self.spacing
        edges = np.array([(step - 1, step) for step, _ in self.breaks], np.int64)
        knots = np.unique(np.concatenate([before, before + self.spacing, edges.ravel()]))
        spectra = np.zeros((knots.size, count), complex)
        spectra[:, self.harmonics] = self._amplitudes_at(knots)
        factors = np.exp(np.fft.ifft(spectra, norm="forward").real)
        means = factors.mean(axis=1)
        for phase, size in self.peaks:
            means += factors[:, int(phase * count / self.period)] * np.expm1(size) / self.period
        return np.interp(steps, knots, np.log(means))
