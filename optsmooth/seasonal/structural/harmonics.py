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
from optsmooth.seasonal.structural.statespace import Pass

# The largest table of waves, which limits the harmonics of very long periods.
_MOST_CELLS = 4_000_000
# The variances that a harmonic can have, as multiples of the median variance of its estimate.
_LEVELS = np.append(0.0, 4.0 ** np.arange(-3, 26))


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
        self.harmonics = harmonics[: max(_MOST_CELLS // self.spacing, 4)]
        self._table = waves(np.arange(self.spacing), self.harmonics, period).conj().view(float)
        self._phases = waves(np.arange(self.pieces) * self.spacing, self.harmonics, period)
        self._ramp = np.arange(self.spacing) / self.spacing
        self._ends = np.ones((self.pieces + 1, 1))
        self._ends[1:-1] = 0.5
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

    def information(self, fit: Pass) -> FloatArray:
        """About how precisely the data give each coefficient, in units of the fit's scale."""
        norms = (2 + np.cos(np.linspace(0, np.pi, self.pieces + 1)))[:, None] / 3 * self._ends
        noise = spectrum(fit.model, 2 * np.pi * self.harmonics / self.period)
        return norms * fit.seen.sum() / (self._parts * noise)

    def shrinkage(self, fit: Pass, scale: float) -> FloatArray:
        """The share of each coefficient's estimate that is kept."""
        return self.variances / (self.variances + scale / self.information(fit))

    def df(self, fit: Pass, scale: float) -> float:
        """The degrees of freedom."""
        return float((self.shrinkage(fit, scale) * self._parts).sum())

    def uncertainty(self, fit: Pass, scale: float) -> FloatArray:
        """The variance of the pattern at each step."""
        left = self.shrinkage(fit, scale) * scale / self.information(fit) * self._parts / 2
        each = left.sum(axis=1)
        # cos² is half of 1 + cos of the double angle, which is a cosine over the same knots.
        doubled = np.zeros(self.pieces + 1)
        turn = 2 * np.arange(self.pieces + 1)
        np.add.at(doubled, np.minimum(turn, 2 * self.pieces - turn), each / 2)
        knots = each.sum() / 2 + _cosines(doubled * self._ends[:, 0]).real
        return np.interp(np.arange(self.n) / self.spacing, np.arange(self.pieces + 1), knots)

    def learn(self, fit: Pass, scale: float) -> None:
        """Estimate the variances, from what the data say of each coefficient on its own."""
        information = self.information(fit)
        alone = (
            self.coefficients + self.analyse(fit.scores[:, fit.model.layout.noise]) / information
        )
        squares, noise = np.abs(alone) ** 2, scale / information
        self.variances[:1], self.evidence = _chain(squares[:1], noise[:1], np.ones(1), self._parts)
        speeds = np.arange(1.0, self.pieces + 1)
        drifts = [_chain(squares[1:], noise[1:], speeds**-power, self._parts) for power in (2, 4)]
        self.variances[1:], gain = max(drifts, key=lambda drift: drift[1])
        self.evidence += max(gain, 0.0)

    def pattern(self) -> Pattern:
        """The fitted pattern."""
        return Pattern(self.period, self.harmonics, self._knots(self.coefficients), self.spacing)


def _chain(
    squares: FloatArray, noise: FloatArray, shape: FloatArray, parts: IntArray
) -> tuple[FloatArray, float]:
    """Variances of the form level·shape, and their gain in log likelihood over zero.

    Neighbouring harmonics tend to be alike in size, so the levels form a Markov chain. The
    variances returned give the shrinkage that averaging over that chain does.
    """
    signal = (_LEVELS * np.median(noise[0]))[:, None, None] * shape[:, None]
    kept = signal / (signal + noise)
    logs = (0.5 * (kept * squares / noise - parts * np.log1p(signal / noise))).sum(axis=1).T
    tops = logs.max(axis=1, keepdims=True)
    likelihood, (count, levels) = np.exp(logs - tops), logs.shape
    distance = np.abs(np.subtract.outer(np.arange(levels), np.arange(levels)))
    moves = 0.25**distance + 0.001
    moves[1:, 0] += 0.05
    moves[0, 1:] *= 0.1
    moves /= moves.sum(axis=1, keepdims=True)
    posterior, belief, gain = np.empty(logs.shape), 0.8 ** np.arange(levels) / 5, float(tops.sum())
    for at in range(count):
        posterior[at] = belief * likelihood[at]
        total = posterior[at].sum()
        posterior[at] /= total
        belief, gain = posterior[at] @ moves, gain + np.log(total)
    later = np.ones(levels)
    for at in range(count - 1, -1, -1):
        posterior[at] *= later / (posterior[at] @ later)
        later = moves @ (later * likelihood[at])
        later /= later.sum()
    share = np.einsum("kl,ljk->jk", posterior, kept)
    rest = np.einsum("kl,ljk->jk", posterior, noise / (signal + noise))
    return noise * share / rest, float(gain)


def solve_harmonics(fit: Pass, sets: list[Harmonics], scale: float) -> FloatArray:
    """Move the coefficients to their best values, and return the series that they make.

    ``fit`` is of the data less the harmonics as they stand. Scaling each coefficient by its
    posterior deviation makes the system nearly the identity.
    """
    shrinkage = [each.shrinkage(fit, scale) for each in sets]
    roots = [np.sqrt(s / each.information(fit)) for s, each in zip(shrinkage, sets, strict=True)]
    root, prior = (np.concatenate([a.ravel() for a in arrays]) for arrays in (roots, shrinkage))
    root, prior = np.maximum(root, 1e-9 * root.max()), 1 - prior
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
    residual = analyse(fit.scores[:, fit.model.layout.noise]) - prior * point
    direction, size = residual, np.vdot(residual, residual).real
    for _ in range(200):
        if size < 1e-3 * scale:
            break
        image = analyse(fit.solve(series(direction))) + prior * direction
        step = size / np.vdot(direction, image).real
        point, residual = point + step * direction, residual - step * image
        size, before = np.vdot(residual, residual).real, size
        direction = residual + size / before * direction
    for each, part in zip(sets, split(point), strict=True):
        each.coefficients = part
    return series(point)
