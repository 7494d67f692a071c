"""Whether the data show a pattern at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.seasonal.components.counting_noise import CountingNoise
from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.components.long_periods.component import LongPeriods
from optsmooth.seasonal.components.long_periods.harmonics import Harmonics
from optsmooth.seasonal.components.long_periods.peaks import Peaks
from optsmooth.seasonal.components.short_periods import SEASONAL_DRIFT, ShortPeriods
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitting.plan import Plan, make_plan
from optsmooth.seasonal.scales import Additive
from optsmooth.statespace.filtering import filter_diffuse
from optsmooth.statespace.model import Model
from optsmooth.statespace.variances import estimate_variances

# The log likelihood that a pattern must gain. Noise gains this much less than once in a hundred.
_PATTERN_COST = 3.5
# The noise is estimated after the harmonics have taken their share, which flatters them.
_HARMONICS_COST = 2 * _PATTERN_COST
# A last pattern with this χ² leaves no doubt, which saves fitting the model without one.
_CERTAIN_CHI_SQUARE = 100


def is_seasonal(plan: Plan, fit: Fit) -> bool:
    """Whether the data show a pattern at any of the periods."""
    noise = fit.find(CountingNoise)
    if noise and noise.has_many_zeros:
        # A season that has few counts by chance gets a small variance too, which would flatter it.
        # So the test is of an additive fit, without the spikes.
        ordinary = np.where(fit.model.diffuse[:, fit.model.layout.noise], np.nan, noise.counts)
        specification = replace(plan.specification, search=EventSearch((), ()))
        fit = make_plan(ordinary, Additive(), specification).rough()
    long = fit.find(LongPeriods)
    patterns = [*long.of_kind(Harmonics), *long.of_kind(Peaks)] if long else []
    if any(each.evidence > _HARMONICS_COST for each in patterns):
        return True
    return _waves_are_real(fit)


def _waves_are_real(fit: Fit) -> bool:
    """A likelihood ratio of waves of the fitted size, with a proper prior, against none."""
    filtered, model, wave = fit.filtered, fit.model, fit.model.layout["waves"]
    if not model.layout.count("waves"):
        return False
    last = filtered.states[-1, wave]
    wald = last @ np.linalg.solve(filtered.last_covariance[wave, wave], last)
    if wald > _CERTAIN_CHI_SQUARE * filtered.sigma2:
        return True

    null = _without_waves(model)
    power = np.mean(filtered.states[:, wave] ** 2) / filtered.sigma2
    with_waves = model.extra_variance.copy()
    with_waves[0, wave] = power * fit[ShortPeriods].shares()[0]
    alternative = filter_diffuse(replace(null, extra_variance=with_waves, loadings=model.loadings))
    gain = alternative.log_posterior - estimate_variances(filter_diffuse(null)).log_posterior
    return gain > _PATTERN_COST


def _without_waves(model: Model) -> Model:
    """The model whose waves are zero throughout."""
    diffuse, extra_variance = model.diffuse.copy(), model.extra_variance.copy()
    diffuse[0, model.layout["waves"]], extra_variance[:, model.layout["waves"]] = False, 0.0
    loadings = model.loadings * ~np.isin(model.names, SEASONAL_DRIFT)[:, None]
    return replace(model.with_diffuse(diffuse), extra_variance=extra_variance, loadings=loadings)


def without_unseen_waves(fit: Fit) -> Fit:
    """The fit without its short periods, if it is seasonal only in its long ones."""
    is_named = any(kind == "seasonal_break" for _, kind in fit[Events].search.named)
    has_both = fit.find(LongPeriods) and fit[ShortPeriods].periods
    if not has_both or is_named or _waves_are_real(fit):
        return fit
    return fit.with_filter(filter_diffuse(_without_waves(fit.model)))
