"""From a sample to its decomposition: on which scale, and whether with a pattern at all."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.components.regressors.columns import offered_effects, own_regressors
from optsmooth.seasonal.components.special_days.component import SpecialDays
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.decomposition import KINDS, Decomposition, Disturbance, within
from optsmooth.seasonal.fitted.frozen import Frozen
from optsmooth.seasonal.fitted.zeros import Zeros, after_last_value, runs_of
from optsmooth.seasonal.fitting.assembly import assemble
from optsmooth.seasonal.fitting.blending import can_blend, lead_of_logs, other_share
from optsmooth.seasonal.fitting.closed_holidays import find_closed_times
from optsmooth.seasonal.fitting.closures import find_zeros
from optsmooth.seasonal.fitting.disturbances.spans import find_disturbed
from optsmooth.seasonal.fitting.plan import Plan, Specification, make_plan
from optsmooth.seasonal.fitting.seasonality import is_seasonal, without_unseen_waves
from optsmooth.seasonal.scales import Additive, Counts, Multiplicative, Scale
from optsmooth.series.periods import covered_periods
from optsmooth.series.sample import Sample

# Within this much log evidence, the two scales tie.
_TIE = 1.0
# Logarithms win a tie if these quantiles differ by this factor. With less, it hardly matters.
_BULK, _WIDE_RANGE = (0.05, 0.95), 2
# Whole numbers under this are small counts: a Poisson variable of that mean varies by a third.
_FEW = 10


def decompose(
    sample: Sample,
    values: FloatArray,
    scale: Scale | None,
    *,
    kinds: Collection[str] = KINDS,
    named: Collection[tuple[int, str]] = (),
    effects: Sequence[Effect] = (),
    force: bool = False,
    counts: bool = True,
    disturbances: bool = True,
    frozen: Frozen | None = None,
) -> Decomposition:
    """The decomposition of ``values``, which are on the sample's grid.

    With no ``scale``, the data choose between the additive and the multiplicative one.

    Events of the given ``kinds`` are sought, and those ``named`` by step and kind are imposed. The
    calendar ``effects`` are on offer. With ``force``, a pattern is fitted even if none is seen.
    Unless ``counts`` are allowed, a multiplicative fit is always of logarithms. What is ``frozen``
    is not chosen again.
    """
    is_signed = np.nanmin(sample.data.values) < 0
    may_multiply = scale is None or scale.proportional
    if may_multiply and not is_signed:
        zeros = find_closed_times(values, sample.periods, effects)
    else:
        zeros = find_zeros(values, sample.periods, closures=False)
    running = np.where(zeros.idle_at(np.arange(values.size)), np.nan, values)
    periods = sample.periods
    if zeros.idle.any():
        periods = covered_periods(sample.grid, periods, np.flatnonzero(~np.isnan(running)))
    values = zeros.masked(values)
    has_logarithms = counts or np.nanmin(zeros.masked(sample.on_grid(sample.data.values))) > 0
    if may_multiply and (is_signed or not has_logarithms):
        scale, values, zeros = Additive(), running, Zeros(zeros.idle)

    search = EventSearch(kinds, named)
    if frozen is not None:
        frozen = frozen.on(sample.grid, values)
        search = EventSearch(kinds, {*named, *frozen.events}, since=max(frozen.last + 1, 0))
        search = replace(search, inherited={*frozen.events} - {*named})
        effects = frozen.beside(effects)
    # Zeros at the very end are a closure, and say nothing of the level to come.
    search = replace(search, spikes_from=after_last_value(values))
    offered, pooled = offered_effects(effects, values.size)
    offered = [replace(each, frozen=frozen is not None) for each in offered]
    specification = Specification(
        periods or sample.periods,
        search,
        offered,
        pooled,
        own_regressors(sample, values),
        seasonal=bool(periods),
        week=sample.grid.per_week,
    )
    rough = partial(_rough, scale=scale, zeros=zeros, counts=counts, frozen=frozen)
    plan, fit, other_scale = rough(values, specification)
    spans = _disturbances(values, plan, fit, frozen) if disturbances and periods else []
    if spans:
        is_named = np.isin(np.arange(values.size), [step for step, _ in search.named])
        values = np.where(within(spans, np.arange(values.size)) & ~is_named, np.nan, values)
        plan, fit, other_scale = rough(values, specification)
    fit = plan.refined(fit)
    seasonal = zeros.has_closures or (frozen.is_seasonal if frozen else is_seasonal(plan, fit))
    if not (seasonal or force):
        required = [each for each in offered if each.required or each.national or each.frozen]
        plain = replace(specification, offered=required, seasonal=False)
        plan = make_plan(values, fit.scale, plain)
        fit = plan.refined(plan.rough())
    elif not (force or zeros.has_closures):
        fit = without_unseen_waves(fit)
    if other_scale and not (can_blend(plan, fit) and np.nanmin(values) > 0):
        other_scale = 0.0
    days = fit.find(SpecialDays)
    seasonal = seasonal or bool(days and days.are_clear)
    parts = assemble(plan, fit, seasonal, zeros, other_scale, sample.last_step)
    return replace(parts, disturbances=spans)


def _rough(
    values: FloatArray,
    specification: Specification,
    scale: Scale | None,
    zeros: Zeros,
    counts: bool,
    frozen: Frozen | None,
) -> tuple[Plan, Fit, float]:
    """The plan, its rough fit, and the weight of the other scale."""
    proportional = Counts() if counts and _is_few(values, 0) else Multiplicative()
    if scale is None and not zeros.has_closures:
        plan, fit, lead = _on_better_scale(values, specification, proportional)
        return plan, fit, other_share(lead)
    scale = proportional if scale is None or scale.proportional else scale
    plan = make_plan(values, scale, specification)
    return plan, plan.rough(), frozen.other_scale if frozen else 0.0


def _disturbances(
    values: FloatArray, plan: Plan, fit: Fit, frozen: Frozen | None
) -> list[Disturbance]:
    """The spans that are frozen or are found, each from its first value to its last."""
    specification, steps = plan.specification, np.arange(values.size)
    plain = fit.scale.remove(values, np.nan_to_num(fit.calendar_effects()))
    disturbed = find_disturbed(plain, specification.periods, specification.week)
    if frozen is not None:
        disturbed = np.where(steps > frozen.last, disturbed, within(frozen.disturbances, steps))
    seen, spans = ~np.isnan(values), []
    given = [each.columns for each in (*specification.exog, *specification.offered) if each.required]
    for start, stop in zip(*runs_of(disturbed), strict=True):
        own, others = start + np.flatnonzero(seen[start:stop]), seen & ~disturbed
        # A regressor that varies only here is the user's own account of the span.
        is_described = any(not np.ptp(each[others], axis=0).all() for each in given)
        if own.size and not is_described:
            spans.append(Disturbance(int(own[0]), int(own[-1])))
    return spans


def _is_few(values: FloatArray, quantile: float) -> bool:
    """Whether this quantile of the values is zero, or is a small count."""
    known = values[~np.isnan(values)]
    value = np.quantile(known, quantile) if quantile else known.min()
    return bool(known.max() > 0 and (value == 0 or (value < _FEW and not (known % 1).any())))


def _on_better_scale(
    values: FloatArray, specification: Specification, proportional: Scale
) -> tuple[Plan, Fit, float]:
    """The better plan and rough fit, additive or ``proportional``, and the latter's lead."""
    of_levels = make_plan(values, Additive(), specification)
    in_levels = of_levels.rough()
    if in_levels.is_exact and not np.nanmedian(values) == 0 < np.nanmax(values):
        return of_levels, in_levels, -np.inf
    of_logs = make_plan(values, proportional, specification)
    in_logs = of_logs.rough()
    if isinstance(proportional, Counts) and _is_few(values, 0.5):
        # The noise is then too far from normal for the evidence to be compared.
        return of_logs, in_logs, np.inf
    low, high = np.quantile(values[~np.isnan(values)], _BULK)
    margin = -_TIE if high > _WIDE_RANGE * low else _TIE
    lead = lead_of_logs(in_levels, in_logs, of_logs) - margin
    return (of_logs, in_logs, lead) if lead > 0 else (of_levels, in_levels, lead)
