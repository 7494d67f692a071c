"""From a finished fit to its decomposition, in the values' own units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.seasonal.fitted.decomposition import Decomposition, Event, Regression, abrupt_parts
from optsmooth.seasonal.fitted.zeros import Zeros
from optsmooth.seasonal.scales import Additive, Counts, Multiplicative, Scale
from optsmooth.seasonal.structural.averaging import plausible_states
from optsmooth.seasonal.structural.breaks import break_events
from optsmooth.seasonal.structural.counts import CountFit
from optsmooth.seasonal.structural.effects import effect_states
from optsmooth.seasonal.structural.events import listed_events
from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.long_breaks import long_break_events
from optsmooth.seasonal.structural.modulation import Jump, Modulation
from optsmooth.seasonal.structural.outlook import outlook
from optsmooth.seasonal.structural.scales import on_other_scale
from optsmooth.seasonal.structural.statespace import CYCLE, DIFFUSE, LEVEL, FilterResult

# Beside a long period, movements that recur more often than this in a cycle count as irregular.
_TREND_CUTOFF = 3
# An innovation with less precision than this was spent on a diffuse state, and is no forecast.
_LEAST_PRECISION = 100 / DIFFUSE
# A factor is too small to divide by if the counting noise there is this share of the expected
# value. The least factor stays between these limits. The second magnifies that noise by half.
_NOISY_SHARE, _LEAST_FACTORS = 0.1, (0.05, 2 / 3)
# The public keys of ``amounts``, where they are not the names of the variance components.
_AMOUNT_KEYS = {
    "transient": "echo",
    "cycle": "swing",
    "seasonal": "wander",
    "smooth_seasonal": "sway",
    "seasonal_slope": "bend",
}


def assemble(
    fit: Fit, multiplicative: bool, is_seasonal: bool, zeros: Zeros, other_scale: float
) -> Decomposition:
    """The parts, averaged over the uncertainty in the variances and in the scale."""
    layout, unit = fit.model.layout, fit.unit
    trend, seasonal = signals = np.zeros((2, layout.values))
    trend[[LEVEL, CYCLE] if fit.long_period is None else LEVEL] = 1
    seasonal[layout.wave] = seasonal[layout.effect] = 1

    weights, each_states, principal = plausible_states(fit)
    states = np.tensordot(weights, each_states, 1)
    departures = ((each_states - states) * fit.model.design) @ signals.T
    between_models = np.tensordot(weights, departures**2, 1)
    if other_scale:
        states += other_scale * (on_other_scale(fit, states, multiplicative, principal) - states)
    # Closing times are known exactly. As gaps, they would leave the level and the waves confounded.
    known = np.where(zeros.closed_at(np.arange(fit.y.size)), 0.0, fit.model.y)
    within_model = FilterResult(replace(fit.model, y=known), signals)
    variances = within_model.signal_variances() * (fit.scale / within_model.scale) + between_models
    for each in fit.expansions:
        variances[:, 1] += each.uncertainty(fit.filtered, fit.scale)
    variances[:, 1] += fit.days.uncertainty()

    patterns = fit.short.patterns(states[:, layout.wave]) + [each.pattern() for each in fit.long]
    changes: list[Modulation | Jump] = [*fit.modulations, *fit.jumps]
    for change in changes:
        patterns = [change.added_to(p) if p.period == change.period else p for p in patterns]
    events = sorted(
        listed_events(fit.filtered) + break_events(fit.filtered) + long_break_events(fit)
    )
    # The effects of special days are centred, and their mean belongs to the level.
    states[:, LEVEL] += fit.days.fitted.mean()
    level = states @ trend
    if fit.long_period is not None:
        level = _low_pass(level, events, fit.long_period)
    events = [event._replace(size=unit * event.size) for event in events]
    scale: Scale = Multiplicative() if multiplicative else Additive()
    if isinstance(fit, CountFit):
        # A spike in the working response is a share of the mean, and not a logarithm.
        events = [
            each._replace(size=fit.spike_size(each.step)) if each.kind == "spike" else each
            for each in events
        ]
        scale = _with_counting_noise(fit)
    elif zeros.has_closures:
        scale = Counts()
    return Decomposition(
        scale=scale,
        is_seasonal=is_seasonal,
        trend=fit.origin + unit * level,
        patterns=[each.times(unit) for each in patterns],
        weights=_weights(fit.filtered),
        events=events,
        structural_events=events,
        regressions=fit.days.regressions(unit, fit.filtered.observed)
        + _regressions(fit, states[-1]),
        variances=dict(zip(("trend", "seasonal"), unit**2 * variances.T, strict=True)),
        innovations=_standardised_innovations(fit),
        amounts=_amounts(fit),
        outlook=outlook(fit, states[-1]),
        zeros=zeros,
        other_scale=other_scale,
    )


def _with_counting_noise(fit: CountFit) -> Counts:
    """The zeros, with what the fit says of small counts."""
    at_average = fit.noise_variance("counting")
    # Where most values are zero, a zero is ordinary at any time, and is not lifted.
    least = at_average / _NOISY_SHARE**2 if np.nanmedian(fit.counts) > 0 else 0.0
    return Counts(
        dispersion=at_average * fit.average,
        least_value=fit.average * float(fit.counts[fit.counts > 0].min()),
        least_factor=float(np.clip(least, *_LEAST_FACTORS)),
    )


def _low_pass(level: FloatArray, events: list[Event], period: float) -> FloatArray:
    """The Hodrick-Prescott trend of the level, which keeps the shifts sharp."""
    n = level.size
    shifts = abrupt_parts(events, n)["shift"]
    differences = Differences(n, 2)
    weights, gradient = np.zeros((2, differences.size))
    weights[:n] = 1.0
    # This penalty halves a wave of the cutoff's frequency.
    weights[differences.order(2)] = (period / (2 * _TREND_CUTOFF * np.pi)) ** 4
    gradient[:n] = shifts - level
    differences.factor(weights)
    return differences.solve(gradient)[:n] + shifts


def _regressions(fit: Fit, last_state: FloatArray) -> list[Regression]:
    regressions = []
    for each, states in zip(fit.regressors, effect_states(fit.model, fit.regressors), strict=True):
        basis = fit.unit * each.basis
        errors = fit.filtered.estimates(0, states)[1]
        coefficients = basis @ last_state[states]
        regressions.append(Regression(each.effect, coefficients, np.sqrt(basis**2 @ errors**2)))
    return regressions


def _weights(filtered: FilterResult) -> FloatArray:
    """The usual variance of a left-out residual, over that of each step's own."""
    noise = filtered.model.layout.noise
    usual = np.median(1 / filtered.information[filtered.observed, noise].clip(1e-12))
    extra = filtered.variance[:, noise] - filtered.variance[:, noise].min()
    is_spike = filtered.model.diffuse[:, noise]
    return usual / (usual + extra) * ~is_spike * filtered.observed


def _standardised_innovations(fit: Fit) -> FloatArray:
    filtered = fit.filtered
    standardised = filtered.innovation * np.sqrt(filtered.precision / filtered.scale)
    if fit.is_exact:
        standardised[:] = 0.0
    return np.where(filtered.precision > _LEAST_PRECISION, standardised, np.nan)


def _amounts(fit: Fit) -> dict[str, float]:
    """The standard deviation of each variance component's largest disturbance."""
    model = fit.model
    variances = fit.scale * np.exp(model.log_variances) * model.loadings.max(axis=1)
    keys = [_AMOUNT_KEYS.get(name, name) for name in model.names]
    return dict(zip(keys, (fit.unit * np.sqrt(variances)).tolist(), strict=True))
