"""Between the additive model and the multiplicative one, where the data leave both plausible.

A fit is reported on the scale with the greater evidence. Its seasonal is then moved toward that of
the same model on the other scale, by half at a tie. So when one more value tips the choice, the
adjusted series hardly changes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.table import event_table, with_events
from optsmooth.seasonal.components.regressors.columns import effect_states
from optsmooth.seasonal.components.regressors.component import Effects
from optsmooth.seasonal.components.short_periods import ShortPeriods
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.decomposition import Decomposition, abrupt_parts
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.fitting.averaging import plausible_states
from optsmooth.seasonal.fitting.plan import Plan
from optsmooth.seasonal.scales import Additive, Multiplicative
from optsmooth.seasonal.scales.base import MOST_GAIN
from optsmooth.statespace.filtering import filter_diffuse
from optsmooth.statespace.model import REGRESSION, Model
from optsmooth.statespace.variances import FINE, ROUGH, estimate_variances

# The lead in log evidence at which the other scale counts for nothing. It is wide, because the
# evidence moves by several units with each event or effect, and the truth often lies in between.
_DECISIVE = 16.0
# A lead this large is not the work of an event or an effect.
_PLAIN = 50.0
# A level or a season under this share of the smallest value is no fit to take the logarithm of.
_LEAST_SHARE = 0.5


def _refitted(fit: Fit, model: Model, tolerance: float) -> Fit:
    """The fit with another model, whose variances are estimated."""
    return fit.with_filter(estimate_variances(filter_diffuse(model), tolerance))


def lead_of_logs(in_levels: Fit, in_logs: Fit, plan: Plan) -> float:
    """By how much the log evidence of the rough fit in logarithms, by this plan, is the greater.

    An event or an effect that only one fit has moves its evidence by several units. So unless the
    lead is plain, both are given the events of either, and the effects of the one that has more.
    """
    fits = [in_levels, in_logs]
    lead = in_logs.log_evidence() - in_levels.log_evidence()
    are_alike = in_levels[Effects].chosen == in_logs[Effects].chosen and np.array_equal(
        in_levels.model.diffuse, in_logs.model.diffuse
    )
    if are_alike or abs(lead) > _PLAIN or not all(can_refit(plan, fit) for fit in fits):
        return lead
    fuller = max(in_levels.model, in_logs.model, key=lambda model: model.layout.values)
    events = event_table(in_levels.model) | event_table(in_logs.model)
    common = replace(with_events(fuller, events), mean=np.zeros(fuller.mean.shape))
    of_levels, of_logs = (
        _refitted(
            fit, replace(common, y=fit.model.y, log_variances=fit.model.log_variances), ROUGH
        ).log_evidence()
        for fit in fits
    )
    return of_logs - of_levels


def other_share(lead: float) -> float:
    """The weight of the scale that lost by this much log evidence."""
    return 0.5 * max(1 - abs(lead) / _DECISIVE, 0.0)


def can_refit(plan: Plan, fit: Fit) -> bool:
    """Whether the plan allows it, and the fit is inexact and has all its seasonal in its states."""
    subtracts = any(np.any(each.subtracted) for each in fit.components)
    return plan.blends and not (fit.is_exact or subtracts)


def on_other_scale(fit: Fit, states: FloatArray, principal: bool) -> FloatArray:
    """The ``states``, with the waves and calendar effects that the other scale would give.

    ``principal`` is as for :func:`plausible_states`. A calendar effect has one size at all dates,
    so it is converted at the level of the last cycle, which is the one that is being published.
    """
    scale, layout = fit.scale, fit.model.layout
    other_scale = Additive() if scale.proportional else Multiplicative()
    values = scale.inverse(fit.origin + fit.unit * fit.y)
    linked = other_scale.link(values)
    origin, unit = np.nanmin(linked), np.nanmax(linked) - np.nanmin(linked)
    model = replace(fit.model, y=(linked - origin) / unit, mean=np.zeros(fit.model.mean.shape))
    other = _refitted(fit, model, FINE)
    if model.extra_variance.any():
        # The priors of effects and breaks must keep their size against a forecast's error, but the
        # estimates are free to rise or fall all together.
        precisions = [each.filtered.precision[fit.filtered.observed] for each in (other, fit)]
        moved = other.model.log_variances + np.median(np.log(precisions[0] / precisions[1]))
        other = other.with_filter(filter_diffuse(replace(other.model, log_variances=moved)))
    weights, each_states = plausible_states(other, steadied=True, principal=principal)
    rival = np.tensordot(weights, each_states, 1)

    # What each value would have been in each season. A spike must not move the pattern, and the
    # level means nothing without the regressors, which need not be centred.
    rival[model.diffuse[:, layout.noise], layout.noise] = 0.0
    adjusted = rival[:, layout.plain].sum(axis=1)
    adjusted += (rival * model.design)[:, layout[REGRESSION]].sum(axis=1)
    cycle = fit[ShortPeriods].design(int(fit[ShortPeriods].periods[0]))
    seasons = other_scale.inverse(
        origin + unit * (adjusted[:, None] + rival[:, layout["waves"]] @ cycle.T)
    )
    if scale.proportional:
        seasons = seasons.clip(_LEAST_SHARE * np.nanmin(values))
    states = states.copy()
    # The waves are orthogonal over a cycle.
    states[:, layout["waves"]] = scale.link(seasons) @ cycle / (fit.unit * (cycle**2).sum(axis=0))

    latest = np.exp(np.median(np.log(seasons[-len(cycle) :])))
    ratio = unit * other_scale.slope(latest) / (fit.unit * scale.slope(latest))
    chosen = fit[Effects].chosen
    for each, effect in zip(chosen, effect_states(model, chosen), strict=True):
        if each.effect is not None:
            states[:, effect] = ratio * rival[:, effect]
    return states


def toward_other_scale(parts: Decomposition, fit: Fit) -> Decomposition:
    """The parts, with the gains that move their seasonal toward the other scale's, to first order.

    This needs no second fit, which would be slow for a pattern that is not in the states.
    """
    scale, steps, seen = parts.scale, np.arange(fit.y.size), fit.filtered.observed
    seasonal, spikes = Factors(parts).gained(steps), abrupt_parts(parts.events, steps.size)["spike"]
    # The level is that of each value, noise and all, since only one scale magnifies the noise.
    levels = fit.origin + fit.unit * fit.y - seasonal - spikes
    trend = parts.trend + np.nanmedian(levels - parts.trend)
    usual = float(np.median(trend[seen]))
    levels = np.append(np.where(np.isnan(levels), trend, levels), trend[parts.last_step])
    seasonal = np.append(seasonal, 0.0)
    if scale.proportional:
        ratios = np.exp(np.clip(levels - usual, -MOST_GAIN, MOST_GAIN))
    else:
        ratios = (levels + seasonal) / np.maximum(usual + seasonal, usual / MOST_GAIN)
    return replace(parts, gains=1 + parts.other_scale * (scale.gain_on_other(ratios) - 1))
