"""A fitted adjustment as plain data, from which all words, tables and plots are made."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

import optsmooth.diagnostics as checks
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.results.components import Components
from optsmooth.seasonal.results.constraints import CORRECTIONS
from optsmooth.seasonal.results.factors import Factors
from optsmooth.seasonal.results.outlook import Outlook
from optsmooth.series.sample import Sample
from optsmooth.series.stored.records import stored


@stored
@dataclass(frozen=True, eq=False)
class Adjustment:
    """The data, the factors that adjust any date, and the components published for each row.

    The ``outlook`` is at the last row, which is later than the factors' if rows were appended.
    """

    sample: Sample
    factors: Factors
    components: Components
    outlook: Outlook

    @classmethod
    def of(cls, sample: Sample, factors: Factors) -> Adjustment:
        """The adjustment of the sample to which the factors were fitted."""
        return cls(sample, factors, Components.of(sample, factors), factors.parts.outlook)

    @property
    def multiplicative(self) -> bool:
        """Whether the components are logarithms."""
        return self.factors.parts.multiplicative

    @property
    def model(self) -> Literal["additive", "multiplicative"]:
        """The name of the model."""
        return "multiplicative" if self.multiplicative else "additive"

    @property
    def is_seasonal(self) -> bool:
        """Whether the data show a pattern."""
        return self.factors.parts.is_seasonal

    def natural(self, component: FloatArray) -> FloatArray:
        """A component in the data's units, or as a factor."""
        return np.exp(component) if self.multiplicative else component

    def without(self, values: FloatArray, component: FloatArray) -> FloatArray:
        """Values in the data's units, with a component removed."""
        return values / np.exp(component) if self.multiplicative else values - component

    def adjust(self, observed: FloatArray, seasonal: FloatArray) -> FloatArray:
        """Values without their seasonal, and within the bounds."""
        return self.factors.constraints.bounded(self.without(observed, seasonal), observed)

    def restore(self, adjusted: FloatArray, seasonal: FloatArray) -> FloatArray:
        """Values with the seasonal put back. They are not negative if the data cannot be."""
        return self.factors.constraints.restorable(self.without(adjusted, -seasonal))

    def later_pieces(
        self, observed: FloatArray, steps: IntArray, exog: pd.DataFrame | None
    ) -> dict[str, FloatArray]:
        """The pieces of the seasonal for later values, with what keeps those within the bounds."""
        pieces = self.factors.pieces(steps, exog)
        seasonal = sum(pieces.values(), np.zeros(steps.size))
        free, inside = self.without(observed, seasonal), self.adjust(observed, seasonal)
        cut = np.abs(free - inside) > 0
        if cut.any():
            pieces["bounds"] = np.zeros(steps.size)
            free, inside = free[cut], inside[cut]
            pieces["bounds"][cut] = np.log(free / inside) if self.multiplicative else free - inside
        return pieces

    def moves(self) -> FloatArray:
        """How far the constraints moved each adjusted value: a share, in a multiplicative model."""
        removed, observed = self.components.removed, self.sample.data.values
        added = sum((removed[name] for name in CORRECTIONS if name in removed), 0 * observed)
        return np.expm1(-added) if self.multiplicative else -added

    @cached_property
    def series(self) -> dict[str, FloatArray]:
        """The observed, adjusted, trend, seasonal and resid series, in time order."""
        components, observed = self.components, self.sample.data.values
        adjusted = self.adjust(observed, components.seasonal)
        return {
            "observed": observed,
            "adjusted": adjusted,
            "trend": self.natural(components.trend),
            "seasonal": self.natural(components.seasonal),
            "resid": self.without(adjusted, components.trend),
        }

    def timeline(self, name: str) -> pd.Series:
        """One of the series, on its dates."""
        return self.sample.data.timeline(self.series[name])

    def cleaned(self, name: str) -> pd.Series:
        """A series without its events, which would swamp any test, and in logarithms if need be."""
        values = np.log(self.series[name]) if self.multiplicative else self.series[name]
        kinds = ("spike", "shock") if name == "resid" else ("shift", "spike", "shock")
        return self.sample.data.timeline(values - sum(self.components.kept[kind] for kind in kinds))

    def band(self, name: str, deviations: float) -> FloatArray:
        """Two columns: a series less and plus this many standard errors."""
        error = np.sqrt(self.components.variances["trend" if name == "trend" else "seasonal"])
        band = self.without(self.series[name][:, None], np.outer(error, [deviations, -deviations]))
        if name == "adjusted":
            return self.factors.constraints.bounded(band, self.sample.data.values[:, None])
        return band

    def strength(self) -> list[checks.Check]:
        """The strengths of the trend and of the seasonal."""
        trend, seasonal = pd.Series(self.components.trend), pd.Series(self.components.seasonal)
        return checks.strength(trend, seasonal, self.cleaned("resid").to_numpy())

    def calendar(self) -> pd.DataFrame:
        """The ``effect``, ``term``, ``size`` and ``t`` of each regressor."""
        rows: list[tuple[Any, ...]] = []
        for each in self.factors.parts.regressions:
            if each.effect is not None:
                name, terms = each.effect.name, each.effect.columns
            else:
                assert self.sample.exog is not None
                name, terms = "exog", self.sample.exog.columns
            listed = zip(terms, each.coefficients, each.errors, strict=True)
            for term, size, error in listed if each.terms is None else each.terms.to_numpy():
                rows.append((name, term, size, size / error))
        return pd.DataFrame(rows, columns=["effect", "term", "size", "t"])
