"""Changes of known form in a cycle: with the time of year, or once and for all at a break.

Drift could follow either, but would blur the one and not project the other. So each coefficient is
judged by what the data say of it beyond the drift.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.pattern import ComplexArray, Pattern, waves, yearly_envelopes
from optsmooth.seasonal.structural.expansion import Expansion
from optsmooth.seasonal.structural.harmonics import Harmonics
from optsmooth.seasonal.structural.pooling import pooled_variances
from optsmooth.seasonal.structural.statespace import FilterResult

# The year's harmonics in an amplitude. This many can follow a term or a holiday season.
_YEARLY_HARMONICS = 12
# Their variances fall as one of these powers: the first for sudden changes, the last for a sine.
_DECAY_POWERS = (1, 2, 4)
# The drift's share of an envelope is approximate, so it is taken to leave at least this much.
_LEAST_SHARE = 1e-3


class Enveloped(Expansion):
    """Harmonics times given ``envelopes``, a column each, beside the ``drifting`` pattern."""

    def __init__(
        self, period: float, harmonics: IntArray, envelopes: FloatArray, drifting: Harmonics | None
    ) -> None:
        super().__init__(period, harmonics, envelopes.shape[1])
        self.n, self.drifting = len(envelopes), drifting
        self._norms = np.mean(envelopes**2, axis=0)[:, None]
        self._overlaps = None if drifting is None else drifting.overlaps(envelopes)
        # Waves of a whole period repeat, so the steps are folded into cycles.
        length = int(period) if float(period).is_integer() else self.n
        self._waves = waves(np.arange(length), harmonics, period).conj().view(float)
        padded = np.pad(envelopes, ((0, -self.n % length), (0, 0)))
        self._envelopes = padded.reshape(-1, length, envelopes.shape[1]).transpose(1, 0, 2).copy()

    def values(self, coefficients: ComplexArray) -> FloatArray:
        """The series that these coefficients make."""
        shapes = self._waves @ coefficients.view(float).T
        return (self._envelopes @ shapes[:, :, None]).T.ravel()[: self.n]

    def analyse(self, series: FloatArray) -> ComplexArray:
        """The transpose of :meth:`values`."""
        length = len(self._waves)
        folded = np.pad(series, (0, -self.n % length)).reshape(-1, length).T.copy()
        shapes = (folded[:, None, :] @ self._envelopes)[:, 0]
        return (shapes.T @ self._waves).view(complex)

    def information(self, filtered: FilterResult) -> FloatArray:
        """About how precisely the data give each coefficient, in units of the model's scale."""
        return self._norms * filtered.nobs / (self.parts * self.noise(filtered))

    def uncertainty(self, filtered: FilterResult, scale: float) -> FloatArray:
        """The variance of the series at each step."""
        return (self._envelopes**2 @ self.envelope_errors(filtered, scale)).T.ravel()[: self.n]

    def _own_estimates(self, filtered: FilterResult, scale: float) -> tuple[FloatArray, FloatArray]:
        """The square of each coefficient without shrinkage, and its variance, given the drift's."""
        information = self.information(filtered)
        if self.drifting is not None and self._overlaps is not None:
            followed = self._overlaps**2 @ self.drifting.shrinkage(filtered, scale) / self._norms
            information = information * np.maximum(1 - followed, _LEAST_SHARE)
        scores = self.analyse(filtered.scores[:, filtered.model.layout.noise])
        return np.abs(self.coefficients + scores / information) ** 2, scale / information


class Modulation(Enveloped):
    """The yearly change in a shorter period, as a power grid's day changes with the daylight.

    ``drift`` is the period's harmonics, or if it is short, the places of its cosines in the waves.
    """

    def __init__(
        self, period: float, harmonics: IntArray, n: int, year: float, drift: Harmonics | IntArray
    ) -> None:
        envelopes = yearly_envelopes(np.arange(n), _YEARLY_HARMONICS, year)
        super().__init__(
            period, harmonics, envelopes, drift if isinstance(drift, Harmonics) else None
        )
        self.year, self._states = year, None if isinstance(drift, Harmonics) else drift
        self._orders = np.repeat(np.arange(1.0, _YEARLY_HARMONICS + 1), 2)

    def noise(self, filtered: FilterResult) -> FloatArray:
        """The spectrum beside each harmonic, with that of the waves that are states."""
        noise = super().noise(filtered)
        if self._states is None:
            return noise
        model = filtered.model
        variance = np.exp(model.log_variances) @ model.loadings
        walk = variance[model.layout.wave][self._states]
        slope = variance[model.layout.wave_slope][self._states]
        angles = 2 * np.pi * self._orders[:, None] / self.year
        return noise + (walk / angles**2 + slope / angles**4) / self.parts

    def estimate_variances(self, filtered: FilterResult, scale: float) -> None:
        """Estimate the variances, from what the data say of each coefficient on its own."""
        squares, noise = self._own_estimates(filtered, scale)
        rivals = [
            pooled_variances(squares, noise, self._orders**-power, self.parts)
            for power in _DECAY_POWERS
        ]
        self.variances, self.evidence = max(rivals, key=lambda rival: rival[1])
        if self.evidence < 0:
            self.variances[:] = 0.0

    def added_to(self, pattern: Pattern) -> Pattern:
        """The pattern with this change."""
        if not self.variances.any():
            return pattern
        return replace(pattern, year=self.year, yearly=self.coefficients)


class Jump(Enveloped):
    """A lasting change in a long period's pattern, from a ``step`` on."""

    def __init__(self, drifting: Harmonics, step: int) -> None:
        # The envelope is centred, so that it leaves the mean pattern alone.
        self.step, self._mean = step, 1 - step / drifting.n
        envelope = (np.arange(drifting.n)[:, None] >= step).astype(float) - self._mean
        super().__init__(drifting.period, drifting.harmonics, envelope, drifting)

    def estimate_variances(self, filtered: FilterResult, scale: float) -> None:
        """Estimate the variances, from what the data say of each coefficient on its own."""
        squares, noise = self._own_estimates(filtered, scale)
        self.variances, self.evidence = pooled_variances(squares, noise, np.ones(1), self.parts)

    def chi_square(self, filtered: FilterResult, scale: float) -> float:
        """That of the change, in the harmonics that take part in it."""
        squares, noise = self._own_estimates(filtered, scale)
        return float((self.shrinkage(filtered, scale) * squares / noise).sum())

    def added_to(self, pattern: Pattern) -> Pattern:
        """The pattern with this change."""
        return replace(
            pattern,
            amplitudes=pattern.amplitudes - self._mean * self.coefficients,
            breaks=(*pattern.breaks, (self.step, self.coefficients[0])),
        )
