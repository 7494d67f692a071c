"""Which of the calendar's effects the data show."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.calendar.effects import StockDays, TradingDays
from optsmooth.calendar.national import is_minor_feast
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.regressors.columns import Regressors
from optsmooth.statespace.filtering import FilterResult, filter_diffuse
from optsmooth.statespace.model import DIFFUSE, with_regressors
from optsmooth.statespace.variances import solve_small

# How far above Akaike's bar a χ² must be, so that its effect does not come and go with each month.
AKAIKE_MARGIN = 2.0


def _chi_square(information: FloatArray, scores: FloatArray, start: int, stop: int) -> float:
    """The χ² of some regressors, times σ²."""
    if stop == start + 1:
        return float(scores[start] ** 2 / information[start, start])
    own = information[start:stop, start:stop]
    return float(scores[start:stop] @ solve_small(own, scores[start:stop]))


def _critical_chi_square(df: int, strict: bool) -> float:
    """A little above Akaike's bar, or with ``strict``, about the 99.9% quantile."""
    return df + 4 * math.sqrt(df) + 6 if strict else 2 * df + AKAIKE_MARGIN


def _is_rare(effect: Effect | None) -> bool:
    """Whether few series have such an effect, so that it must be clear."""
    return effect is not None and (isinstance(effect.source, StockDays) or is_minor_feast(effect))


def _counts_weekdays(each: Regressors) -> bool:
    """Whether they are the trading days of a flow or of a stock. A series is not both."""
    return each.effect is not None and isinstance(each.effect.source, TradingDays | StockDays)


def _surpluses(filtered: FilterResult, candidates: list[Regressors], strict: bool) -> list[float]:
    """By how much each candidate's χ² passes its bar: as a whole, or in its first column."""
    innovations = filtered.innovations_of(np.hstack([each.columns for each in candidates]).T)
    weighted = innovations * filtered.precision
    information = weighted @ innovations.T
    # The coefficients' diffuse prior keeps each system regular.
    information.flat[:: len(information) + 1] += 1 / DIFFUSE
    equations = information, weighted @ filtered.innovation
    surpluses, start = [], 0
    for each in candidates:
        whole = _chi_square(*equations, start, start + each.count) / filtered.sigma2
        surplus = whole - _critical_chi_square(each.count, strict or _is_rare(each.effect))
        if len(each.groups) > 1:
            first = _chi_square(*equations, start, start + 1) / filtered.sigma2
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
        if any(map(_counts_weekdays, chosen)):
            candidates = [
                each
                for each in candidates
                if each.required or each.frozen or not _counts_weekdays(each)
            ]
        candidates = [each for each in candidates if each.count < filtered.df_resid // 2]
        if not candidates:
            return filtered, chosen
        surpluses = _surpluses(filtered, candidates, strict)
        sure = [each.required or each.frozen for each in candidates]
        wanted = [at for at, surplus in enumerate(surpluses) if surplus > 0 or sure[at]]
        if not wanted:
            return filtered, chosen
        chosen.append(candidates[max(wanted, key=surpluses.__getitem__)])
        filtered = filter_diffuse(with_regressors(filtered.model, chosen[-1].columns))
