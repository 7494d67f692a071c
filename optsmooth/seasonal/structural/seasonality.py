"""Whether the data show a pattern at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.model import SEASONAL_DRIFT
from optsmooth.seasonal.structural.statespace import filter_diffuse
from optsmooth.seasonal.structural.variances import estimate_variances

# The log likelihood that a pattern must gain. Noise gains this much less than once in a hundred.
_PATTERN_COST = 3.5
# The noise is estimated after the harmonics have taken their share, which flatters them.
_HARMONICS_COST = 2 * _PATTERN_COST
# A last pattern with this χ² leaves no doubt, which saves fitting the model without one.
_CERTAIN_CHI_SQUARE = 100


def is_seasonal(fit: Fit) -> bool:
    """Whether the data show a pattern at any of the periods."""
    return any(each.evidence > _HARMONICS_COST for each in fit.long) or _waves_are_real(fit)


def _waves_are_real(fit: Fit) -> bool:
    """A likelihood ratio of waves of the fitted size, with a proper prior, against none."""
    filtered, model, wave = fit.filtered, fit.model, fit.model.layout.wave
    if not model.layout.waves:
        return False
    last = filtered.states[-1, wave]
    wald = last @ np.linalg.solve(filtered.last_covariance[wave, wave], last)
    if wald > _CERTAIN_CHI_SQUARE * filtered.scale:
        return True

    diffuse = model.diffuse.copy()
    diffuse[0, wave] = False
    proper = model.with_diffuse(diffuse)

    without_waves, with_waves = model.extra_variance.copy(), model.extra_variance.copy()
    without_waves[:, wave] = 0
    loadings = model.loadings * ~np.isin(model.names, SEASONAL_DRIFT)[:, None]
    null = filter_diffuse(replace(proper, extra_variance=without_waves, loadings=loadings))

    power = np.mean(filtered.states[:, wave] ** 2) / filtered.scale
    with_waves[0, wave] = power * fit.short.shares()[0]
    alternative = filter_diffuse(replace(proper, extra_variance=with_waves))
    return alternative.log_posterior - estimate_variances(null).log_posterior > _PATTERN_COST
