"""Changes of known form in a cycle: with the time of year, or once and for all at a break.

Drift could follow either, but would blur the one and not project the other. So each coefficient is
judged by what the data say of it beyond the drift.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.components.long_periods.expansion import Expansion, no_estimates
from optsmooth.seasonal.components.long_periods.harmonics import Harmonics
from optsmooth.seasonal.components.long_periods.priors import pooled_variances
from optsmooth.seasonal.fitted.pattern import ComplexArray, Pattern, waves, yearly_envelopes
from optsmooth.statespace.filtering import FilterResult

# The year's harmonics in an amplitude. This many can follow a term or a holiday season.
_YEARLY_HARMONICS = 12
_ORDERS = np.repeat(np.arange(1.0, _YEARLY_HARMONICS + 1), 2)
# Their variances fall as one of these powers: the first for sudden changes, the last for a sine.
_DECAY_POWERS = (1, 2, 4)
# The drift's share of an envelope is approximate, so it is taken to leave at least this much.
_LEAST_SHARE = 1e-3


class _Basis(NamedTuple):
    """Waves and envelopes, with the steps folded into cycles if the period is whole.

    ``norms`` are the envelopes' mean squares, and ``overlaps`` their products with those of a long
    period's drift.
    """

    waves: FloatArray
    envelopes: FloatArray
    norms: FloatArray
    overlaps: FloatArray | None

    @classmethod
    def of(
        cls, period: float, harmonics: IntArray, envelopes: FloatArray, drift: Harmonics | None
    ) -> _Basis:
        n, count = envelopes.shape
        length = int(period) if float(period).is_integer() else n
        padded = np.pad(envelopes, ((0, -n % length), (0, 0)))
        return cls(
            waves=waves(np.arange(length), harmonics, period).conj().view(float),
            envelopes=padded.reshape(-1, length, count).transpose(1, 0, 2).copy(),
            norms=np.mean(envelopes**2, axis=0)[:, None],
            overlaps=None if drift is None else drift.overlaps(envelopes),
        )


@dataclass(frozen=True, eq=False)
class Enveloped(Expansion):
    """Harmonics times given envelopes, beside the drifting pattern of their period."""

    basis: _Basis

    @abstractmethod
    def added_to(self, pattern: Pattern) -> Pattern:
        """The pattern of its period, with this change."""

    def values(self, coefficients: ComplexArray) -> FloatArray:
        """The series that these coefficients make."""
        shapes = self.basis.waves @ coefficients.view(float).T
        return (self.basis.envelopes @ shapes[:, :, None]).T.ravel()[: self.n]

    def analyse(self, series: FloatArray) -> ComplexArray:
        """The transpose of :meth:`values`."""
        length = len(self.basis.waves)
        folded = np.pad(series, (0, -self.n % length)).reshape(-1, length).T.copy()
        shapes = (folded[:, None, :] @ self.basis.envelopes)[:, 0]
        return (shapes.T @ self.basis.waves).view(complex)

    def information(self, filtered: FilterResult) -> FloatArray:
        """About how precisely the data give each coefficient, in units of σ²."""
        return self.basis.norms * filtered.nobs / (self.parts * self.noise(filtered))

    def uncertainty(self, filtered: FilterResult, sigma2: float) -> FloatArray:
        """The variance of the series at each step."""
        return (self.basis.envelopes**2 @ self.envelope_errors(filtered, sigma2)).T.ravel()[
            : self.n
        ]

    def _own_estimates(
        self, filtered: FilterResult, sigma2: float, drift: Expansion | None
    ) -> tuple[FloatArray, FloatArray]:
        """The square of each coefficient without shrinkage, and its variance, given the drift's."""
        information, overlaps = self.information(filtered), self.basis.overlaps
        if drift is not None and overlaps is not None:
            followed = overlaps**2 @ drift.shrinkage(filtered, sigma2) / self.basis.norms
            information = information * np.maximum(1 - followed, _LEAST_SHARE)
        scores = self.analyse(filtered.scores[:, filtered.model.layout.noise])
        return np.abs(self.coefficients + scores / information) ** 2, sigma2 / information


