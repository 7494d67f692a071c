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

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.results.decomposition import Event
from optsmooth.seasonal.structural.statespace import (
    DIFFUSE,
    LEVEL,
    NOISE_FLOOR,
    FilterResult,
    Model,
    filter_diffuse,
)
from optsmooth.seasonal.structural.variances import estimate_variances

SIMPLE = ("spike", "shift", "shock")
# Where kinds explain the data equally well, as at the last date, the simplest is named.
_PREFERENCE = np.array([1.0, 0.999, 0.97])
# While the variances are rough, an event must pass the threshold by this much.
GROSS_MARGIN = 1.5


def state_columns(model: Model) -> list[int]:
    """The state that each simple kind moves."""
    return [model.layout.noise, LEVEL, model.layout.transient]


def critical_value(n: int) -> float:
    """The size of t that noise alone seldom exceeds at any of n dates: 3.7 for 180."""
    return math.sqrt(2 * math.log(n) + 3.2)


def count_events(model: Model) -> int:
    """The number of simple events."""
    return int(model.diffuse[:, state_columns(model)].sum()) - 1


def _room(filtered: FilterResult) -> int:
    """How many more events the data can bear."""
    return min(
        int(filtered.observed.sum()) // 5 - count_events(filtered.model), filtered.df_resid - 4
    )


def _switched(filtered: FilterResult, ranked: list[tuple[int, int]], on: bool) -> FilterResult:
    """The fit with events added or dropped. Of those close in time, only the first is."""
    model, columns = filtered.model, state_columns(filtered.model)
    diffuse, taken = model.diffuse.copy(), np.zeros(len(filtered.observed), bool)
    for step, kind in ranked:
        if not taken[step]:
            diffuse[step, columns[kind]] = on
            taken[max(step - 13, 0) : step + 14] = True
    return filter_diffuse(replace(model, diffuse=diffuse, mean=model.mean * diffuse))


def _winsorised(t: FloatArray) -> float:
    """A variance of t that ignores its outliers, and is 1 for a standard normal."""
    squares = t * t
    variance = float(np.partition(squares, squares.size // 2)[squares.size // 2]) / 0.455
    for _ in range(2):
        variance = float(np.minimum(squares, 6.25 * variance).mean()) / 0.978
    return variance


@dataclass(frozen=True)
class EventSearch:
    """The kinds to look for, the events that the user named, and the length of a cycle."""

    kinds: Collection[str]
    named: Collection[tuple[int, str]]

    def with_named(self, model: Model) -> Model:
        """The model with the named simple events."""
        diffuse, columns = model.diffuse.copy(), state_columns(model)
        for step, kind in self.named:
            if kind in SIMPLE:
                diffuse[step, columns[SIMPLE.index(kind)]] = True
        return replace(model, diffuse=diffuse)

    def clear(self, model: Model) -> Model:
        """The model without the simple events that were found."""
        diffuse, columns = model.diffuse.copy(), state_columns(model)
        diffuse[:, columns] = False
        diffuse[0, LEVEL] = True
        model = self.with_named(replace(model, diffuse=diffuse))
        return replace(model, mean=model.mean * model.diffuse)

    def _merits(self, filtered: FilterResult) -> FloatArray:
        """|t| for each date and kind that may enter, on a scale that events do not inflate."""
        columns = state_columns(filtered.model)
        information = filtered.information[:, columns]
        usable = filtered.observed[:, None] & (information > 10 / DIFFUSE)
        if _room(filtered) <= 0 or not usable.any():
            return np.zeros(usable.shape)
        t = np.abs(filtered.scores[:, columns]) / np.sqrt(np.where(usable, information, np.inf))
        scale = min(filtered.scale, 1.15 * _winsorised(t[usable]) + NOISE_FLOOR**2)
        return t * _PREFERENCE * [kind in self.kinds for kind in SIMPLE] / math.sqrt(scale)

    def enter(self, filtered: FilterResult, threshold: float) -> FilterResult:
        """Add events while any has |t| above the threshold."""
        for _ in range(60 if self.kinds else 0):
            merits = self._merits(filtered)
            best = merits.max(axis=1)
            # A large event echoes at its neighbours and a cycle away, but at under half its size.
            steps = np.flatnonzero(best > max(threshold, 0.55 * best.max()))
            if not steps.size:
                break
            ranked = steps[np.argsort(-best[steps])][: _room(filtered)].tolist()
            filtered = _switched(
                filtered, [(step, int(merits[step].argmax())) for step in ranked], True
            )
        return filtered

    def promote(self, filtered: FilterResult, threshold: float) -> FilterResult:
        """Try the best event that fell short, since the variances may have grown to absorb it.

        Its t before the variances are refitted is too small, and its t after is too large. Their
        product is near the likelihood ratio.
        """
        for _ in range(5 if self.kinds else 0):
            merits = self._merits(filtered)
            step, kind = divmod(int(merits.argmax()), len(SIMPLE))
            if merits.max() < 0.85 * threshold:
                break
            trial = estimate_variances(_switched(filtered, [(step, kind)], True))
            size, error = trial.estimates(step, state_columns(filtered.model)[kind])
            if merits.max() * abs(size / error) < 1.08 * threshold**2:
                break
            filtered = trial
        return filtered

    def prune(self, filtered: FilterResult, threshold: float) -> FilterResult:
        """Drop the events that fall below the threshold, the weakest of each cluster first."""
        while True:
            found = [
                each for each in listed_events(filtered) if (each.step, each.kind) not in self.named
            ]
            weak = sorted(
                (each for each in found if abs(each.t) < threshold), key=lambda e: abs(e.t)
            )
            if not weak:
                return filtered
            filtered = _switched(
                filtered, [(each.step, SIMPLE.index(each.kind)) for each in weak], False
            )


def listed_events(filtered: FilterResult) -> list[Event]:
    """The spikes, shifts and shocks in the model."""
    columns = np.array(state_columns(filtered.model))
    steps, kinds = np.nonzero(filtered.model.diffuse[:, columns])
    real = (steps > 0) | (columns[kinds] != LEVEL)
    steps, kinds = steps[real], kinds[real]
    if not steps.size:
        return []
    sizes, errors = filtered.estimates(steps, columns[kinds])
    rows = zip(
        steps.tolist(), kinds.tolist(), sizes.tolist(), (sizes / errors).tolist(), strict=True
    )
    return [Event(step, SIMPLE[kind], size, t) for step, kind, size, t in rows]
