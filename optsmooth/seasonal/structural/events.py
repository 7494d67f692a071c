"""Spikes, level shifts, shocks and breaks in the pattern.

The first three are steps of one state that have no prior, so one pass of the smoother gives the
t-statistic of each kind at every date. They enter greedily, without shrinkage, and leave again if
others make them needless. A break is a burst of variance in all the waves at one date.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

import optsmooth.seasonal.structural.kalman as kalman
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.results.decomposition import Event
from optsmooth.seasonal.structural.statespace import (
    FIRST_WAVE,
    FREE,
    LEVEL,
    NOISE_FLOOR,
    Model,
    Pass,
    settle,
)
from optsmooth.seasonal.structural.variances import maximise

SIMPLE = ("spike", "shift", "shock")
# Where kinds explain the data equally well, as at the last date, the simplest is named.
_PREFERENCE = np.array([1.0, 0.999, 0.97])
# A break is expected to change a pattern by this share of its variance.
_BREAK_SHARE = 0.1


def state_columns(model: Model) -> list[int]:
    """The state that each simple kind moves."""
    return [model.layout.noise, LEVEL, model.layout.shock]


def critical_value(n: int) -> float:
    """The size of t that noise alone seldom exceeds at any of n dates: 3.7 for 180."""
    return math.sqrt(2 * math.log(n) + 3.2)


def count_events(model: Model) -> int:
    """The number of simple events."""
    return int(model.free[:, state_columns(model)].sum()) - 1


def _room(fit: Pass) -> int:
    """How many more events the data can bear."""
    return min(int(fit.seen.sum()) // 5 - count_events(fit.model), fit.dof - 4)


def _switched(fit: Pass, ranked: list[tuple[int, int]], on: bool) -> Pass:
    """The fit with events added or dropped. Of those close in time, only the first is."""
    model, columns = fit.model, state_columns(fit.model)
    free, taken = model.free.copy(), np.zeros(len(fit.seen), bool)
    for step, kind in ranked:
        if not taken[step]:
            free[step, columns[kind]] = on
            taken[max(step - 13, 0) : step + 14] = True
    return settle(replace(model, free=free, mean=model.mean * free))


def _winsorised(t: FloatArray) -> float:
    """A variance of t that ignores its outliers, and is 1 for a standard normal."""
    squares = t * t
    variance = float(np.partition(squares, squares.size // 2)[squares.size // 2]) / 0.455
    for _ in range(2):
        variance = float(np.minimum(squares, 6.25 * variance).mean()) / 0.978
    return variance


@dataclass(frozen=True)
class Search:
    """The kinds to look for, the events that the user named, and the length of a cycle."""

    kinds: Collection[str]
    named: Collection[tuple[int, str]]
    period: float

    def start(self, model: Model) -> Model:
        """The model with the named simple events."""
        free, columns = model.free.copy(), state_columns(model)
        for step, kind in self.named:
            if kind in SIMPLE:
                free[step, columns[SIMPLE.index(kind)]] = True
        return replace(model, free=free)

    def clear(self, model: Model) -> Model:
        """The model without the simple events that were found."""
        free, columns = model.free.copy(), state_columns(model)
        free[:, columns] = False
        free[0, LEVEL] = True
        model = self.start(replace(model, free=free))
        return replace(model, mean=model.mean * model.free)

    def _merits(self, fit: Pass) -> FloatArray:
        """|t| for each date and kind that may enter, on a scale that events do not inflate."""
        columns = state_columns(fit.model)
        information = fit.information[:, columns]
        usable = fit.seen[:, None] & (information > 10 / FREE)
        if _room(fit) <= 0 or not usable.any():
            return np.zeros(usable.shape)
        t = np.abs(fit.scores[:, columns]) / np.sqrt(np.where(usable, information, np.inf))
        scale = min(fit.scale, 1.15 * _winsorised(t[usable]) + NOISE_FLOOR**2)
        return t * _PREFERENCE * [kind in self.kinds for kind in SIMPLE] / math.sqrt(scale)

    def enter(self, fit: Pass, threshold: float) -> Pass:
        """Add events while any has |t| above the threshold."""
        for _ in range(60 if self.kinds else 0):
            merits = self._merits(fit)
            best = merits.max(axis=1)
            # A large event echoes at its neighbours and a cycle away, but at under half its size.
            steps = np.flatnonzero(best > max(threshold, 0.55 * best.max()))
            if not steps.size:
                break
            ranked = steps[np.argsort(-best[steps])][: _room(fit)].tolist()
            fit = _switched(fit, [(step, int(merits[step].argmax())) for step in ranked], True)
        return fit

    def promote(self, fit: Pass, threshold: float) -> Pass:
        """Try the best event that fell short, since the variances may have grown to absorb it.

        Its t before the variances are refitted is too small, and its t after is too large. Their
        product is near the likelihood ratio.
        """
        for _ in range(5 if self.kinds else 0):
            merits = self._merits(fit)
            step, kind = divmod(int(merits.argmax()), len(SIMPLE))
            if merits.max() < 0.85 * threshold:
                break
            trial = maximise(_switched(fit, [(step, kind)], True), tolerance=0.1)
            size, error = estimates(trial, step, state_columns(fit.model)[kind])
            if merits.max() * abs(size / error) < 1.08 * threshold**2:
                break
            fit = trial
        return fit

    def prune(self, fit: Pass, threshold: float) -> Pass:
        """Drop the events that fall below the threshold, the weakest of each cluster first."""
        while True:
            found = [
                each for each in simple_events(fit) if (each.step, each.kind) not in self.named
            ]
            weak = sorted(
                (each for each in found if abs(each.t) < threshold), key=lambda e: abs(e.t)
            )
            if not weak:
                return fit
            fit = _switched(fit, [(each.step, SIMPLE.index(each.kind)) for each in weak], False)

    def break_evidence(self, fit: Pass, spread: FloatArray) -> FloatArray:
        """For each date, the gain in log likelihood from a break there."""
        blocks = fit.smooth(FIRST_WAVE + spread.size)[2]
        evidence = kalman.group_evidence(fit.scores, blocks, FIRST_WAVE, spread, fit.scale)
        # A pattern must be seen more than once on each side to be a pattern.
        margin, edges = math.ceil(1.5 * self.period), [0, *break_steps(fit.model), len(evidence)]
        for edge in edges:
            evidence[max(edge - margin + 1, 0) : edge + margin] = -np.inf
        return evidence


def break_spread(fit: Pass) -> FloatArray:
    """The variance of each wave's change in a break: a share of the pattern's own."""
    power = np.mean(fit.states[:, fit.model.layout.wave] ** 2) / fit.scale
    return np.full(fit.model.layout.waves, min(max(_BREAK_SHARE * power, 0.3), FREE))


def with_break(model: Model, step: int, spread: FloatArray | float) -> Model:
    """The model with a break of this variance at a date."""
    extra = model.extra.copy()
    extra[step, model.layout.wave] = spread
    return replace(model, extra=extra)


def break_steps(model: Model) -> list[int]:
    """The dates of the breaks."""
    return (np.flatnonzero(model.extra[1:, model.layout.wave].any(axis=1)) + 1).tolist()


def estimates(
    fit: Pass, steps: np.ndarray | int, columns: np.ndarray | slice | int
) -> tuple[FloatArray, FloatArray]:
    """The estimates of some steps of the states, and their standard errors."""
    prior = fit.variance[steps, columns]
    size = fit.model.mean[steps, columns] + prior * fit.scores[steps, columns]
    left = np.maximum(prior - prior**2 * fit.information[steps, columns], 1e-12)
    # An event's step also holds the ordinary step of that date, which is part of its error.
    usual = fit.model.profiles[:, steps].T * np.exp(fit.model.sizes) @ fit.model.loadings
    usual = usual[np.arange(len(usual)), columns] if usual.ndim == 2 else usual[columns]
    return size, np.sqrt((left + usual) * fit.scale)


def simple_events(fit: Pass) -> list[Event]:
    """The spikes, shifts and shocks in the model."""
    columns = np.array(state_columns(fit.model))
    steps, kinds = np.nonzero(fit.model.free[:, columns])
    real = (steps > 0) | (columns[kinds] != LEVEL)
    steps, kinds = steps[real], kinds[real]
    if not steps.size:
        return []
    sizes, errors = estimates(fit, steps, columns[kinds])
    rows = zip(
        steps.tolist(), kinds.tolist(), sizes.tolist(), (sizes / errors).tolist(), strict=True
    )
    return [Event(step, SIMPLE[kind], size, t) for step, kind, size, t in rows]


def break_events(fit: Pass) -> list[Event]:
    """The breaks. The size is the root mean square of the change in the pattern."""
    events, wave = [], fit.model.layout.wave
    for step in break_steps(fit.model):
        change, errors = estimates(fit, step, wave)
        size = np.sqrt(np.mean(fit.model.design[:, wave] ** 2, axis=0) @ change**2)
        events.append(
            Event(step, "seasonal_break", float(size), float(np.linalg.norm(change / errors)))
        )
    return events
