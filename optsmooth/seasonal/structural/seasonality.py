"""Whether the data show a pattern at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.seasonal.structural.counts import CountFit
from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.model import SEASONAL_DRIFT
from optsmooth.seasonal.structural.schedule import fit_roughly
from optsmooth.seasonal.structural.statespace import Model, filter_diffuse
from optsmooth.seasonal.structural.variances import estimate_variances

# The log likelihood that a pattern must gain. Noise gains this much less than once in a hundred.
_PATTERN_COST = 3.5
# The noise is estimated after the harmonics have taken their share, which flatters them.
_HARMONICS_COST = 2 * _PATTERN_COST
# A last pattern with this χ² leaves no doubt, which saves fitting the model without one.
_CERTAIN_CHI_SQUARE = 100
# Noise gives one of the seven pairs of days this t in one series in three hundred.
_WEEKEND_T = 3.5


def is_seasonal(fit: Fit) -> bool:
    """Whether the data show a pattern at any of the periods."""
    # A season that has few counts by chance gets a small variance too, which would flatter it.
    if isinstance(fit, CountFit) and (unweighted := fit.unweighted()):
        fit = unweighted
        fit_roughly(fit)
    return any(each.evidence > _HARMONICS_COST for each in fit.long) or _waves_are_real(fit)


def _waves_are_real(fit: Fit) -> bool:
    """A likelihood ratio of waves of the fitted size, with a proper prior, against none."""
    filtered, model, wave = fit.filtered, fit.model, fit.model.layout.wave
    if not model.layout.waves:
        return False
    last = filtered.states[-1, wave]
    wald = last @ np.linalg.solve(filtered.last_covariance[wave, wave], last)
    if wald > _CERTAIN_CHI_SQUARE * filtered.scale or _has_weekend(fit):
        return True

    null = _without_waves(model)
    power = np.mean(filtered.states[:, wave] ** 2) / filtered.scale
    with_waves = model.extra_variance.copy()
    with_waves[0, wave] = power * fit.short.shares()[0]
    alternative = filter_diffuse(replace(null, extra_variance=with_waves, loadings=model.loadings))
    gain = alternative.log_posterior - estimate_variances(filter_diffuse(null)).log_posterior
    return gain > _PATTERN_COST


def _has_weekend(fit: Fit) -> bool:
    """Whether two days in a row differ from the other five, as in most weekly patterns.

    In noisy data this one contrast shows well before all six waves do.
    """
    if fit.specification.week != 7 or fit.short.periods != (7,):
        return False
    filtered, wave = fit.filtered, fit.model.layout.wave
    pairs = np.eye(7) + np.roll(np.eye(7), 1, axis=0)
    contrasts = np.linalg.lstsq(fit.short.design(7), pairs, rcond=None)[0]
    weighted = np.linalg.solve(filtered.last_covariance[wave, wave], contrasts)
    squares = (filtered.states[-1, wave] @ weighted) ** 2 / (contrasts * weighted).sum(axis=0)
    return bool(squares.max() > _WEEKEND_T**2 * fit.scale)


def _without_waves(model: Model) -> Model:
    """The model whose waves are zero throughout."""
    diffuse, extra_variance = model.diffuse.copy(), model.extra_variance.copy()
    diffuse[0, model.layout.wave], extra_variance[:, model.layout.wave] = False, 0.0
    loadings = model.loadings * ~np.isin(model.names, SEASONAL_DRIFT)[:, None]
    return replace(model.with_diffuse(diffuse), extra_variance=extra_variance, loadings=loadings)


def drop_unseen_waves(fit: Fit) -> None:
    """Take the short periods out of a fit that is seasonal only in its long ones."""
    is_named = any(kind == "seasonal_break" for _, kind in fit.specification.search.named)
    if fit.long and fit.model.layout.waves and not (is_named or _waves_are_real(fit)):
        fit.filtered = filter_diffuse(_without_waves(fit.model))