@dataclass(frozen=True, eq=False)
class Modulation(Enveloped):
    """The change in a shorter period over a ``year``, as a power grid's day follows the daylight.

    If the period is short, ``cosines`` has the places of its cosines among the waves.
    """

    year: float
    cosines: IntArray | None

    @classmethod
    def of(
        cls, period: float, harmonics: IntArray, n: int, year: float, drift: Harmonics | IntArray
    ) -> Modulation:
        """That of a long period's harmonics, or of the waves with these places of their cosines."""
        long, cosines = (drift, None) if isinstance(drift, Harmonics) else (None, drift)
        envelopes = yearly_envelopes(np.arange(n), _YEARLY_HARMONICS, year)
        basis = _Basis.of(period, harmonics, envelopes, long)
        estimates = no_estimates(_ORDERS.size, harmonics)
        return cls(period, harmonics, n, *estimates, basis, year, cosines)

    def noise(self, filtered: FilterResult) -> FloatArray:
        """The spectrum beside each harmonic, with that of the waves that are states."""
        noise = super().noise(filtered)
        if self.cosines is None:
            return noise
        layout, variance = filtered.model.layout, filtered.model.usual_variances()
        walk = variance[layout["waves"]][self.cosines]
        slope = variance[layout["wave_slopes"]][self.cosines]
        angles = 2 * np.pi * _ORDERS[:, None] / self.year
        return noise + (walk / angles**2 + slope / angles**4) / self.parts

    def estimated(self, filtered: FilterResult, sigma2: float, drift: Expansion | None) -> Self:
        squares, noise = self._own_estimates(filtered, sigma2, drift)
        rivals = [
            pooled_variances(squares, noise, _ORDERS**-power, self.parts) for power in _DECAY_POWERS
        ]
        variances, evidence = max(rivals, key=lambda rival: rival[1])
        return replace(self, variances=variances * (evidence >= 0), evidence=evidence)

    def added_to(self, pattern: Pattern) -> Pattern:
        if not self.variances.any():
            return pattern
        return replace(pattern, year=self.year, yearly=self.coefficients)


@dataclass(frozen=True, eq=False)
class Jump(Enveloped):
    """A lasting change in a long period's pattern, from a ``step`` on."""

    step: int

    @classmethod
    def of(cls, drift: Harmonics, step: int) -> Jump:
        """That of a pattern. Its envelope is centred, so that it leaves the mean pattern alone."""
        period, harmonics, n = drift.period, drift.harmonics, drift.n
        envelope = (np.arange(n)[:, None] >= step).astype(float) - (1 - step / n)
        basis = _Basis.of(period, harmonics, envelope, drift)
        return cls(period, harmonics, n, *no_estimates(1, harmonics), basis, step)

    def estimated(self, filtered: FilterResult, sigma2: float, drift: Expansion | None) -> Self:
        squares, noise = self._own_estimates(filtered, sigma2, drift)
        variances, evidence = pooled_variances(squares, noise, np.ones(1), self.parts)
        return replace(self, variances=variances, evidence=evidence)

    def chi_square(self, filtered: FilterResult, sigma2: float, drift: Expansion | None) -> float:
        """That of the change, in the harmonics that take part in it."""
        squares, noise = self._own_estimates(filtered, sigma2, drift)
        return float((self.shrinkage(filtered, sigma2) * squares / noise).sum())

    def added_to(self, pattern: Pattern) -> Pattern:
        return replace(
            pattern,
            amplitudes=pattern.amplitudes - (1 - self.step / self.n) * self.coefficients,
            breaks=(*pattern.breaks, (self.step, self.coefficients[0])),
        )
