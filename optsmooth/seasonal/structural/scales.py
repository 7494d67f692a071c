"""Between the additive model and the multiplicative one, where the data leave both plausible.

A fit is reported on the scale with the greater evidence. Its seasonal is then moved toward that of
the same model on the other scale, by half at a tie. So when one more value tips the choice, the
adjusted series hardly changes.
"""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.structural.averaging import plausible_states
from optsmooth.seasonal.structural.counts import CountFit
from optsmooth.seasonal.structural.effects import effect_states
from optsmooth.seasonal.structural.events import event_table, with_events
from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.statespace import CYCLE, LEVEL, Model, filter_diffuse
from optsmooth.seasonal.structural.variances import FINE, ROUGH, estimate_variances

# The lead in log evidence at which the other scale counts for nothing. It is wide, because the
# evidence moves by several units with each event or effect, and the truth often lies in between.
_DECISIVE = 16.0
# A lead this large is not the work of an event or an effect.
_PLAIN = 50.0
# A level or a season under this share of the smallest value is no fit to take the logarithm of.
_LEAST_SHARE = 0.5


def _refitted(fit: Fit, model: Model, tolerance: float) -> Fit:
    """A copy of the fit with another model, whose variances are estimated."""
    other = copy.copy(fit)
    other.filtered = estimate_variances(filter_diffuse(model), tolerance)
    return other


def lead_of_logs(in_levels: Fit, in_logs: Fit, jacobian: float) -> float:
    """By how much the log evidence of the rough fit in logarithms is the greater.

    An event or an effect that only one fit has moves its evidence by several units. So unless the
    lead is plain, both are given the events of either, and the effects of the one that has more.
    """
    fits = [in_levels, in_logs]
    lead = in_logs.log_evidence() - jacobian - in_levels.log_evidence()
    are_alike = in_levels.regressors == in_logs.regressors and np.array_equal(
        in_levels.model.diffuse, in_logs.model.diffuse
    )
    if are_alike or abs(lead) > _PLAIN or not all(map(can_blend, fits)):
        return float(lead)
    fuller = max(in_levels.model, in_logs.model, key=lambda model: model.layout.effects)
    events = event_table(in_levels.model) | event_table(in_logs.model)
    common = replace(with_events(fuller, events), mean=np.zeros(fuller.mean.shape))
    of_levels, of_logs = (
        _refitted(
            fit, replace(common, y=fit.model.y, log_variances=fit.model.log_variances), ROUGH
        ).log_evidence()
        for fit in fits
    )
    return float(of_logs - jacobian - of_levels)


def other_share(lead: float) -> float:
    """The weight of the scale that lost by this much log evidence."""
    return 0.5 * max(1 - abs(lead) / _DECISIVE, 0.0)


def can_blend(fit: Fit) -> bool:
    """Whether the fit is linear and inexact, and its pattern is the waves of one whole period."""
    periods = fit.short.periods
    is_simple = len(periods) == 1 and float(periods[0]).is_integer() and fit.long_period is None
    return is_simple and not (isinstance(fit, CountFit) or fit.is_exact or fit.days.fitted.any())


def on_other_scale(
    fit: Fit, states: FloatArray, multiplicative: bool, principal: bool
) -> FloatArray:
    """The ``states``, with the waves and calendar effects that the other scale would give.

    ``principal`` is as for :func:`plausible_states`. A calendar effect has one size at all dates,
    so it is converted at the level of the last cycle, which is the one that is being published.
    """
    own, layout = fit.origin + fit.unit * fit.y, fit.model.layout
    values = np.exp(own) if multiplicative else np.log(own)
    least = np.nanmin(values)
    unit = np.nanmax(values) - least
    model = replace(fit.model, y=(values - least) / unit, mean=np.zeros(fit.model.mean.shape))
    other = _refitted(fit, model, FINE)
    if model.extra_variance.any():
        # The priors of effects and breaks must keep their size against a forecast's error, but the
        # estimates are free to rise or fall all together.
        precisions = [each.filtered.precision[fit.filtered.observed] for each in (other, fit)]
        moved = other.model.log_variances + np.median(np.log(precisions[0] / precisions[1]))
        other.filtered = filter_diffuse(replace(other.model, log_variances=moved))
    weights, each_states, _ = plausible_states(other, principal, spread=False)
    rival = np.tensordot(weights, each_states, 1)

    # What each value would have been in each season. A spike must not move the pattern, and the
    # level means nothing without the regressors, which need not be centred.
    noise = np.where(model.diffuse[:, layout.noise], 0.0, rival[:, layout.noise])
    adjusted = rival[:, LEVEL] + rival[:, CYCLE] + rival[:, layout.transient] + noise
    adjusted += (rival * model.design)[:, layout.effect].sum(axis=1)
    cycle = fit.short.design(int(fit.short.periods[0]))
    seasons = least + unit * (adjusted[:, None] + rival[:, layout.wave] @ cycle.T)
    converted = np.log(seasons.clip(_LEAST_SHARE * least)) if multiplicative else np.exp(seasons)
    states = states.copy()
    # The waves are orthogonal over a cycle.
    states[:, layout.wave] = converted @ cycle / (fit.unit * (cycle**2).sum(axis=0))

    latest = np.exp(np.median((converted if multiplicative else seasons)[-len(cycle) :]))
    ratio = unit / fit.unit * (1 / latest if multiplicative else latest)
    for each, effect in zip(fit.regressors, effect_states(model, fit.regressors), strict=True):
        if each.effect is not None:
            states[:, effect] = ratio * rival[:, effect]
    return states
