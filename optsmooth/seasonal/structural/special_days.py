"""Holidays and days of the month: hundreds of sparse regressors, shrunk together.

A state for each would cost the square of their number at every step. Their effects are instead
found by generalised least squares in the filter's metric, and subtracted from the model's data.
Each coefficient has a normal prior, whose variance is learnt from its family and its holiday.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from optsmooth.calendar import Effect
from optsmooth.calendar.pooled import Column, Pooled
from optsmooth.calendar.terms import term_table
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.fitted.decomposition import Regression
from optsmooth.seasonal.fitted.pattern import waves
from optsmooth.seasonal.structural.information import information_matrix
from optsmooth.seasonal.structural.recurrence import Residuals, discovered
from optsmooth.seasonal.structural.ridge import Hierarchy, NormalEquations, Posterior, fit_ridge
from optsmooth.seasonal.structural.statespace import FilterResult, filter_diffuse

# The harmonics of the year that are slower than any holiday: two months and longer.
SLOW_WAVES = 6
# The variances of the fitted effects are found for this many steps at a time.
_BLOCK = 4096
# A sketch has the columns whose expected size is at least this.
_LARGE = 0.1
# The gains in log likelihood at which the effects are kept, and at which they make a series
# seasonal. Fitting the variances to noise seldom gains the first.
_LEAST_EVIDENCE, _CLEAR_EVIDENCE = 4.0, 15.0


@lru_cache(maxsize=1)
def _no_columns(n: int) -> sparse.csc_array:
    """Most monthly fits never have more, and scipy is slow to build even this."""
    return sparse.csc_array((n, 0))


class SpecialDays:
    """The pooled effects on offer to a fit of ``y``, and those that it has taken in.

    If the fit has a pattern whose period is a ``year``, the effects are estimated with its slow
    waves left free. Otherwise those would keep the average of a feast that moves, since each part
    is estimated given the other.

    Attributes
    ----------
    taken : set of str
        The names of the effects that are required or were discovered.
    fitted : numpy.ndarray
        The sum of the effects at each step, not centred.
    df, cost : float
        Their degrees of freedom, and what their priors take off the log likelihood.
    """

    def __init__(self, offered: Sequence[Effect], y: FloatArray, year: float | None) -> None:
        self._offered = {each.name: each for each in offered}
        self._sources = {
            each.name: each.source.for_values(y)
            for each in offered
            if isinstance(each.source, Pooled)
        }
        self._spread = float(np.nanmedian(np.abs(y))) if offered else 0.0
        harmonics = np.arange(1, SLOW_WAVES + 1 if year and self._sources else 1)
        harmonics = harmonics[2 * harmonics < (year or 0)]
        self._waves = waves(np.arange(y.size), harmonics, year or 1).view(float)
        self._per_year = max((each.grid.per_year or 1 for each in offered), default=1)
        self._is_imposed = any(each.required and not each.national for each in offered)
        self.taken: set[str] = set()
        # The effect to which each column belongs, its regressor, and what is known of its size.
        self._columns: list[tuple[str, Column]] = []
        self._matrix = _no_columns(y.size)
        self._variances, self._posterior = np.zeros(0), Posterior.empty()
        self._groups = self._hierarchy()
        self.fitted, self.df, self.cost = np.zeros(y.size), 0.0, 0.0
        for each in offered:
            if each.required:
                self._take(each.name)

    @property
    def are_clear(self) -> bool:
        """Whether the effects are enough to make the series seasonal."""
        return self._posterior.evidence > _CLEAR_EVIDENCE

    def _take(self, name: str) -> None:
        """Give an effect all its columns, in place of any that it had."""
        self._keep(np.flatnonzero([owner != name for owner, _ in self._columns]))
        columns, matrix = self._sources[name].design(np.arange(self.fitted.size))
        self.taken.add(name)
        self._columns += [(name, each) for each in columns]
        self._matrix = sparse.hstack([self._matrix, matrix], format="csc")
        self._variances = np.append(self._variances, np.full(len(columns), np.nan))
        self._groups = self._hierarchy()

    def _hierarchy(self) -> Hierarchy:
        columns = self._columns
        return Hierarchy(
            effects=_codes([(name,) for name, _ in columns]),
            families=_codes([(name, each.family, each.shape) for name, each in columns]),
            cells=_codes([(name, each.family, each.shape, each.name) for name, each in columns]),
            sizes=np.array([self._sources[name].expected_size(each) for name, each in columns]),
        )

    def _keep(self, kept: IntArray) -> None:
        self._columns = [self._columns[at] for at in kept]
        self._matrix, self._variances = self._matrix[:, kept], self._variances[kept]
        self._groups = self._groups.of(kept)

    def discover(self, filtered: FilterResult) -> BoolArray:
        """Take in the days and the effects that stand out, and mark the steps of the new days."""
        residuals, steps = Residuals(filtered, self._spread), np.arange(self.fitted.size)
        new = np.zeros(steps.size, bool)
        for name, source in self._sources.items():
            if better := discovered(residuals, source, name in self.taken):
                self._sources[name] = better
                self._take(name)
                new |= better.learnt_at(steps) & ~source.learnt_at(steps)
        return new

    def sketch(self, filtered: FilterResult) -> FilterResult:
        """Filter the data less a rough estimate of the large effects, and learn nothing from it."""
        large = np.flatnonzero(self._groups.sizes >= _LARGE)
        return self._estimate(filtered, large)[0] if large.size else filtered

    def update(self, filtered: FilterResult) -> FilterResult:
        """Estimate the effects again, drop those that vanish, and filter the data less the rest."""
        if not self._columns:
            return filtered
        filtered, posterior = self._estimate(filtered, np.arange(len(self._columns)))
        self._keep(posterior.kept)
        self._posterior, self._variances = posterior, posterior.variances
        return filtered

    def _estimate(self, filtered: FilterResult, used: IntArray) -> tuple[FilterResult, Posterior]:
        matrix = self._matrix[:, used]
        left, own = filtered.scores[:, filtered.model.layout.noise], filtered.solve(self.fitted)
        equations = NormalEquations(
            gram=information_matrix(filtered, matrix, self._waves, self._per_year),
            scores=np.append(matrix.T @ (left + own), self._waves.T @ (left + own)),
            sum_of_squares=filtered.sum_of_squares + float(self.fitted @ (2 * left + own)),
            df=filtered.df_resid,
        ).given_last(self._waves.shape[1])
        groups, variances = self._groups.of(used), self._variances[used]
        posterior = fit_ridge(equations, groups, variances, filtered.scale)
        if posterior.evidence < _LEAST_EVIDENCE and not self._is_imposed:
            posterior = Posterior.empty()
        before, self.fitted = self.fitted, matrix[:, posterior.kept] @ posterior.coefficients
        self.df, self.cost = float(posterior.shares.sum()), posterior.cost
        model = replace(filtered.model, y=filtered.model.y + before - self.fitted)
        return filter_diffuse(model), posterior

    def uncertainty(self) -> FloatArray:
        """The variance of the centred effects at each step."""
        if not self._columns:
            return np.zeros(self.fitted.size)
        rows, n = self._matrix.tocsr(), self.fitted.size
        level = self._posterior.root @ (self._matrix.sum(axis=0) / n)
        blocks = (
            rows[at : at + _BLOCK] @ self._posterior.root.T - level for at in range(0, n, _BLOCK)
        )
        return np.concatenate([np.einsum("ij,ij->i", each, each) for each in blocks])

    def regressions(self, unit: float, observed: BoolArray) -> list[Regression]:
        """Each effect that is left, centred, in the values' own units."""
        found = []
        for name, offer in self._offered.items():
            own = np.flatnonzero([owner == name for owner, _ in self._columns])
            if not own.size:
                continue
            matrix, root = self._matrix[:, own], unit * self._posterior.root[:, own]
            coefficients = unit * self._posterior.coefficients[own]
            columns = tuple(self._columns[at][1] for at in own)
            source = replace(self._sources[name], columns=columns, means=matrix.mean(axis=0))
            effect = replace(offer, source=source, kept=tuple(range(own.size)))
            terms = term_table(source, matrix, observed, coefficients, root)
            found.append(Regression(effect, coefficients, np.linalg.norm(root, axis=0), terms))
        return found


def _codes(keys: Sequence[tuple[str, ...]]) -> IntArray:
    """A number for each key, which equal keys share."""
    numbers: dict[tuple[str, ...], int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
