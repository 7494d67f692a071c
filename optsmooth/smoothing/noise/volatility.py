"""Noise whose size changes with time.

The logarithm of the variance is a hidden Markov chain on a grid of levels. It drifts, and now and
then leaps to any level. Baum's forward and backward passes give its mean at each date, and the
evidence for it against one variance for the whole series.
"""

from __future__ import annotations

import math

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.projection.jit import bare_kernel
from optsmooth.projection.mnorm.taut import at
from optsmooth.smoothing.noise.quiet import median
from optsmooth.smoothing.noise.sample import OVERLAP

# The levels of the log variance about its median: deviations from a thousandth to a thousandfold.
_STEP, _LEVELS = 0.5, 57
_GRID = _STEP * (np.arange(_LEVELS) - _LEVELS // 2)
# No contrast is less likely than the likeliest by more than this, in logarithms. So a burst must
# last for some fifteen values to count as noise, and a shorter one is left to be signal.
_MOST_SURPRISE = 3.0
# Contrasts are taken in blocks of at least this many, and in at most this many blocks.
_LEAST_BLOCK, _MOST_BLOCKS = 4, 8192
# How far the log variance may drift over the whole series, slowly or fast, as a deviation.
_DRIFTS = (1.0, 4.0)
# The number of leaps expected in a series.
_LEAPS = 0.5
# The profile fades in between these log Bayes factors. Even noise passes the first about once in
# a hundred series.
_DOUBTFUL, _CERTAIN = 1.0, 4.0
# Noise that is taken for quiet turns into false features. So where the level is in doubt, as beside
# a leap, it is taken this many of its own deviations above its mean.
_WARINESS = 0.7


def _log_likelihoods() -> FloatArray:
    """Those of one contrast, whose log square is above the level by a multiple of the step."""
    excess = _STEP * np.arange(_LEVELS, -_LEVELS - 1, -1)
    normal = (1 + excess - np.exp(excess)) / 2
    return np.logaddexp(normal, -_MOST_SURPRISE) / OVERLAP


_TABLE = _log_likelihoods()


def variance_profile(contrasts: FloatArray, usable: BoolArray) -> FloatArray | None:
    """The relative variance at each contrast, or ``None`` if one variance serves them all."""
    squares = contrasts * contrasts
    if contrasts.size < 2 * _LEAST_BLOCK or not usable.any():
        return None
    count = min(contrasts.size // _LEAST_BLOCK, _MOST_BLOCKS)
    places = np.log(np.where(usable, squares / median(squares[usable]), 1.0)) / _STEP
    logs = np.zeros((count, _LEVELS))
    _add_up(places, usable, _TABLE, logs)
    even = _even_evidence(logs.sum(axis=0))
    likelihoods, beliefs = np.exp(logs), np.empty((len(_DRIFTS), count, _LEVELS))
    moves = [min((drift / _STEP) ** 2 / count / 2, 1 / 3) for drift in _DRIFTS]
    evidence = np.array(
        [
            _forward(likelihoods, move, _LEAPS / count, belief) - even
            for move, belief in zip(moves, beliefs, strict=True)
        ]
    )
    trust = min((evidence.max() - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL), 1.0)
    if trust <= 0:
        return None
    for move, belief in zip(moves, beliefs, strict=True):
        _backward(likelihoods, move, _LEAPS / count, belief, np.ones((2, _LEVELS)))
    shares = np.exp(evidence - evidence.max())
    chances = np.einsum("d,dbl->bl", shares / shares.sum(), beliefs)
    levels = chances @ _GRID
    levels += _WARINESS * np.sqrt(np.maximum(chances @ _GRID**2 - levels**2, 0.0))
    middles = (np.arange(count) + 0.5) * contrasts.size / count - 0.5
    return np.exp(trust * np.interp(np.arange(contrasts.size), middles, levels))


def _even_evidence(totals: FloatArray) -> float:
    """The log likelihood of one variance, which may lie between two levels, by Laplace's method."""
    best = min(max(int(totals.argmax()), 1), _LEVELS - 2)
    below, peak, above = totals[best - 1 : best + 2].tolist()
    bend = max(2 * peak - below - above, abs(above - below) / 2, 2 * np.pi / _LEVELS**2)
    return peak + (above - below) ** 2 / (8 * bend) + math.log(2 * np.pi / bend / _LEVELS**2) / 2


@bare_kernel
def _add_up(places: FloatArray, usable: BoolArray, table: FloatArray, logs: FloatArray) -> None:
    """Add each contrast's log likelihood at every level to the row of its block."""
    for i in range(places.size):
        if usable[at(i)]:
            start = _LEVELS - _LEVELS // 2 - min(max(places[at(i)], -(_LEVELS // 2)), _LEVELS // 2)
            first, block = int(start), (2 * i + 1) * len(logs) // (2 * places.size)
            for k in range(_LEVELS):
                low, high = table[at(first + k)], table[at(first + k + 1)]
                logs[at(block), at(k)] += low + (start - first) * (high - low)


@bare_kernel
def _carry(before: FloatArray, move: float, leap: float, after: FloatArray) -> None:
    """One step of the chain, from chances that add up to one. It is the same in both directions."""
    for k in range(_LEVELS):
        sides = before[at(max(k - 1, 0))] + before[at(min(k + 1, _LEVELS - 1))]
        drifted = before[at(k)] + move * (sides - 2 * before[at(k)])
        after[at(k)] = (1 - leap) * drifted + leap / _LEVELS


@bare_kernel
def _weigh(chances: FloatArray, factors: FloatArray) -> float:
    """Bayes' rule, in place. Returns the sum that it divided by."""
    total = 0.0
    for k in range(_LEVELS):
        chances[at(k)] *= factors[at(k)]
        total += chances[at(k)]
    for k in range(_LEVELS):
        chances[at(k)] *= 1 / total
    return total


@bare_kernel
def _forward(likelihoods: FloatArray, move: float, leap: float, beliefs: FloatArray) -> float:
    """Write each block's chances given the past, and return the log likelihood of all."""
    evidence = 0.0
    for i in range(len(beliefs)):
        if i:
            _carry(beliefs[i - 1], move, leap, beliefs[i])
        else:
            for k in range(_LEVELS):
                beliefs[0, k] = 1 / _LEVELS
        evidence += np.log(_weigh(beliefs[i], likelihoods[i]))
    return evidence


@bare_kernel
def _backward(
    likelihoods: FloatArray, move: float, leap: float, beliefs: FloatArray, later: FloatArray
) -> None:
    """Let each block's chances know the future too. ``later`` is two rows of ones to work in."""
    for i in range(len(beliefs) - 1, 0, -1):
        _weigh(later[i % 2], likelihoods[i])
        _carry(later[i % 2], move, leap, later[1 - i % 2])
        _weigh(beliefs[i - 1], later[1 - i % 2])
