"""The columns of the calendar's effects and of the user's regressors, as the model takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.calendar.effects import TradingDays
from optsmooth.calendar.pooled import Pooled
from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.series.sample import Sample
from optsmooth.statespace.model import REGRESSION, Model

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
    """

    effect: Effect | None
    columns: FloatArray
    basis: FloatArray
    groups: tuple[slice, ...]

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
    def frozen(self) -> bool:
        """Whether an earlier fit chose them."""
        return self.effect is not None and self.effect.frozen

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


def effect_states(model: Model, chosen: Sequence[Regressors]) -> list[slice]:
    """The states of each chosen effect."""
    stops = model.layout[REGRESSION].start + np.cumsum([each.count for each in chosen])
    return [slice(stop - each.count, stop) for stop, each in zip(stops, chosen, strict=True)]
