"""Long periods, as harmonics whose amplitudes drift slowly.

A state for each wave would cost the square of their number at every step. Here each amplitude is
linear between knots a few cycles apart, and is expanded in cosines over the knots. Those
coefficients are nearly independent, so each can be shrunk by its own variance, and conjugate
gradients find them in a few passes of the filter.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.structural.model import spectrum
from optsmooth.seasonal.structural.pattern import ComplexArray, Pattern, waves
from optsmooth.seasonal.structural.statespace import FilterResult

# The largest table of waves, which limits the harmonics of very long periods, down to the second.
_MOST_CELLS, _LEAST_HARMONICS = 4_000_000, 4
# The variances that a harmonic can have, as multiples of the median variance of its estimate.
_LEVELS = np.append(0.0, 4.0 ** np.arange(-3, 26))
# The Markov chain of those levels from one harmonic to the next. Each level of distance costs this
# factor, and any jump has this weight, since one harmonic can stand out from its neighbours.
_MOVE_DECAY, _ANY_MOVE = 0.25, 0.001
# Patterns tend to end at some harmonic: the weight of a fall to zero, and the factor on leaving it.
_VANISHING, _REAPPEARING = 0.05, 0.1
# The first harmonic's level is geometric with this ratio, which is nearly flat.
_FIRST_LEVEL_RATIO = 0.8
# The spectra of a random walk and of an integrated one fall as these powers of the frequency.
_DRIFT_POWERS = (2, 4)
# Conjugate gradients stop once the χ² left to gain is about this small.
_TOLERANCE, _MOST_ITERATIONS = 1e-3, 200


def _cosines(table: np.ndarray) -> ComplexArray:
    """The discrete cosine transform of type one, down the rows."""
    return np.ascontiguousarray(
        np.fft.fft(np.concatenate([table, table[-2:0:-1]]), axis=0)[: len(table)]
    )


class Harmonics:
    """One long period. Arrays have a row for each cosine and a column for each harmonic."""

    def __init__(self, period: float, harmonics: IntArray, n: int, cycles: float) -> None:
        self.period, self.n = period, n
        self.pieces = max(round(n / (cycles * period)), 1)
        self.spacing = -(-n // self.pieces)
        self.harmonics = harmonics[: max(_MOST_CELLS // self.spacing, _LEAST_HARMONICS)]
        self._table = waves(np.arange(self.spacing), self.harmonics, period).conj().view(float)
        self._phases = waves(np.arange(self.pieces) * self.spacing, self.harmonics, period)
        self._ramp = np.arange(self.spacing) / self.spacing
        self._ends = np.ones((self.pieces + 1, 1))
        self._ends[1:-1] = 0.5
        # The real numbers in each coefficient. The fastest possible wave has no sine.
        self._parts = np.where(2 * self.harmonics == period, 1, 2)
        self.coefficients: ComplexArray = np.zeros((self.pieces + 1, self.harmonics.size), complex)
        self.variances = np.zeros(self.coefficients.shape)
        self.evidence = np.inf

    def _knots(self, coefficients: ComplexArray) -> ComplexArray:
        return _cosines(coefficients * self._ends)

    def values(self, coefficients: ComplexArray) -> FloatArray:
        """The series that these coefficients make."""
        knots = self._knots(coefficients)
        start, rise = (
            (each * self._phases).view(float) @ self._table.T
            for each in (knots[:-1], np.diff(knots, axis=0))
        )
        return (start + rise * self._ramp).ravel()[: self.n]

    def analyse(self, series: FloatArray) -> ComplexArray:
        """The transpose of :meth:`values`."""
        blocks = np.zeros((self.pieces, self.spacing))
        blocks.ravel()[: self.n] = series
        whole, late = (
            (each @ self._table).view(complex) * self._phases.conj()
            for each in (blocks, blocks * self._ramp)
        )
        knots = np.zeros(self.coefficients.shape, complex)
        knots[:-1] = whole - late
        knots[1:] += late
        return self._knots(knots)

    def information(self, filtered: FilterResult) -> FloatArray:
        """About how precisely the data give each coefficient, in units of the model's scale."""
        # The mean square of each cosine, when it is linear between the knots.
        norms = (2 + np.cos(np.linspace(0, np.pi, self.pieces + 1)))[:, None] / 3 * self._ends
        noise = spectrum(filtered.model, 2 * np.pi * self.harmonics / self.period)
        return norms * filtered.nobs / (self._parts * noise)

    def shrinkage(self, filtered: FilterResult, scale: float) -> FloatArray:
        """The share of each coefficient's estimate that is kept."""
        return self.variances / (self.variances + scale / self.information(filtered))

    def df(self, filtered: FilterResult, scale: float) -> float:
        """The degrees of freedom."""
        return float((self.shrinkage(filtered, scale) * self._parts).sum())

    def uncertainty(self, filtered: FilterResult, scale: float) -> FloatArray:
        """The variance of the pattern at each step."""
        left = (
            self.shrinkage(filtered, scale) * scale / self.information(filtered) * self._parts / 2
        )
        each = left.sum(axis=1)
        # cos² is half of 1 + cos of the double angle, which is a cosine over the same knots.
        doubled = np.zeros(self.pieces + 1)
        turn = 2 * np.arange(self.pieces + 1)
        np.add.at(doubled, np.minimum(turn, 2 * self.pieces - turn), each / 2)
        knots = each.sum() / 2 + _cosines(doubled * self._ends[:, 0]).real
        return np.interp(np.arange(self.n) / self.spacing, np.arange(self.pieces + 1), knots)

    def estimate_variances(self, filtered: FilterResult, scale: float) -> None:
        """Estimate the variances, from what the data say of each coefficient on its own."""
        information = self.information(filtered)
        scores = self.analyse(filtered.scores[:, filtered.model.layout.noise])
        squares = np.abs(self.coefficients + scores / information) ** 2
        noise = scale / information
        # The first cosine is the fixed pattern, and the others are its drift.
        self.variances[:1], fixed_gain = _pooled_variances(
            squares[:1], noise[:1], np.ones(1), self._parts
        )
        frequencies = np.arange(1.0, self.pieces + 1)
        drifts = [
            _pooled_variances(squares[1:], noise[1:], frequencies**-power, self._parts)
            for power in _DRIFT_POWERS
        ]
        self.variances[1:], drift_gain = max(drifts, key=lambda drift: drift[1])
        self.evidence = fixed_gain + max(drift_gain, 0.0)

    def pattern(self) -> Pattern:
        """The fitted pattern."""
        return Pattern(self.period, self.harmonics, self._knots(self.coefficients), self.spacing)


