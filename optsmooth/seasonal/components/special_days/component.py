"""Holidays and days of the month: hundreds of sparse regressors, shrunk together.

A state for each would cost the square of their number at every step. Their effects are instead
found by generalised least squares in the filter's metric, and subtracted from the model's data.
Each coefficient has a normal prior, whose variance is learnt from its family and its holiday.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from optsmooth.calendar import Effect
from optsmooth.calendar.pooled import Column, Pooled
from optsmooth.calendar.terms import term_table
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.events.table import event_table, with_events
from optsmooth.seasonal.components.special_days.recurrence import (
    Residuals,
    discovered,
    steps_a_month,
)
from optsmooth.seasonal.components.special_days.ridge import (
    Hierarchy,
    NormalEquations,
    Posterior,
    fit_ridge,
)
from optsmooth.seasonal.components.state import Component, Contribution, Fit
from optsmooth.seasonal.fitted.decomposition import Regression
from optsmooth.seasonal.fitted.pattern import waves
from optsmooth.statespace.filtering import filter_diffuse
from optsmooth.statespace.information import information_matrix

# The harmonics of the year that are slower than any holiday: two months and longer.
SLOW_WAVES = 6
# The variances of the fitted effects are found for this many steps at a time.
_BLOCK = 4096
# A sketch has the columns whose expected size is at least this.
_LARGE = 0.1
# The gains in log likelihood between which the effects fade in, and at which they make a series
# seasonal. Fitting the variances to noise seldom gains the first.
_FADING_IN, _CLEAR_EVIDENCE = (4.0, 10.0), 15.0
# Effects that are frozen keep this share of their size, so that they stay listed.
_FAINTEST = 0.01


@dataclass(frozen=True, eq=False)
class _Design:
    """The columns that a fit has taken in, each with the name of its effect and its prior variance.

    A variance is NaN until it is first estimated.
    """

    sources: dict[str, Pooled]
    columns: list[tuple[str, Column]]
    matrix: sparse.csc_array
    variances: FloatArray
    groups: Hierarchy

    @classmethod
    def of(
        cls,
        sources: dict[str, Pooled],
        columns: list[tuple[str, Column]],
        matrix: sparse.csc_array,
        variances: FloatArray,
    ) -> _Design:
        groups = Hierarchy(
            effects=_codes([(name,) for name, _ in columns]),
            families=_codes([(name, each.family, each.shape) for name, each in columns]),
            cells=_codes([(name, each.family, each.shape, each.name) for name, each in columns]),
            sizes=np.array([sources[name].expected_size(each) for name, each in columns]),
        )
        return cls(sources, columns, matrix, variances, groups)

    def keeping(self, kept: IntArray) -> _Design:
        """Some of the columns."""
        columns, matrix = [self.columns[at] for at in kept], self.matrix[:, kept]
        return _Design(self.sources, columns, matrix, self.variances[kept], self.groups.of(kept))

    def taking(self, name: str, source: Pooled, seen: BoolArray) -> _Design:
        """With all the columns of an effect, in place of any that it had."""
        others = self.keeping(np.flatnonzero([owner != name for owner, _ in self.columns]))
        columns, matrix = source.design(np.arange(seen.size), seen=seen)
        return _Design.of(
            self.sources | {name: source},
            others.columns + [(name, each) for each in columns],
            sparse.hstack([others.matrix, matrix], format="csc"),
            np.append(others.variances, np.full(len(columns), np.nan)),
        )


@dataclass(frozen=True, eq=False)
class SpecialDays(Component):
    """The pooled effects on offer to a fit, and those that it has taken in.

    Attributes
    ----------
    year_waves : numpy.ndarray
        If the fit has a yearly pattern, its slow waves, which are left free here. Otherwise they
        would keep the average of a feast that moves, since each part is estimated given the other.
    spread : float
        The median absolute deviation of ``y``.
    taken : frozenset of str
        The names of the effects that are required or were discovered.
    subtracted : numpy.ndarray
        The sum of the effects at each step, not centred.
    prior_cost : float
        What their priors take off the log likelihood.
    """

    offered: Sequence[Effect]
    year_waves: FloatArray
    spread: float
    design: _Design
    taken: frozenset[str]
    subtracted: FloatArray = field(kw_only=True)
    posterior: Posterior = field(default_factory=Posterior.empty)
    df: float = 0.0
    prior_cost: float = 0.0

    @classmethod
    def of(cls, offered: Sequence[Effect], y: FloatArray, year: float | None) -> SpecialDays:
        """The component for a fit of ``y``, which may have a pattern whose period is a ``year``."""
        sources = {
            each.name: each.source.for_values(y)
            for each in offered
            if isinstance(each.source, Pooled)
        }
        design = _Design.of(sources, [], sparse.csc_array((y.size, 0)), np.zeros(0))
        required = [each.name for each in offered if each.required or each.frozen]
        for name in required:
            design = design.taking(name, sources[name], ~np.isnan(y))
        harmonics = np.arange(1, SLOW_WAVES + 1)
        harmonics = harmonics[2 * harmonics < (year or 0)]
        year_waves = waves(np.arange(y.size), harmonics, year or 1).view(float)
        spread = float(np.nanmedian(np.abs(y)))
        return cls(
            offered, year_waves, spread, design, frozenset(required), subtracted=np.zeros(y.size)
        )

    @property
    def are_clear(self) -> bool:
        """Whether the effects are enough to make the series seasonal."""
        return self.posterior.evidence > _CLEAR_EVIDENCE

    def sketch(self, fit: Fit) -> Fit:
        """Take a rough estimate of the large effects out of the data, and learn nothing from it."""
        large = np.flatnonzero(self.design.groups.sizes >= _LARGE)
        if not large.size:
            return fit
        return self._followed(fit.with_component(self._solved(fit, large)[0]))

    def estimate(self, fit: Fit, afresh: bool = True) -> Fit:
        """Take in the days that stand out, and estimate all. That is slow, so it is done rarely."""
        if not afresh:
            return fit
        fit = self._discover(fit)
        days = fit[SpecialDays]
        return self._followed(days.update(fit)) if days.design.columns else fit

    def update(self, fit: Fit) -> Fit:
        """Estimate the effects again, and drop those that vanish."""
        if not self.design.columns:
            return fit
        days, posterior = self._solved(fit, np.arange(len(self.design.columns)))
        design = replace(self.design.keeping(posterior.kept), variances=posterior.variances)
        return fit.with_component(replace(days, design=design, posterior=posterior))

    def _followed(self, fit: Fit) -> Fit:
        """The yearly pattern has yet to take what was left free here."""
        return fit.followed() if self.year_waves.size else fit

    def _discover(self, fit: Fit) -> Fit:
        """Take in the days and effects that stand out, in place of the events on those days."""
        residuals, steps = Residuals(fit.filtered, self.spread), np.arange(fit.y.size)
        design, taken, new = self.design, self.taken, np.zeros(steps.size, bool)
        for name, source in self.design.sources.items():
            if better := discovered(residuals, source, name in taken):
                design, taken = design.taking(name, better, fit.filtered.observed), taken | {name}
                new |= better.learnt_at(steps) & ~source.learnt_at(steps)
        table, named = event_table(fit.model), fit[Events].search.gradual(fit.model)
        stand_ins = table & new[:, None] & ~event_table(named)
        if stand_ins.any():
            fit = fit.with_filter(filter_diffuse(with_events(fit.model, table & ~stand_ins)))
        return fit.with_component(replace(self, design=design, taken=taken))

    def _solved(self, fit: Fit, used: IntArray) -> tuple[SpecialDays, Posterior]:
        """The component whose effects are those of the ``used`` columns, and their posterior."""
        filtered, design, free = fit.filtered, self.design, self.year_waves
        matrix, month = design.matrix[:, used], steps_a_month(self.offered[0].grid)
        left, own = filtered.scores[:, fit.model.layout.noise], filtered.solve(self.subtracted)
        equations = NormalEquations(
            gram=information_matrix(filtered, matrix, free, month),
            scores=np.append(matrix.T @ (left + own), free.T @ (left + own)),
            sum_of_squares=filtered.sum_of_squares + float(self.subtracted @ (2 * left + own)),
            df=filtered.df_resid,
        ).given_last(free.shape[1])
        groups, variances = design.groups.of(used), design.variances[used]
        posterior = fit_ridge(equations, groups, variances, filtered.sigma2)
        is_imposed = any(each.required and not each.national for each in self.offered)
        share = 1.0 if is_imposed else float(np.interp(posterior.evidence, _FADING_IN, (0.0, 1.0)))
        share = max(share, _FAINTEST * any(each.frozen for each in self.offered))
        if not share:
            posterior = Posterior.empty()
        posterior = replace(posterior, coefficients=share * posterior.coefficients)
        subtracted = matrix[:, posterior.kept] @ posterior.coefficients
        df = float(posterior.shares.sum())
        return replace(self, subtracted=subtracted, df=df, prior_cost=posterior.cost), posterior

    def effects(self, fit: Fit) -> FloatArray:
        return self.subtracted

    def cost(self, fit: Fit) -> float:
        return self.prior_cost

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        if not self.design.columns:
            return Contribution()
        regressions = (self._regression(fit, each) for each in self.offered)
        return Contribution(
            level=fit.unit * self.subtracted.mean(),
            regressions=[each for each in regressions if each],
            variance=fit.unit**2 * self._uncertainty(),
        )

    def _uncertainty(self) -> FloatArray:
        """The variance of the centred effects at each step."""
        matrix, root, n = self.design.matrix, self.posterior.root, self.subtracted.size
        rows, level = matrix.tocsr(), root @ (matrix.sum(axis=0) / n)
        blocks = (rows[at : at + _BLOCK] @ root.T - level for at in range(0, n, _BLOCK))
        return np.concatenate([np.einsum("ij,ij->i", each, each) for each in blocks])

    def _regression(self, fit: Fit, offer: Effect) -> Regression | None:
        """What is left of an effect, centred."""
        design = self.design
        own = np.flatnonzero([owner == offer.name for owner, _ in design.columns])
        if not own.size:
            return None
        matrix, root = design.matrix[:, own], fit.unit * self.posterior.root[:, own]
        coefficients = fit.unit * self.posterior.coefficients[own]
        columns = tuple(design.columns[at][1] for at in own)
        shown = (matrix @ coefficients)[fit.filtered.observed]
        source = replace(
            design.sources[offer.name],
            columns=columns,
            means=matrix.mean(axis=0),
            limits=(min(float(shown.min()), 0.0), max(float(shown.max()), 0.0)),
        )
        effect = replace(offer, source=source, kept=tuple(range(own.size)))
        terms = term_table(source, matrix, fit.filtered.observed, coefficients, root)
        return Regression(effect, coefficients, np.linalg.norm(root, axis=0), terms)


def _codes(keys: Sequence[tuple[str, ...]]) -> IntArray:
    """A number for each key, which equal keys share."""
    numbers: dict[tuple[str, ...], int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
