"""All that adjustment removes, at any date."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from optsmooth.errors import OptsmoothWarning
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.results.constraints import CORRECTIONS, Constraints
from optsmooth.seasonal.results.decomposition import Decomposition
from optsmooth.series.stored.records import stored

_RESERVED = ("trend", "shift", "spike", "shock", "irregular", *CORRECTIONS)


@stored
@dataclass(frozen=True, eq=False)
class Factors:
    """The patterns, the calendar effects and the corrections for constraints, in additive form."""

    parts: Decomposition
    constraints: Constraints = field(default_factory=Constraints)

    def pieces(self, steps: IntArray, exog: pd.DataFrame | None) -> dict[str, FloatArray]:
        """Each piece by name. Multiplicative patterns are scaled to average one over a cycle."""
        pieces = {}
        for pattern in self.parts.patterns:
            level = pattern.log_mean(steps) if self.parts.multiplicative else 0.0
            pieces[f"seasonal_{round(pattern.period, 2):g}"] = pattern.at(steps) - level
        for each in self.parts.regressions:
            if each.effect is not None:
                named = [(each.effect.name, each.effect.total(steps, each.coefficients))]
            else:
                assert exog is not None
                named = list(
                    zip(
                        map(str, exog.columns), (exog.to_numpy() * each.coefficients).T, strict=True
                    )
                )
            for name, values in named:
                while name in pieces or name in _RESERVED:
                    name += "_effect"
                pieces[name] = values
        return pieces | {
            name: each.at(steps) for name, each in self.constraints.corrections.items()
        }

    def total(self, steps: IntArray, exog: pd.DataFrame | None) -> FloatArray:
        """The sum of the pieces."""
        return sum(self.pieces(steps, exog).values(), np.zeros(steps.size))

    def as_fitted(self, steps: IntArray, exog: pd.DataFrame | None) -> FloatArray:
        """The patterns and effects as the model has them: unscaled, and with no correction."""
        parts = self.parts
        levels = (each.log_mean(steps) for each in parts.patterns if parts.multiplicative)
        return sum(levels, Factors(parts).total(steps, exog))

    def caveats(self, steps: IntArray) -> list[str]:
        """A sentence for each holiday whose listed dates do not reach these steps."""
        found = (each.effect.caveat(steps) for each in self.parts.regressions if each.effect)
        return [text for text in found if text]

    def warn(self, steps: IntArray) -> None:
        """Give the caveats as warnings."""
        for text in self.caveats(steps):
            warnings.warn(text, OptsmoothWarning, stacklevel=4)
