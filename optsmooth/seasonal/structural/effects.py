"""Regression effects: which of the calendar's the data show, and how far they are shrunk."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.calendar.effects import StockDays, TradingDays, follows_months
from optsmooth.calendar.national import is_minor_feast
from optsmooth.calendar.pooled import Pooled
from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import kernel
from optsmooth.seasonal.structural.model import with_effects
from optsmooth.seasonal.structural.statespace import DIFFUSE, FilterResult, Model, filter_diffuse
from optsmooth.series.sample import Sample

# How far above Akaike's bar a χ² must be, so that its effect does not come and go with each month.
_AKAIKE_MARGIN = 2.0
# An effect with a mean t² above this would hardly be shrunk, and stays diffuse.
_CLEAR_T_SQUARE = 25
# An error variance above this is the diffuse prior's own, so the data say nothing to shrink by.
_UNIDENTIFIED = 0.01 * DIFFUSE
# The unbiased estimate of a prior's variance subtracts all the error variance, and can be zero.
# This share is subtracted, and at least the second is left.
_ERROR_SUBTRACTED, _ERROR_LEFT = 0.7, 0.3
# The least prior variance of an effect that is fading in, over its error variance.
_FAINTEST = 0.01
# An effect that is in doubt is halved when its mean t² passes the bar by this multiple of the bar.
_SLOW_FADE = 2.0
# A regressor of size 1 is collinear if the others leave less of it than this.
_COLLINEAR = 1e-8


@cache
def _weekday_basis(weekend: tuple[int, ...]) -> FloatArray:
    """Weekdays against weekends, which is most of the effect, and then each day's departure."""
    working = ~np.isin(np.arange(7), weekend)
    others = np.delete(np.eye(7), [np.flatnonzero(each)[-1] for each in (working, ~working)], 1)
    return np.linalg.qr(np.column_stack([np.ones(7), working, others]))[0][:6, 1:]


@dataclass(frozen=True, eq=False)
class Regressors:
    """A calendar effect's columns on the grid, or the user's own, as the model takes them.

    Attributes
    ----------
    columns : numpy.ndarray
        The given columns times ``basis``, which makes their largest values about one.
    groups : tuple of slice
        The columns that are shrunk together.
    frozen : bool
        Whether an earlier fit chose them. They then need no test, but are shrunk as they were.
    """

    effect: Effect | None
    columns: FloatArray
    basis: FloatArray
    groups: tuple[slice, ...]
    frozen: bool = False

    @classmethod
    def of(cls, effect: Effect | None, columns: FloatArray) -> Regressors:
        """The regressors with these columns."""
        if effect is not None and isinstance(effect.source, TradingDays) and columns.shape[1] == 6:
            basis = _weekday_basis(tuple(effect.source.weekend))
            return cls(effect, columns @ basis, basis, (slice(0, 1), slice(1, 6)))
        basis = np.diag(1 / np.maximum(np.abs(columns).max(axis=0), 1e-300))
        return cls(effect, columns @ basis, basis, (slice(0, len(basis)),))

    @property
    def count(self) -> int:
        """The number of columns."""
        return self.columns.shape[1]

    @property
    def required(self) -> bool:
        """Whether the user asked for them, so that they are kept without a test."""
        return self.effect is None or self.effect.required

    @property
    def are_trading_days(self) -> bool:
        """Whether they count the weekdays in each step."""
        return self.effect is not None and isinstance(self.effect.source, TradingDays)

    @property
    def national(self) -> bool:
        """Whether they come from the country that the user named."""
        return self.effect is not None and self.effect.national


def offered_effects(effects: Sequence[Effect], n: int) -> tuple[list[Regressors], list[Effect]]:
    """The effects that can be states, with their columns at ``n`` steps, and the pooled ones."""
    pooled = [each for each in effects if isinstance(each.source, Pooled)]
    few = (each for each in effects if each not in pooled)
    return [Regressors.of(each, each.regressors(np.arange(n))) for each in few], pooled


def own_regressors(sample: Sample, values: FloatArray) -> list[Regressors]:
    """The user's regressors, unless one cannot be told from the rest of the model."""
    if sample.exog is None or not sample.exog.shape[1]:
        return []
    columns = np.column_stack([sample.on_grid(column) for column in sample.exog.to_numpy().T])
    regressors = Regressors.of(None, np.nan_to_num(columns))
    steps = np.flatnonzero(~np.isnan(values))
    design = np.column_stack([steps / values.size, regressors.columns[steps]])
    whole_periods = [int(period) for period in sample.periods if float(period).is_integer()]
    seasons = steps % max(whole_periods, default=1)
    counts = np.maximum(np.bincount(seasons), 1)
    for column in design.T:
        column -= (np.bincount(seasons, column) / counts)[seasons]
    # R's diagonal holds what the earlier columns leave of each. It is short if rows are few.
    diagonal = np.abs(np.linalg.qr(design).R.diagonal())
    collinear = np.pad(diagonal, (0, design.shape[1] - diagonal.size))[1:] < _COLLINEAR
    if collinear.any():
        raise InputError(
            f"The regressor {sample.exog.columns[int(collinear.argmax())]!r} is constant, a "
            "straight line, purely seasonal or a combination of the others, so its effect cannot "
            "be told from theirs. Leave it out of exog."
        )
    return [regressors]


@kernel
def _chi_square(information: FloatArray, scores: FloatArray, start: int, stop: int) -> float:
    """The χ² of some regressors, times the scale, by eliminating one after another."""
    left, score, total = information[start:stop, start:stop].copy(), scores[start:stop].copy(), 0.0
    for i in range(score.size):
        pivot = left[i, i] + 1 / DIFFUSE
        total += score[i] ** 2 / pivot
        for j in range(i + 1, score.size):
            score[j] -= left[j, i] / pivot * score[i]
            for k in range(i + 1, score.size):
                left[j, k] -= left[j, i] / pivot * left[i, k]
    return total


