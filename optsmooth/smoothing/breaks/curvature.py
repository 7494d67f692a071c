"""Telling breaks from a smooth curve, which straight pieces can follow only by breaking."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.smoothing.solvers.segments import Segmenter

# A polynomial of this degree follows growth or a wave or two, and still cannot pass for a kink.
_DEGREE = 4
# No such curve needs more cuts than this.
_MOST_CUTS = 30


def without_curve(
    series: Segmenter, cuts: IntArray, error: float, cut_price: float, term_price: float
) -> tuple[Segmenter, IntArray]:
    """The series less a curve and the cuts that remain, if that is the shorter description.

    ``error`` is the squared error of the straight pieces. Cuts are dropped one at a time, the
    least useful first, while all the pieces share the higher powers of one polynomial.
    """
    if not 0 < cuts.size <= _MOST_CUTS:
        return series, cuts
    time = 2 * (series.times - series.times[0]) / np.ptp(series.times) - 1
    powers = np.vander(time, _DEGREE + 1, increasing=True)
    columns = np.column_stack([powers, series.y]) * np.sqrt(series.weights)[:, None]
    # A piece is kept as the triangle of its QR factorisation, and two merge by stacking theirs.
    pieces = [_triangle(rows) for rows in np.split(columns, cuts)]
    best, shortest, kept = (series, cuts), error + cut_price * cuts.size, cuts
    while kept.size:
        trials = [
            [*pieces[:at], _triangle(np.vstack(pieces[at : at + 2])), *pieces[at + 2 :]]
            for at in range(kept.size)
        ]
        fits = [_shared_curve(trial) for trial in trials]
        at = int(np.argmin([error for error, _ in fits]))
        pieces, kept, (error, coefficients) = trials[at], np.delete(kept, at), fits[at]
        length = error + cut_price * kept.size + term_price * (_DEGREE - 1)
        if length < shortest:
            shortest = length
            best = replace(series, y=series.y - powers[:, 2:] @ coefficients), kept
    return best


def _triangle(rows: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def _shared_curve(pieces: list[FloatArray]) -> tuple[float, FloatArray]:
    """The squared error and the shared coefficients, if each piece has its own line."""
    rest = np.vstack([piece[2:, 2:] for piece in pieces])
    coefficients = np.linalg.lstsq(rest[:, :-1], rest[:, -1], rcond=None)[0]
    return float(np.sum((rest[:, -1] - rest[:, :-1] @ coefficients) ** 2)), np.asarray(
        coefficients, float
    )
