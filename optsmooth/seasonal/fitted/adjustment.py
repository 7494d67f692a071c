"""A fitted adjustment as plain data, from which all words, tables and plots are made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import optsmooth.diagnostics as checks
from optsmooth.calendar.countries import read_country
from optsmooth.calendar.effects import years_of
from optsmooth.calendar.pooled import holidays_of
from optsmooth.errors import warn
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.fitted.constraints import CORRECTIONS
from optsmooth.seasonal.fitted.decomposition import Event
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.seasonal.fitted.rows import Rows
from optsmooth.seasonal.fitted.zeros import as_read
from optsmooth.seasonal.scales import Scale
from optsmooth.series.sample import Sample

Pieces = dict[str, FloatArray]
# Restoring from this share of a value magnifies twentyfold, as dividing by the least factor does.
LEAST_KEPT = 0.05


def own_part(pieces: Pieces, size: int) -> FloatArray:
    """The sum of the model's own pieces."""
    return sum((each for name, each in pieces.items() if name not in CORRECTIONS), np.zeros(size))


def _corrections(pieces: Pieces, size: int) -> FloatArray:
    return sum((each for name, each in pieces.items() if name in CORRECTIONS), np.zeros(size))


class Appended(NamedTuple):
    """The first row that was appended, and the structural events of all the rows."""

    since: int
    events: list[Event]


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The data, the factors that adjust any date, and the pieces published for each row."""

    sample: Sample
    factors: Factors
    rows: Rows
    appended: Appended | None = None

    @classmethod
    def of(cls, sample: Sample, factors: Factors) -> Adjustment:
        """The adjustment of the sample to which the factors were fitted."""
        return cls(sample, factors, Rows.of(sample, factors))

    def with_parts(self, **changes: Any) -> Adjustment:
        """The adjustment with these fields of its decomposition changed."""
        parts = replace(self.factors.parts, **changes)
        return replace(self, factors=replace(self.factors, parts=parts))

    @property
    def outlook(self) -> Outlook:
        """That at the last value, whether it was fitted or appended."""
        return self.factors.parts.outlook

    @property
    def structural_events(self) -> list[Event]:
        """The events of the structural model, in fitted and appended rows."""
        return self.appended.events if self.appended else self.factors.parts.structural_events

    @property
    def scale(self) -> Scale:
        """The scale on which the pieces add up."""
        return self.factors.parts.scale

    @property
    def is_seasonal(self) -> bool:
        """Whether the data show a pattern."""
        return self.factors.parts.is_seasonal

    @property
    def uncorrected_trend(self) -> FloatArray:
        """The trend of each row on the scale, as it was before any correction for totals."""
        return self.rows.trend + self.rows.removed.get("annual_totals", 0.0)

    def as_read(self, values: FloatArray) -> FloatArray:
        """Values as the model takes them. To a multiplicative one, small negatives are zeros."""
        return as_read(values, self.sample.data.values) if self.scale.proportional else values

    def uncorrected(self, adjusted: FloatArray, pieces: Pieces) -> FloatArray:
        """Adjusted values as they were before the corrections for constraints."""
        return self.scale.remove(adjusted, -_corrections(pieces, adjusted.size))

    def _unbounded(
        self, observed: FloatArray, steps: IntArray, pieces: Pieces, level: FloatArray
    ) -> FloatArray:
        adjusted = self.scale.adjust(observed, own_part(pieces, steps.size), level)
        if (zeroed := self.factors.constraints.zeroed).size:
            adjusted[(observed == 0) & np.isin(steps, zeroed)] = 0.0
        return self.scale.remove(adjusted, _corrections(pieces, steps.size))

    def adjust(
        self, observed: FloatArray, steps: IntArray, pieces: Pieces, level: FloatArray
    ) -> FloatArray:
        """Values without the pieces of their seasonal, and within the bounds.

        ``level`` is the uncorrected trend in the data's units, which quiet times need.
        """
        free = self._unbounded(observed, steps, pieces, level)
        return self.factors.constraints.bounded(free, observed)

    def has_soft_floor(self, steps: IntArray) -> BoolArray:
        """Where a value that would be cut off at zero keeps a share of itself, to be restored."""
        beyond = (steps < 0) | (steps >= self.factors.parts.trend.size)
        return beyond & (self.factors.constraints.automatic and not self.scale.proportional)

    def within_bounds(
        self, observed: FloatArray, steps: IntArray, pieces: Pieces, level: FloatArray
    ) -> Pieces:
        """The pieces of the seasonal for later values, with what keeps those within the bounds."""
        free = self._unbounded(observed, steps, pieces, level)
        floored = np.where(self.has_soft_floor(steps), np.fmax(free, LEAST_KEPT * observed), free)
        inside = self.factors.constraints.bounded(np.where(observed > 0, floored, free), observed)
        cut = np.nan_to_num(self.scale.piece_between(free, inside), posinf=0.0, neginf=0.0)
        return pieces | {"bounds": pieces.get("bounds", 0.0) + cut} if cut.any() else pieces

    def moves(self) -> FloatArray:
        """How far the constraints moved each adjusted value: a share, on a proportional scale."""
        adjusted = self.series["adjusted"]
        added = _corrections(self.rows.removed, adjusted.size) + 0 * adjusted
        if self.scale.proportional:
            return self.scale.change(-added) * (adjusted != 0)
        return adjusted - self.scale.remove(adjusted, -added)

    @cached_property
    def series(self) -> dict[str, FloatArray]:
        """The observed, adjusted, trend, seasonal and resid series, in time order."""
        rows, scale, observed = self.rows, self.scale, self.sample.data.values
        level = scale.inverse(self.uncorrected_trend)
        # Where a factor is too small to divide by, the resid is still what the parts leave over.
        return {
            "observed": observed,
            "adjusted": self.adjust(observed, self.sample.steps, rows.removed, level),
            "trend": scale.inverse(rows.trend),
            "seasonal": scale.factor(rows.seasonal),
            "resid": scale.cancel(scale.total(observed), rows.trend + rows.seasonal),
        }

    def timeline(self, name: str) -> pd.Series:
        """One of the series, on its dates."""
        return self.sample.data.timeline(self.series[name])

    @cached_property
    def set_aside(self) -> BoolArray:
        """The rows that were excluded or disturbed. Spikes and closing times lack weight too."""
        rows = self.rows
        return (rows.weights == 0) & (rows.kept["spike"] == 0) & np.isfinite(rows.seasonal)

    def cleaned(self, name: str) -> pd.Series:
        """A series on the model's scale, without the events and spans that would swamp a test."""
        kept, values = self.rows.kept, self.series[name]
        events, trend = kept["spike"] + kept["shock"], np.zeros(1)
        if name != "resid":
            values, events, trend = self.scale.total(values), events + kept["shift"], kept["trend"]
        values = self.scale.cleaned(values, events, trend, kept["spike"])
        # A file of version 1 marks appended idle rows only by their trend.
        idle = self.factors.parts.zeros.idle_at(self.sample.steps) | np.isinf(kept["trend"])
        return self.sample.data.timeline(np.where(idle | self.set_aside, np.nan, values))

    def band(self, name: str, deviations: float) -> FloatArray:
        """Two columns: a series less and plus this many standard errors."""
        error = np.sqrt(self.rows.variances["trend" if name == "trend" else "seasonal"])
        move = self.scale.cancel if name == "seasonal" else self.scale.remove
        band = move(self.series[name][:, None], np.outer(error, [deviations, -deviations]))
        if name == "adjusted":
            return self.factors.constraints.bounded(band, self.sample.data.values[:, None])
        return band

    def strength(self) -> list[checks.Check]:
        """The strengths of the trend and of the seasonal."""
        trend, none = self.rows.trend, np.zeros(1)
        seasonal = self.scale.cleaned(self.series["seasonal"], none, none, none)
        trend, seasonal = pd.Series(np.where(np.isinf(trend), np.nan, trend)), pd.Series(seasonal)
        return checks.strength(trend, seasonal, self.cleaned("resid").to_numpy())

    def caveats(self, steps: IntArray) -> list[str]:
        """A sentence for each list of holidays that does not reach these steps."""
        parts = self.factors.parts
        dated: list[Any] = [each.effect for each in parts.regressions]
        found = [each.caveat(steps) for each in (*dated, parts.zeros.holidays) if each]
        is_checked = any(each and holidays_of(each) for each in dated)
        if parts.country and steps.size and not is_checked:
            # Holidays that are not known may be why none was found.
            years = years_of(self.sample.grid, steps)
            found.append(read_country(parts.country, *years).caveat(*years))
        return list(dict.fromkeys(text for text in found if text))

    def warn(self, steps: IntArray) -> None:
        """Give the caveats as warnings."""
        for text in self.caveats(steps):
            warn(text)

    def disturbances(self) -> pd.DataFrame:
        """The ``first`` and ``last`` date of each, and its ``size``."""
        spans, dates = self.factors.parts.disturbances, self.sample.data.index
        # Where the clocks went back, the steps do too.
        steps = np.maximum.accumulate(self.sample.steps)
        firsts = np.searchsorted(steps, [each.first for each in spans])
        lasts = np.searchsorted(steps, [each.last for each in spans], "right") - 1
        sizes = self.scale.change(np.array([each.size for each in spans], float))
        return pd.DataFrame({"first": dates[firsts], "last": dates[lasts], "size": sizes})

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
