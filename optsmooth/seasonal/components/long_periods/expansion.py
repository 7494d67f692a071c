"""Parts of a pattern that are subtracted from the data, and are not states of the model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.pattern import ComplexArray
from optsmooth.statespace.filtering import FilterResult

# Conjugate gradients stop once the χ² left to gain is about this small.
_TOLERANCE, _MOST_ITERATIONS = 1e-3, 200


@dataclass(frozen=True, eq=False)
class Expansion(ABC):
    """A sum of a period's harmonics, each times some slow envelopes.

    Arrays have a row for each envelope and a column for each harmonic. The real and the imaginary
    part of each coefficient have a normal prior, whose variance is in ``variances``.

    Attributes
    ----------
    n : int
        The steps in the series.
    evidence : float
        The gain in log likelihood from those variances, over none.
    """

    period: float
    harmonics: IntArray
    n: int
    coefficients: ComplexArray
    variances: FloatArray
    evidence: float = field(default=np.inf, kw_only=True)

    @cached_property
    def parts(self) -> IntArray:
        """The real numbers in each coefficient. The fastest possible wave has no sine."""
        return np.where(2 * self.harmonics == self.period, 1, 2)

    @abstractmethod
    def values(self, coefficients: ComplexArray) -> FloatArray:
        """The series that these coefficients make."""

    @abstractmethod
    def analyse(self, series: FloatArray) -> ComplexArray:
        """The transpose of :meth:`values`."""

    @abstractmethod
    def information(self, filtered: FilterResult) -> FloatArray:
        """About how precisely the data give each coefficient, in units of σ²."""

    @abstractmethod
    def estimated(self, filtered: FilterResult, sigma2: float, drift: Expansion | None) -> Self:
        """With the variances that the data suggest, for each coefficient on its own.

        ``drift`` is the pattern of the same period, unless that is a short one.
        """

    @abstractmethod
    def uncertainty(self, filtered: FilterResult, sigma2: float) -> FloatArray:
        """The variance of the series at each step."""

    def noise(self, filtered: FilterResult) -> FloatArray:
        """The spectrum of all that is not seasonal, at each harmonic."""
        return filtered.model.spectrum(2 * np.pi * self.harmonics / self.period)

    def mean_square(self) -> float:
        """That of the waves under the first envelope."""
        return float((np.abs(self.coefficients[0]) ** 2 / self.parts).sum())

    def shrinkage(self, filtered: FilterResult, sigma2: float) -> FloatArray:
        """The share of each coefficient's estimate that is kept."""
        return self.variances / (self.variances + sigma2 / self.information(filtered))

    def df(self, filtered: FilterResult, sigma2: float) -> float:
        """The degrees of freedom."""
        return float((self.shrinkage(filtered, sigma2) * self.parts).sum())

    def envelope_errors(self, filtered: FilterResult, sigma2: float) -> FloatArray:
        """The variance that each envelope's coefficients give the series, where it is one."""
        posterior = self.shrinkage(filtered, sigma2) * sigma2 / self.information(filtered)
        return (posterior * self.parts / 2).sum(axis=1)


def no_estimates(envelopes: int, harmonics: IntArray) -> tuple[ComplexArray, FloatArray]:
    """Coefficients and variances that are all zero."""
    shape = envelopes, harmonics.size
    return np.zeros(shape, complex), np.zeros(shape)


def solve_expansions(
    filtered: FilterResult, sets: Sequence[Expansion], sigma2: float
) -> tuple[tuple[Expansion, ...], FloatArray]:
    """The expansions with their best coefficients, and the series that they make.

    ``filtered`` is of the data less the expansions as they stand. Scaling each coefficient by
    its posterior deviation makes the system nearly the identity.
    """
    shrinkage = [each.shrinkage(filtered, sigma2) for each in sets]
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
        if size < _TOLERANCE * sigma2:
            break
        image = analyse(filtered.solve(series(direction))) + prior * direction
        step = size / np.vdot(direction, image).real
        point, residual = point + step * direction, residual - step * image
        size, before = np.vdot(residual, residual).real, size
        direction = residual + size / before * direction
    pairs = zip(sets, split(point), strict=True)
    return tuple(replace(each, coefficients=part) for each, part in pairs), series(point)
