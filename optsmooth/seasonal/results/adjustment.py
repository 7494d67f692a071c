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
from optsmooth.seasonal.results.decomposition import Event
from optsmooth.seasonal.results.factors import Factors
from optsmooth.seasonal.results.outlook import Outlook
from optsmooth.seasonal.results.quiet import running_level
from optsmooth.series.sample import Sample
from optsmooth.series.stored.records import stored

Pieces = dict[str, FloatArray]


def _split(pieces: Pieces, size: int) -> tuple[FloatArray, FloatArray]:
    """The sum of the model's own pieces, and that of the corrections for constraints."""
    own, corrections = np.zeros((2, size))
    for name, values in pieces.items():
        (corrections if name in CORRECTIONS else own)[:] += values
    return own, corrections


@stored
@dataclass(frozen=True, eq=False)
class Adjustment:
    """The data, the factors that adjust any date, and the components published for each row.

    The ``outlook`` is at the last row, which is later than the factors' if rows were appended.
    The ``latest_events`` are then those that all the rows show. A published one may since have
    proved to be of another kind.
    """

    sample: Sample
    factors: Factors
    components: Components
    outlook: Outlook
    latest_events: list[Event] | None = None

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
        """Values in the data's units, with a component removed. A factor of zero leaves one."""
        if not self.multiplicative:
            return values - component
        factor = np.exp(component)
        return np.where(factor > 0, values / np.where(factor > 0, factor, 1.0), 0 * values + 1)

    def _level(self, steps: IntArray, adjusted: FloatArray, factors: FloatArray) -> FloatArray:
        """The trend without corrections, and beyond the sample, the level of ``adjusted``."""
        known, rows = np.unique(self.sample.steps, return_index=True)
        trend = np.exp(self.components.trend + self.components.removed.get("annual_totals", 0.0))
        fitted = np.interp(steps, known, trend[rows])
        zeros = self.factors.parts.zeros
        cycle = max(each for each in (0, *self.sample.periods) if float(each).is_integer())
        weights = factors * (factors >= zeros.least_factor)
        running = running_level(steps, adjusted, weights, fitted, cycle)
        return np.where((steps < known[0]) | (steps > known[-1]), running, fitted)

    def _unbounded(self, observed: FloatArray, steps: IntArray, pieces: Pieces) -> FloatArray:
        own, corrections = _split(pieces, steps.size)
        zeros, ratios = self.factors.parts.zeros, self.without(observed, own)
        if zeros.least_factor:
            factors = np.exp(own)
            ratios = zeros.divided(observed, factors, self._level(steps, ratios, factors))
            ratios[(observed == 0) & np.isin(steps, self.factors.constraints.zeroed)] = 0.0
        return self.without(ratios, corrections)

    def adjust(self, observed: FloatArray, steps: IntArray, pieces: Pieces) -> FloatArray:
        """Values without the pieces of their seasonal, and within the bounds."""
        return self.factors.constraints.bounded(self._unbounded(observed, steps, pieces), observed)

    def restore(self, adjusted: FloatArray, steps: IntArray, pieces: Pieces) -> FloatArray:
        """Values with the seasonal put back. They are not negative if the data cannot be."""
        own, corrections = _split(pieces, steps.size)
        zeros, adjusted = self.factors.parts.zeros, self.without(adjusted, -corrections)
        if zeros.least_factor:
            factors = np.exp(own)
            restored = zeros.multiplied(adjusted, factors, self._level(steps, adjusted, factors))
        else:
            restored = self.without(adjusted, -own)
        return self.factors.constraints.restorable(restored)

    def later_pieces(
        self, observed: FloatArray, steps: IntArray, exog: pd.DataFrame | None
    ) -> Pieces:
        """The pieces of the seasonal for later values, with what keeps those within the bounds."""
        pieces = self.factors.pieces(steps, exog)
        free = self._unbounded(observed, steps, pieces)
        inside = self.factors.constraints.bounded(free, observed)
        cut = np.abs(free - inside) > 0
        if self.multiplicative:
            cut &= (free > 0) & (inside > 0)
        if cut.any():
            pieces["bounds"] = np.zeros(steps.size)
            free, inside = free[cut], inside[cut]
            pieces["bounds"][cut] = np.log(free / inside) if self.multiplicative else free - inside
        return pieces

    def moves(self) -> FloatArray:
        """How far the constraints moved each adjusted value: a share, in a multiplicative model."""
        removed, observed = self.components.removed, self.sample.data.values
        added = sum((removed[name] for name in CORRECTIONS if name in removed), 0 * observed)
        return np.expm1(-added) * (self.series["adjusted"] != 0) if self.multiplicative else -added

    @cached_property
    def series(self) -> dict[str, FloatArray]:
        """The observed, adjusted, trend, seasonal and resid series, in time order."""
        components, observed = self.components, self.sample.data.values
        adjusted = self.adjust(observed, self.sample.steps, components.removed)
        # Where a factor is too small to divide by, the resid is still what the parts leave over.
        return {
            "observed": observed,
            "adjusted": adjusted,
            "trend": self.natural(components.trend),
            "seasonal": self.natural(components.seasonal),
            "resid": self.without(observed, components.trend + components.seasonal),
        }

    def timeline(self, name: str) -> pd.Series:
        """One of the series, on its dates."""
        return self.sample.data.timeline(self.series[name])

    def cleaned(self, name: str) -> pd.Series:
        """A series without its events, which would swamp any test, and in logarithms if need be."""
        kinds = ("spike", "shock") if name == "resid" else ("shift", "spike", "shock")
        events = sum((self.components.kept[kind] for kind in kinds), np.zeros(1))
        values, zeros = self.series[name], self.factors.parts.zeros
        if not self.multiplicative:
            values = values - events
        elif zeros.least_factor:
            # Zeros have no logarithm, so these are its first order: the share above the level.
            level = 0.0 if name == "resid" else self.components.kept["trend"]
            shares = self.without(values, events + level) - 1
            values = np.where(self.components.kept["spike"] < 0, 0.0, shares) + level
        else:
            values = np.log(np.where(values > 0, values, np.nan)) - events
        return self.sample.data.timeline(np.where(zeros.idle_at(self.sample.steps), np.nan, values))

    def band(self, name: str, deviations: float) -> FloatArray:
        """Two columns: a series less and plus this many standard errors."""
        error = np.sqrt(self.components.variances["trend" if name == "trend" else "seasonal"])
        band = self.without(self.series[name][:, None], np.outer(error, [deviations, -deviations]))
        if name == "adjusted":
            return self.factors.constraints.bounded(band, self.sample.data.values[:, None])
        return band

    def strength(self) -> list[checks.Check]:
        """The strengths of the trend and of the seasonal."""
        trend, seasonal = self.components.trend, self.components.seasonal
        if self.factors.parts.zeros.least_factor:
            seasonal = np.expm1(seasonal)
        trend, seasonal = pd.Series(np.where(np.isinf(trend), np.nan, trend)), pd.Series(seasonal)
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
