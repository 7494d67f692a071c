"""Parts of a pattern that are subtracted from the data, and are not states of the model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.pattern import ComplexArray
from optsmooth.seasonal.structural.model import spectrum
from optsmooth.seasonal.structural.statespace import FilterResult

# Conjugate gradients stop once the χ² left to gain is about this small.
_TOLERANCE, _MOST_ITERATIONS = 1e-3, 200


class Expansion(ABC):
    """A sum of a period's harmonics, each times some slow envelopes.

    Arrays have a row for each envelope and a column for each harmonic. The real and the imaginary
    part of each coefficient have a normal prior, whose variance is in ``variances``.

    Attributes
    ----------
    parts : numpy.ndarray
        The real numbers in each harmonic's coefficient. The fastest possible wave has no sine.
    evidence : float
        The gain in log likelihood from those variances, over none.
    """

    def __init__(self, period: float, harmonics: IntArray, envelopes: int) -> None:
        self.period, self.harmonics = period, harmonics
        self.parts = np.where(2 * harmonics == period, 1, 2)
        self.coefficients: ComplexArray = np.zeros((envelopes, harmonics.size), complex)
        self.variances = np.zeros(self.coefficients.shape)
        self.evidence = np.inf

    @abstractmethod
    def values(self, coefficients: ComplexArray) -> FloatArray:
        """The series that these coefficients make."""

    @abstractmethod
    def analyse(self, series: FloatArray) -> ComplexArray:
        """The transpose of :meth:`values`."""

    @abstractmethod
    def information(self, filtered: FilterResult) -> FloatArray:
        """About how precisely the data give each coefficient, in units of the model's scale."""

    @abstractmethod
    def estimate_variances(self, filtered: FilterResult, scale: float) -> None:
        """Estimate the variances, from what the data say of each coefficient on its own."""

    @abstractmethod
    def uncertainty(self, filtered: FilterResult, scale: float) -> FloatArray:
        """The variance of the series at each step."""

    def noise(self, filtered: FilterResult) -> FloatArray:
        """The spectrum of all that is not seasonal, at each harmonic."""
        return spectrum(filtered.model, 2 * np.pi * self.harmonics / self.period)

    def mean_square(self, amplitudes: ComplexArray) -> float:
        """That of the waves with these amplitudes."""
        return float((np.abs(amplitudes) ** 2 / self.parts).sum())

    def shrinkage(self, filtered: FilterResult, scale: float) -> FloatArray:
        """The share of each coefficient's estimate that is kept."""
        return self.variances / (self.variances + scale / self.information(filtered))

    def df(self, filtered: FilterResult, scale: float) -> float:
        """The degrees of freedom."""
        return float((self.shrinkage(filtered, scale) * self.parts).sum())

    def envelope_errors(self, filtered: FilterResult, scale: float) -> FloatArray:
        """The variance that each envelope's coefficients give the series, where it is one."""
        posterior = self.shrinkage(filtered, scale) * scale / self.information(filtered)
        return (posterior * self.parts / 2).sum(axis=1)


def solve_expansions(filtered: FilterResult, sets: Sequence[Expansion], scale: float) -> FloatArray:
    """Move the coefficients to their best values, and return the series that they make.

    ``filtered`` is of the data less the expansions as they stand. Scaling each coefficient by
    its posterior deviation makes the system nearly the identity.
    """
    shrinkage = [each.shrinkage(filtered, scale) for each in sets]
    deviations = [
        np.sqrt(kept / each.information(filtered))
        for kept, each in zip(shrinkage, sets, strict=True)
    ]
    root = np.concatenate([each.ravel() for each in deviations])
    root = np.maximum(root, 1e-9 * root.max())
    prior = 1 - np.concatenate([each.ravel() for each in shrinkage])
    cuts = np.cumsum([each.coefficients.size for each in sets])[:-1]

    def split(vector: ComplexArray) -> list[ComplexArray]:
        parts = np.split(vector * root, cuts)
        return [
            part.reshape(each.coefficients.shape) for part, each in zip(parts, sets, strict=True)
        ]

    def series(vector: ComplexArray) -> FloatArray:
        return np.sum(
            [each.values(part) for each, part in zip(sets, split(vector), strict=True)], axis=0
        )

    def analyse(weighted: FloatArray) -> ComplexArray:
        return root * np.concatenate([each.analyse(weighted).ravel() for each in sets])

    point = np.concatenate([each.coefficients.ravel() for each in sets]) / root
    residual = analyse(filtered.scores[:, filtered.model.layout.noise]) - prior * point
    direction, size = residual, np.vdot(residual, residual).real
    for _ in range(_MOST_ITERATIONS):
        if size < _TOLERANCE * scale:
            break
        image = analyse(filtered.solve(series(direction))) + prior * direction
        step = size / np.vdot(direction, image).real
        point, residual = point + step * direction, residual - step * image
        size, before = np.vdot(residual, residual).real, size
        direction = residual + size / before * direction
    for each, part in zip(sets, split(point), strict=True):
        each.coefficients = part
    return series(point)
