"""Holidays and days of the month: hundreds of sparse regressors, shrunk together.

A state for each would cost the square of their number at every step. Their effects are instead
found by generalised least squares in the filter's metric, and subtracted from the model's data.
Each coefficient has a normal prior, whose variance is learnt from its family and its holiday.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.results.decomposition import Regression
from optsmooth.seasonal.structural.information import information_matrix
from optsmooth.seasonal.structural.recurrence import Residuals, discovered
from optsmooth.seasonal.structural.ridge import NormalEquations, fit_ridge
from optsmooth.seasonal.structural.statespace import FilterResult, filter_diffuse
from optsmooth.series.calendar import Effect
from optsmooth.series.calendar.pooled import Column, Pooled
from optsmooth.series.calendar.terms import term_table

# The variances of the fitted effects are found for this many steps at a time.
_BLOCK = 4096
# Fitting so many variances to noise gains less log likelihood than this.
_CLEAR_EVIDENCE = 15.0


class SpecialDays:
    """The pooled effects on offer to a fit of ``y``, and those that it has taken in.

    Attributes
    ----------
    fitted : numpy.ndarray
        The sum of the effects at each step, not centred.
    df, cost : float
        Their degrees of freedom, and what their priors take off the log likelihood.
    """

    def __init__(self, offered: Sequence[Effect], y: FloatArray) -> None:
        self._offered = {each.name: each for each in offered}
        self._sources = {
            each.name: each.source.for_values(y)
            for each in offered
            if isinstance(each.source, Pooled)
        }
        self._spread = float(np.nanmedian(np.abs(y)))
        self._taken: set[str] = set()
        # The effect to which each column belongs, its regressor, and what is known of its size.
        self._columns: list[tuple[str, Column]] = []
        self._matrix = sparse.csc_array((y.size, 0))
        self._coefficients, self._variances = np.zeros((2, 0))
        self._root, self._evidence = np.zeros((0, 0)), 0.0
        self.fitted, self.df, self.cost = np.zeros(y.size), 0.0, 0.0
        for each in offered:
            if each.required:
                self._take(each.name)

    @property
    def are_clear(self) -> bool:
        """Whether the effects are enough to make the series seasonal."""
        return self._evidence > _CLEAR_EVIDENCE

    def _take(self, name: str) -> None:
        """Give an effect all its columns, in place of any that it had."""
        self._keep(np.flatnonzero([owner != name for owner, _ in self._columns]))
        columns, matrix = self._sources[name].design(np.arange(self.fitted.size))
        self._taken.add(name)
        self._columns += [(name, each) for each in columns]
        self._matrix = sparse.hstack([self._matrix, matrix], format="csc")
        self._variances = np.append(self._variances, np.full(len(columns), np.nan))

    def _keep(self, kept: IntArray) -> None:
        self._columns = [self._columns[at] for at in kept]
        self._matrix, self._variances = self._matrix[:, kept], self._variances[kept]

    def discover(self, filtered: FilterResult) -> bool:
        """Take in the days and the effects that stand out, and say whether there were any."""
        residuals = Residuals(filtered, self._spread)
        found = {
            name: better
            for name, source in self._sources.items()
            if (better := discovered(residuals, source, name in self._taken))
        }
        self._sources |= found
        for name in found:
            self._take(name)
        return bool(found)

    def update(self, filtered: FilterResult, prune: bool = True) -> FilterResult:
        """Estimate the effects again, and filter the data less them.

        If the model is still too rough to ``prune`` by, the next update starts afresh.
        """
        if not self._columns:
            return filtered
        left, own = filtered.scores[:, filtered.model.layout.noise], filtered.solve(self.fitted)
        equations = NormalEquations(
            gram=information_matrix(filtered, self._matrix),
            scores=self._matrix.T @ (left + own),
            sum_of_squares=filtered.sum_of_squares + float(self.fitted @ (2 * left + own)),
            df=filtered.df_resid,
        )
        families = _codes([(name, each.family, each.shape) for name, each in self._columns])
        cells = _codes([(name, each.family, each.shape, each.name) for name, each in self._columns])
        posterior = fit_ridge(equations, families, cells, self._variances, filtered.scale)

        before, self.fitted = self.fitted, self._matrix[:, posterior.kept] @ posterior.coefficients
        self.df, self.cost = float(posterior.shares.sum()), posterior.cost
        if prune:
            self._keep(posterior.kept)
            self._coefficients, self._variances = posterior.coefficients, posterior.variances
            self._root, self._evidence = posterior.root, posterior.evidence
        return filter_diffuse(replace(filtered.model, y=filtered.model.y + before - self.fitted))

    def uncertainty(self) -> FloatArray:
        """The variance of the centred effects at each step."""
        rows, n = self._matrix.tocsr(), self.fitted.size
        level = self._root @ (self._matrix.sum(axis=0) / n)
        blocks = (rows[at : at + _BLOCK] @ self._root.T - level for at in range(0, n, _BLOCK))
        return np.concatenate([np.einsum("ij,ij->i", each, each) for each in blocks])

    def regressions(self, unit: float, observed: BoolArray) -> list[Regression]:
        """Each effect that is left, centred, in the values' own units."""
        found = []
        for name, offer in self._offered.items():
            own = np.flatnonzero([owner == name for owner, _ in self._columns])
            if not own.size:
                continue
            matrix, root = self._matrix[:, own], unit * self._root[:, own]
            coefficients = unit * self._coefficients[own]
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
