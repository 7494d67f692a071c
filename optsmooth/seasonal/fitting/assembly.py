"""From a finished fit to its decomposition."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.short_periods import ShortPeriods
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.decomposition import Decomposition
from optsmooth.seasonal.fitted.zeros import Zeros
from optsmooth.seasonal.fitting.averaging import plausible_states
from optsmooth.seasonal.fitting.blending import can_refit, on_other_scale, toward_other_scale
from optsmooth.seasonal.fitting.outlook import outlook
from optsmooth.seasonal.fitting.plan import Plan
from optsmooth.seasonal.fitting.returning import returning
from optsmooth.seasonal.scales import Counts
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.model import DIFFUSE

# An innovation with less precision than this was spent on a diffuse state, and is no forecast.
_LEAST_PRECISION = 100 / DIFFUSE


def assemble(
    plan: Plan, fit: Fit, is_seasonal: bool, zeros: Zeros, other_scale: float, last: int
) -> Decomposition:
    """The parts, averaged over the plausible models and scales. The data end at step ``last``."""
    signals = np.zeros((2, fit.model.layout.values))
    for component in fit.components:
        for signal, names in zip(signals, (component.in_trend, component.in_seasonal), strict=True):
            for name in names:
                signal[fit.model.layout[name]] = 1

    weights, each_states = plausible_states(fit, plan.steadied)
    states = np.tensordot(weights, each_states, 1)
    departures = ((each_states - states) * fit.model.design) @ signals.T
    between_models = np.tensordot(weights, departures**2, 1)
    refits = bool(other_scale) and can_refit(plan, fit)
    if refits:
        states += other_scale * (on_other_scale(fit, states, principal=weights.size > 1) - states)
    # Closing times are known exactly. As gaps, they would leave the level and the waves confounded.
    known = np.where(zeros.closed_at(np.arange(fit.y.size)), 0.0, fit.model.y)
    within_model = FilterResult(replace(fit.model, y=known), signals)
    variances = within_model.signal_variances() * (fit.sigma2 / within_model.sigma2)
    of_trend, of_seasonal = fit.unit**2 * (variances + between_models).T

    parts = [each.contribution(fit, states) for each in fit.components]
    patterns = sorted(
        (each for part in parts for each in part.patterns), key=lambda each: each.period
    )
    for change in (each for part in parts for each in part.changes):
        patterns = [change(each) for each in patterns]
    week = plan.specification.week
    if week and fit[ShortPeriods].periods and patterns[0].period <= week:
        patterns[0] = returning(patterns[0], fit)
    events = sorted(each for part in parts for each in part.events)
    level = fit.origin + sum(part.level for part in parts)
    scale = Counts() if zeros.has_closures else fit.scale
    period, steady = plan.specification.periods[0], sum(part.steady_variance for part in parts)
    decomposition = Decomposition(
        scale=next((part.scale for part in parts if part.scale), scale),
        is_seasonal=is_seasonal,
        trend=np.full(fit.y.size, level) + sum(part.trend for part in parts),
        patterns=patterns,
        weights=_weights(fit.filtered),
        events=events,
        structural_events=events,
        regressions=[each for part in parts for each in part.regressions],
        variances={
            "trend": of_trend,
            "seasonal": of_seasonal + sum(part.variance for part in parts),
        },
        innovations=_standardised_innovations(fit),
        amounts=_amounts(fit),
        outlook=outlook(fit, states, last, period, level, steady),
        zeros=zeros,
        other_scale=other_scale,
    )
    return toward_other_scale(decomposition, fit) if other_scale and not refits else decomposition


def _weights(filtered: FilterResult) -> FloatArray:
    """The usual variance of a left-out residual, over that of each step's own."""
    noise = filtered.model.layout.noise
    usual = np.median(1 / filtered.information[filtered.observed, noise].clip(1e-12))
    extra = filtered.variance[:, noise] - filtered.variance[:, noise].min()
    is_spike = filtered.model.diffuse[:, noise]
    return usual / (usual + extra) * ~is_spike * filtered.observed


def _standardised_innovations(fit: Fit) -> FloatArray:
    filtered = fit.filtered
    standardised = filtered.innovation * np.sqrt(filtered.precision / filtered.sigma2)
    if fit.is_exact:
        standardised[:] = 0.0
    return np.where(filtered.precision > _LEAST_PRECISION, standardised, np.nan)


def _amounts(fit: Fit) -> dict[str, float]:
    """The standard deviation of each variance component's largest disturbance."""
    model = fit.model
    variances = fit.sigma2 * np.exp(model.log_variances) * model.loadings.max(axis=1)
    return dict(zip(model.names, (fit.unit * np.sqrt(variances)).tolist(), strict=True))
