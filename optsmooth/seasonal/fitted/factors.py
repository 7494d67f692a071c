"""All that adjustment removes, at any date."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.constraints import CORRECTIONS, Constraints
from optsmooth.seasonal.fitted.decomposition import Decomposition
from optsmooth.seasonal.fitted.zeros import Zeros

_RESERVED = ("trend", "shift", "spike", "shock", "irregular", "closed", *CORRECTIONS)


def _name(pattern: Any) -> str:
    return f"seasonal_{round(pattern.period, 2):g}"


def _joint_log_mean(patterns: list[Any], zeros: Zeros, length: int, steps: IntArray) -> FloatArray:
    """The logarithm of the patterns' mean factor in each cycle, joined from middle to middle."""
    before = np.unique((steps - length // 2) // length)
    starts = np.union1d(before, before + 1) * length
    every = (starts[:, None] + np.arange(length)).ravel()
    factors = np.exp(sum(each.at(every) for each in patterns)) * ~zeros.usually_closed_at(every)
    means = factors.reshape(-1, length).mean(axis=1)
    return np.interp(steps, starts + length // 2, np.log(np.where(means > 0, means, 1.0)))


@dataclass(frozen=True, eq=False)
class Factors:
    """The patterns, the calendar effects and the corrections for constraints, in additive form."""

    parts: Decomposition
    constraints: Constraints = field(default_factory=Constraints)

    def pieces_and_level(
        self, steps: IntArray, exog: pd.DataFrame | None
    ) -> tuple[dict[str, FloatArray], FloatArray]:
        """Each piece by name, and what the trend gains as patterns are scaled to average one."""
        pieces, zeros, levels = {}, self.parts.zeros, self._levels(steps)
        for pattern in self.parts.patterns:
            pieces[_name(pattern)] = pattern.at(steps)
        if zeros.has_closures:
            pieces["closed"] = np.where(zeros.closed_at(steps), -np.inf, 0.0)
        for name, level in levels.items():
            pieces[name] = pieces[name] - level
        gain = self.parts.gain_at(steps)
        for pattern in self.parts.patterns:
            pieces[_name(pattern)] = gain * pieces[_name(pattern)]
        for each in self.parts.regressions:
            if each.effect is not None:
                named = [(each.effect.name, gain * each.effect.total(steps, each.coefficients))]
            else:
                assert exog is not None
                means = 0.0 if each.means is None else each.means
                effects = (exog.to_numpy() - means) * each.coefficients
                named = list(zip(map(str, exog.columns), effects.T, strict=True))
            for name, values in named:
                while name in pieces or name in _RESERVED:
                    name += "_effect"
                pieces[name] = values
        if zeros.idle.any():
            running = ~zeros.idle_at(steps)
            pieces = {name: np.where(running, values, 0.0) for name, values in pieces.items()}
        pieces |= {name: each.at(steps) for name, each in self.constraints.corrections.items()}
        return pieces, sum(levels.values(), np.zeros(steps.size))

    def level(self, steps: IntArray) -> FloatArray:
        """What scaling the patterns adds to the model's trend."""
        return sum(self._levels(steps).values(), np.zeros(steps.size))

    def _levels(self, steps: IntArray) -> dict[str, FloatArray]:
        """What is taken from each multiplicative piece, so that their product averages one."""
        patterns, zeros = self.parts.patterns, self.parts.zeros
        if not self.parts.scale.proportional:
            return {}
        levels = {_name(each): each.log_mean(steps) for each in patterns}
        # Factors that each average one have a product that does not, if their cycles are nested.
        nested = [b for a, b in pairwise(patterns) if b.period % a.period == 0]
        cycles = [each.period for each in nested] + [period for period, _ in zeros.timetable]
        if cycles and steps.size:
            within = [each for each in patterns if each.period <= max(cycles)]
            joint = _joint_log_mean(within, zeros, round(max(cycles)), steps)
            name = "closed" if zeros.has_closures else _name(nested[-1])
            levels[name] = levels.get(name, 0.0) + joint - sum(levels[_name(p)] for p in within)
        return levels

    def total(self, steps: IntArray, exog: pd.DataFrame | None) -> FloatArray:
        """The sum of the pieces."""
        return sum(self.pieces_and_level(steps, exog)[0].values(), np.zeros(steps.size))

    def as_fitted(self, steps: IntArray, exog: pd.DataFrame | None) -> FloatArray:
        """The patterns and effects as the model has them: unscaled, and with no correction."""
        pieces, level = Factors(self.parts).pieces_and_level(steps, exog)
        return level + sum(pieces.values())

    def gained(self, steps: IntArray) -> FloatArray:
        """The sum of the pieces to which a gain applies: the patterns and the calendar effects."""
        parts = self.parts
        own = replace(parts, regressions=[each for each in parts.regressions if each.effect])
        pieces = Factors(own).pieces_and_level(steps, None)[0]
        pieces.pop("closed", None)
        return sum(pieces.values(), np.zeros(steps.size))
