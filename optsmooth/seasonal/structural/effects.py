"""Which calendar effects the data show."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.structural.events import estimates
from optsmooth.seasonal.structural.model import with_effects
from optsmooth.seasonal.structural.statespace import FREE, Model, Pass, settle
from optsmooth.series.calendar import Effect
from optsmooth.series.calendar.effects import WEEKDAYS

# How far above Akaike's bar an effect must be, so that it does not come and go with each month.
_BAR = 2.0


@dataclass(frozen=True, eq=False)
class Regressors:
    """A calendar effect's columns on the grid, or the user's own, as the model takes them.

    Attributes
    ----------
    columns : numpy.ndarray
        The given columns times ``basis``, which makes their largest values about one.
    groups : tuple of slice
        The columns that are shrunk together.
    """

    effect: Effect | None
    columns: FloatArray
    basis: FloatArray
    groups: tuple[slice, ...]

    @classmethod
    def of(cls, effect: Effect | None, columns: FloatArray) -> Regressors:
        """The regressors with these columns."""
        if effect is not None and effect.columns == WEEKDAYS[:6]:
            # Weekdays against weekends is most of the effect. Each day's own is a small departure.
            start = np.column_stack([np.ones(7), np.arange(7) < 5, np.eye(7)[:, [0, 1, 2, 3, 5]]])
            basis = np.linalg.qr(start)[0][:6, 1:]
            return cls(effect, columns @ basis, basis, (slice(0, 1), slice(1, 6)))
        basis = np.diag(1 / np.maximum(np.abs(columns).max(axis=0), 1e-300))
        return cls(effect, columns @ basis, basis, (slice(0, len(basis)),))


def _wald(fit: Pass, innovations: FloatArray) -> float:
    """The χ² for adding regressors, given what the filter cannot predict of them."""
    weighted = innovations * fit.precision
    information = weighted @ innovations.T + np.eye(len(weighted)) / FREE
    scores = weighted @ fit.innovation
    return float(scores @ np.linalg.solve(information, scores)) / fit.scale


def select_effects(
    fit: Pass, offered: Sequence[Regressors], chosen: Sequence[Regressors], *, strict: bool
) -> tuple[Pass, list[Regressors]]:
    """Add, best first, each required effect and each other that is worth its parameters.

    The bar is a little above Akaike's. With ``strict``, for the many holidays on offer in weekly
    and daily data, it is at about the 0.1% level.
    """
    chosen = list(chosen)
    while True:
        names = {each.effect.name for each in chosen if each.effect}
        left = [each for each in offered if each.effect and each.effect.name not in names]
        left = [each for each in left if each.columns.shape[1] < fit.dof // 2]
        if not left:
            return fit, chosen
        innovations = fit.innovations_of(np.hstack([each.columns for each in left]).T)
        merits, start = [], 0
        for each in left:
            count = each.columns.shape[1]
            bar = count + 4 * math.sqrt(count) + 6 if strict else 2 * count + _BAR
            merits.append(_wald(fit, innovations[start : start + count]) - bar)
            if len(each.groups) > 1:
                merits[-1] = max(merits[-1], _wald(fit, innovations[start : start + 1]) - 2 - _BAR)
            start += count
        wanted = [
            at
            for at, each in enumerate(left)
            if merits[at] > 0 or (each.effect and each.effect.required)
        ]
        if not wanted:
            return fit, chosen
        chosen.append(left[max(wanted, key=merits.__getitem__)])
        fit = settle(with_effects(fit.model, chosen[-1].columns))


def effect_columns(model: Model, chosen: Sequence[Regressors]) -> list[slice]:
    """The states of each chosen effect."""
    stops = model.layout.effect.start + np.cumsum([each.columns.shape[1] for each in chosen])
    return [
        slice(stop - each.columns.shape[1], stop) for stop, each in zip(stops, chosen, strict=True)
    ]


def shrunk(fit: Pass, chosen: Sequence[Regressors]) -> Model:
    """The model in which weak calendar effects have a prior, of the variance that they suggest."""
    model = fit.model
    free, extra = model.free.copy(), model.extra.copy()
    for each, columns in zip(chosen, effect_columns(model, chosen), strict=True):
        for group in each.groups if each.effect else ():
            states = np.arange(columns.start, columns.stop)[group]
            sizes, errors = estimates(fit, 0, states)
            precision = 1 / errors**2
            signal, noise = precision @ sizes**2 / precision.sum(), 1 / precision.mean()
            if signal < 25 * noise and noise < 0.01 * FREE * fit.scale:
                free[0, states] = False
                variance = max(signal - 0.7 * noise, 0.3 * noise)
                if each.effect and not each.effect.required:
                    # An effect that has only just passed the bar starts from nothing, so that its
                    # coming and going does not revise the series.
                    bar = 1 + (1 + _BAR) / states.size**1.5
                    variance = min(variance, noise * max((signal / noise / bar) ** 2 - 1, 0.01))
                extra[0, states] = variance / fit.scale
    return replace(model, free=free, extra=extra, mean=model.mean * free)