def _level_posterior(log_likelihood: FloatArray) -> tuple[FloatArray, float]:
    """The forward-backward algorithm: each harmonic's posterior, and the chain's log likelihood."""
    levels = np.arange(_LEVELS.size)
    transition = _MOVE_DECAY ** np.abs(np.subtract.outer(levels, levels)) + _ANY_MOVE
    transition[1:, 0] += _VANISHING
    transition[0, 1:] *= _REAPPEARING
    transition /= transition.sum(axis=1, keepdims=True)

    tops = log_likelihood.max(axis=1, keepdims=True)
    likelihood, total = np.exp(log_likelihood - tops), float(tops.sum())
    posterior = np.empty(likelihood.shape)
    forward = (1 - _FIRST_LEVEL_RATIO) * _FIRST_LEVEL_RATIO**levels
    for at in range(len(posterior)):
        posterior[at] = forward * likelihood[at]
        predictive = posterior[at].sum()
        posterior[at] /= predictive
        forward = posterior[at] @ transition
        total += np.log(predictive)
    backward = np.ones(levels.size)
    for at in reversed(range(len(posterior))):
        posterior[at] *= backward / (posterior[at] @ backward)
        backward = transition @ (backward * likelihood[at])
        backward /= backward.sum()
    return posterior, float(total)


def _pooled_variances(
    squares: FloatArray, noise: FloatArray, shape: FloatArray, parts: IntArray
) -> tuple[FloatArray, float]:
    """Variances of the form level·shape, and their gain in log likelihood over zero.

    Neighbouring harmonics tend to be alike in size, so the levels form a Markov chain. The
    variances returned give the shrinkage that averaging over that chain does.
    """
    signal = (_LEVELS * np.median(noise[0]))[:, None, None] * shape[:, None]
    kept = signal / (signal + noise)
    log_ratios = 0.5 * (kept * squares / noise - parts * np.log1p(signal / noise))
    posterior, gain = _level_posterior(log_ratios.sum(axis=1).T)
    share = np.einsum("kl,ljk->jk", posterior, kept)
    rest = np.einsum("kl,ljk->jk", posterior, noise / (signal + noise))
    return noise * share / rest, gain


def solve_harmonics(filtered: FilterResult, sets: list[Harmonics], scale: float) -> FloatArray:
    """Move the coefficients to their best values, and return the series that they make.

    ``filtered`` is of the data less the harmonics as they stand. Scaling each coefficient by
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
