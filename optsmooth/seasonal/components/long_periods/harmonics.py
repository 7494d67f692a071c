"""Long periods, as harmonics whose amplitudes drift slowly.

A state for each wave would cost the square of their number at every step. Here each amplitude is
linear between knots a few cycles apart, and is expanded in cosines over the knots. Those
coefficients are nearly independent, so each can be shrunk by its own variance, and conjugate
gradients find them in a few passes of the filter.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.components.long_periods.expansion import Expansion, no_estimates
from optsmooth.seasonal.components.long_periods.priors import pooled_variances
from optsmooth.seasonal.fitted.pattern import ComplexArray, Pattern, waves
from optsmooth.statespace.filtering import FilterResult

# The steps between knots are cut into blocks of at most this many, whose table stays in the cache.
_LONGEST_BLOCK = 128
# The cycles between the knots of a long period. The longest has few cycles in which to change.
_KNOT_CYCLES, _KNOT_CYCLES_OF_LONGEST = 4, 2
# What is shrunk from the first few harmonics would show in the trend, cycle after cycle. So their
# variances fall no faster than the square of the frequency, as those of a pattern with corners do.
SLOW_HARMONICS = 4
# In few cycles, drift would be whatever differs between the first and the last. So its deviation
# grows from nothing to the whole between these numbers of cycles, which are counted in twelfths.
_CYCLES_TO_DRIFT = (3.0, 4.5)
# The noise is measured at up to this many frequencies for each harmonic, in a transform that is
# padded this many times over.
_MOST_BETWEEN, _PADDING = 8, 4
# Those are averaged over this width in log frequency, in which the model counts as this many more.
_BANDWIDTH, _MODEL_WEIGHT = 0.7, 0.3
# The spectra of a random walk and of an integrated one fall as these powers of the frequency.
_DRIFT_POWERS = (2, 4)
# Drift may instead fade, as the mark of the weather does, over one of these numbers of knots. To be
# told from a walk, the sample must be this many times as long.
_MEMORIES, _MEMORIES_TO_SEE = (1, 3, 9), 10


def _cosines(table: np.ndarray) -> ComplexArray:
    """The discrete cosine transform of type one, down the rows."""
    return np.ascontiguousarray(
        np.fft.fft(np.concatenate([table, table[-2:0:-1]]), axis=0)[: len(table)]
    )


@dataclass(frozen=True, eq=False)
class Harmonics(Expansion):
    """One long period. Arrays have a row for each cosine and a column for each harmonic.

    Attributes
    ----------
    spacing : int
        The steps between two knots. They are cut into blocks.
    phases, table : numpy.ndarray
        Each wave is its phase at the start of a block times one table. The second half of the
        table is for the rise of its amplitude within the block.
    memory : float
        The steps in which drift fades, or zero if it lasts.
    """

    is_longest: bool
    spacing: int
    phases: ComplexArray
    table: FloatArray
    memory: float = 0.0

    @classmethod
    def of(cls, period: float, harmonics: IntArray, n: int, is_longest: bool) -> Harmonics:
        """The expansion of these harmonics over n steps, with nothing estimated."""
        cycles = _KNOT_CYCLES_OF_LONGEST if is_longest else _KNOT_CYCLES
        pieces = max(round(n / (cycles * period)), 1)
        blocks = math.ceil(n / pieces / _LONGEST_BLOCK)
        length = math.ceil(n / pieces / blocks)
        spacing = blocks * length
        table = waves(np.arange(length), harmonics, period).conj().view(float)
        table = np.hstack([table, table * np.arange(length)[:, None] / spacing])
        starts = np.arange(pieces * blocks) * length
        phases = waves(starts, harmonics, period).reshape(pieces, blocks, -1)
        estimates = no_estimates(pieces + 1, harmonics)
        return cls(period, harmonics, n, *estimates, is_longest, spacing, phases, table)

    @property
    def pieces(self) -> int:
        """The stretches between the knots."""
        return len(self.phases)

    @cached_property
    def _places(self) -> FloatArray:
        """How far each block starts along its stretch."""
        blocks = self.phases.shape[1]
        return np.arange(blocks)[:, None] / blocks

    @cached_property
    def _ends(self) -> FloatArray:
        """The weight of each cosine, which makes the transform its own transpose."""
        return np.concatenate([[1.0], np.full(self.pieces - 1, 0.5), [1.0]])[:, None]

    def _knots(self, coefficients: ComplexArray) -> ComplexArray:
        return _cosines(coefficients * self._ends)

    def values(self, coefficients: ComplexArray) -> FloatArray:
        """The series that these coefficients make."""
        knots = self._knots(coefficients)
        rise = np.diff(knots, axis=0)[:, None] * self.phases
        start = knots[:-1, None] * self.phases + rise * self._places
        rows = np.concatenate([start, rise], axis=2).reshape(-1, 2 * self.harmonics.size)
        return (rows.view(float) @ self.table.T).ravel()[: self.n]

    def drift(self) -> FloatArray:
        """The series less its fixed pattern."""
        return self.values(self.coefficients * (np.arange(self.pieces + 1) > 0)[:, None])

    def analyse(self, series: FloatArray) -> ComplexArray:
        """The transpose of :meth:`values`."""
        blocks = np.pad(series, (0, self.pieces * self.spacing - self.n))
        sums = (blocks.reshape(-1, len(self.table)) @ self.table).view(complex)
        start, rise = np.split(sums.reshape(*self.phases.shape[:2], -1), 2, axis=2)
        whole = (start * self.phases.conj()).sum(axis=1)
        late = ((start * self._places + rise) * self.phases.conj()).sum(axis=1)
        knots = np.zeros(self.coefficients.shape, complex)
        knots[:-1] = whole - late
        knots[1:] += late
        return self._knots(knots)

    def information(self, filtered: FilterResult) -> FloatArray:
        """About how precisely the data give each coefficient, in units of σ²."""
        return self._norms * filtered.nobs / (self.parts * self.noise(filtered))

    @property
    def _norms(self) -> FloatArray:
        """The mean square of each cosine, when it is linear between the knots."""
        return (2 + np.cos(np.linspace(0, np.pi, self.pieces + 1)))[:, None] / 3 * self._ends

    def overlaps(self, envelopes: FloatArray) -> FloatArray:
        """The mean product of each column of ``envelopes`` with each cosine, over its root norm."""
        padded = np.pad(envelopes, ((0, self.pieces * self.spacing - self.n), (0, 0)))
        blocks = padded.reshape(self.pieces, self.spacing, -1)
        late = np.arange(self.spacing) / self.spacing @ blocks
        knots = np.zeros((self.pieces + 1, envelopes.shape[1]), complex)
        knots[:-1] = blocks.sum(axis=1) - late
        knots[1:] += late
        return (self._knots(knots).real / np.sqrt(self._norms)).T / self.n

    def uncertainty(self, filtered: FilterResult, sigma2: float) -> FloatArray:
        """The variance of the pattern at each step."""
        each = self.envelope_errors(filtered, sigma2)
        # cos² is half of 1 + cos of the double angle, which is a cosine over the same knots.
        doubled = np.zeros(self.pieces + 1)
        turn = 2 * np.arange(self.pieces + 1)
        np.add.at(doubled, np.minimum(turn, 2 * self.pieces - turn), each / 2)
        knots = each.sum() / 2 + _cosines(doubled * self._ends[:, 0]).real
        return np.interp(np.arange(self.n) / self.spacing, np.arange(self.pieces + 1), knots)

    def _noise_share(self, filtered: FilterResult, sigma2: float) -> FloatArray:
        """The noise that the data have between the harmonics, as a share of the model's.

        The model's spectrum is fitted mostly to quick movements. It may take weather for a random
        walk, which would explain any slow wave, although the wave is much the same each year.
        """
        scores = filtered.scores[:, filtered.model.layout.noise]
        if self.variances[1:].any():
            scores = scores + filtered.solve(self.drift())
        cycles = int(np.clip(round(self.n / self.period), 2, _MOST_BETWEEN))
        between = np.add.outer(
            np.arange(self.harmonics.max()), np.arange(1, cycles) / cycles
        ).ravel()
        # Under half a wave a cycle, the level and the slope have taken too much.
        between = between[between >= 0.5]
        padded = 1 << (_PADDING * self.n).bit_length()
        bins = np.rint(between * padded / self.period).astype(int)
        periodogram = np.abs(np.fft.rfft(scores, padded)[bins]) ** 2 / filtered.nobs
        ratios = periodogram * filtered.model.spectrum(2 * np.pi * between / self.period) / sigma2
        weights = np.exp(-0.5 * (np.log(between / self.harmonics[:, None]) / _BANDWIDTH) ** 2)
        shares = (weights @ ratios + _MODEL_WEIGHT) / (weights.sum(axis=1) + _MODEL_WEIGHT)
        return np.minimum(shares, 1.0)

    def _drift_spectra(self) -> list[tuple[FloatArray, float]]:
        """The variances of the cosines in each kind of drift, and the steps in which it fades."""
        orders = np.arange(1.0, self.pieces + 1)
        spectra = [(orders**-power, 0.0) for power in _DRIFT_POWERS]
        for knots in _MEMORIES:
            if self.pieces > _MEMORIES_TO_SEE * knots:
                shape = 1 / (1 + (np.pi * knots * orders / self.pieces) ** 2)
                spectra.append((shape, float(knots * self.spacing)))
        return spectra

    def estimated(self, filtered: FilterResult, sigma2: float, drift: Expansion | None) -> Self:
        information = self.information(filtered)
        scores = self.analyse(filtered.scores[:, filtered.model.layout.noise])
        squares = np.abs(self.coefficients + scores / information) ** 2
        noise = sigma2 / information
        # The first cosine is the fixed pattern, and the others are its drift.
        share = self._noise_share(filtered, sigma2) if self.is_longest else 1.0
        fixed, fixed_gain = pooled_variances(squares[:1], share * noise[:1], np.ones(1), self.parts)
        if self.is_longest:
            slow = self.harmonics <= SLOW_HARMONICS
            fixed = np.maximum(fixed, slow * fixed.max() / self.harmonics**2)
        # The solver believes the model's noise, so the same shrinkage takes a larger variance.
        variances = np.vstack([fixed / share, self.variances[1:]])
        twelfths = np.flatnonzero(filtered.observed) * 12 // self.period
        cycles = (np.count_nonzero(np.diff(twelfths)) + 1) / 12
        if not (allowed := np.interp(cycles, _CYCLES_TO_DRIFT, (0.0, 1.0))):
            return replace(self, variances=variances, evidence=fixed_gain)
        drifts = [
            (*pooled_variances(squares[1:], noise[1:], shape, self.parts), memory)
            for shape, memory in self._drift_spectra()
        ]
        variances[1:], drift_gain, memory = max(drifts, key=lambda each: each[1])
        variances[1:] *= allowed**2
        evidence = fixed_gain + allowed * max(drift_gain, 0.0)
        return replace(self, variances=variances, evidence=evidence, memory=memory)

    def with_variance(self, variance: float, rows: int | slice, count: int | None = None) -> Self:
        """With this variance for some ``rows`` of the first ``count`` harmonics."""
        variances = self.variances.copy()
        variances[rows, :count] = variance
        return replace(self, variances=variances)

    def pattern(self) -> Pattern:
        """The fitted pattern."""
        knots = self._knots(self.coefficients)
        return Pattern(self.period, self.harmonics, knots, self.spacing, self.memory)
