"""How far the weak calendar effects are shrunk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optsmooth.calendar.effects import follows_months
from optsmooth.projection.arrays import IntArray
from optsmooth.seasonal.components.regressors.columns import Regressors, effect_states
from optsmooth.seasonal.components.regressors.selection import AKAIKE_MARGIN
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.model import DIFFUSE, Model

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
        entry = 1 + (1 + AKAIKE_MARGIN) / self.states.size**1.5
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
    model, sigma2 = filtered.model, filtered.sigma2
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
        if weak and group.error_variance < _UNIDENTIFIED * sigma2:
            variance = group.prior_variance(each.required, 0.0 if each.are_trading_days else doubt)
            diffuse[0, group.states] = False
            extra_variance[0, group.states] = variance / sigma2
    return replace(model.with_diffuse(diffuse), extra_variance=extra_variance)