def _critical_chi_square(df: int, strict: bool) -> float:
    """A little above Akaike's bar, or with ``strict``, about the 99.9% quantile."""
    return df + 4 * math.sqrt(df) + 6 if strict else 2 * df + _AKAIKE_MARGIN


def _is_rare(effect: Effect | None) -> bool:
    """Whether few series have such an effect, so that it must be clear."""
    return effect is not None and (isinstance(effect.source, StockDays) or is_minor_feast(effect))


def _surpluses(filtered: FilterResult, candidates: list[Regressors], strict: bool) -> list[float]:
    """By how much each candidate's χ² passes its bar: as a whole, or in its first column."""
    innovations = filtered.innovations_of(np.hstack([each.columns for each in candidates]).T)
    weighted = innovations * filtered.precision
    equations = weighted @ innovations.T, weighted @ filtered.innovation
    surpluses, start = [], 0
    for each in candidates:
        whole = _chi_square(*equations, start, start + each.count) / filtered.scale
        surplus = whole - _critical_chi_square(each.count, strict or _is_rare(each.effect))
        if len(each.groups) > 1:
            first = _chi_square(*equations, start, start + 1) / filtered.scale
            surplus = max(surplus, first - _critical_chi_square(1, strict=False))
        surpluses.append(surplus)
        start += each.count
    return surpluses


def select_effects(
    filtered: FilterResult,
    offered: Sequence[Regressors],
    chosen: Sequence[Regressors],
    *,
    strict: bool,
) -> tuple[FilterResult, list[Regressors]]:
    """Add, best first, each required effect and each other that is worth its parameters.

    ``strict`` is for the many holidays on offer in weekly and daily data.
    """
    chosen = list(chosen)
    while True:
        names = {each.effect.name for each in chosen if each.effect}
        candidates = [each for each in offered if each.effect and each.effect.name not in names]
        candidates = [each for each in candidates if each.count < filtered.df_resid // 2]
        if not candidates:
            return filtered, chosen
        surpluses = _surpluses(filtered, candidates, strict)
        sure = [each.required or each.frozen for each in candidates]
        wanted = [at for at, surplus in enumerate(surpluses) if surplus > 0 or sure[at]]
        if not wanted:
            return filtered, chosen
        chosen.append(candidates[max(wanted, key=surpluses.__getitem__)])
        filtered = filter_diffuse(with_effects(filtered.model, chosen[-1].columns))


def effect_states(model: Model, chosen: Sequence[Regressors]) -> list[slice]:
    """The states of each chosen effect."""
    stops = model.layout.effect.start + np.cumsum([each.count for each in chosen])
    return [slice(stop - each.count, stop) for stop, each in zip(stops, chosen, strict=True)]


class _Group(NamedTuple):
    """Coefficients that are shrunk together: their states, and the size of estimates and errors."""

    states: IntArray
    mean_square: float
    error_variance: float

    @classmethod
    def of(cls, filtered: FilterResult, states: IntArray) -> _Group:
        estimates, errors = filtered.estimates(0, states)
        precision = 1 / errors**2
        return cls(states, precision @ estimates**2 / precision.sum(), 1 / precision.mean())

    @property
    def excess(self) -> float:
        """By what share the mean t² passes one that is just under the bar for one coefficient."""
        entry = 1 + (1 + _AKAIKE_MARGIN) / self.states.size**1.5
        return max(self.mean_square / self.error_variance / entry - 1, 0.0)

    def prior_variance(self, required: bool, doubt: float) -> float:
        """The empirical Bayes variance of the coefficients.

        An effect that has only just passed the bar starts from nothing, so that its coming and
        going does not revise the series. With more ``doubt``, up to 1, it fades in more slowly.
        """
        error = self.error_variance
        variance = max(self.mean_square - _ERROR_SUBTRACTED * error, _ERROR_LEFT * error)
        if required:
            return variance
        quickly, slowly = (1 + self.excess) ** 2 - 1, (self.excess / _SLOW_FADE) ** 3
        return min(variance, error * max((1 - doubt) * quickly + doubt * slowly, _FAINTEST))


def shrink_effects(filtered: FilterResult, chosen: Sequence[Regressors]) -> Model:
    """The model in which weak calendar effects have a prior, of the variance that they suggest.

    Where trading days could show and do not, the series hardly follows the calendar, and any other
    effect is in doubt.
    """
    model, scale = filtered.model, filtered.scale
    groups = [
        (each, _Group.of(filtered, np.arange(own.start, own.stop)[group]))
        for each, own in zip(chosen, effect_states(model, chosen), strict=True)
        for group in (each.groups if each.effect else ())
    ]
    support = max((group.excess for each, group in groups if each.are_trading_days), default=0.0)
    could_show = any(each.effect and follows_months(each.effect.grid) for each in chosen)
    doubt = max(1 - support, 0.0) if could_show else 0.0
    diffuse, extra_variance = model.diffuse.copy(), model.extra_variance.copy()
    for each, group in groups:
        weak = group.mean_square < _CLEAR_T_SQUARE * group.error_variance
        if weak and group.error_variance < _UNIDENTIFIED * scale:
            variance = group.prior_variance(each.required, 0.0 if each.are_trading_days else doubt)
            diffuse[0, group.states] = False
            extra_variance[0, group.states] = variance / scale
    return replace(model.with_diffuse(diffuse), extra_variance=extra_variance)
