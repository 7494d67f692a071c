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
from optsmooth.seasonal.components.regressors.component import Effects
from optsmooth.seasonal.components.special_days.component import SpecialDays
from optsmooth.seasonal.fitted.decomposition import KINDS, Decomposition, within
from optsmooth.seasonal.fitted.frozen import Frozen
from optsmooth.seasonal.fitted.zeros import Zeros, after_last_value, as_read
from optsmooth.seasonal.fitting.assembly import assemble
from optsmooth.seasonal.fitting.closed_holidays import find_closed_times
from optsmooth.seasonal.fitting.closures import find_zeros
from optsmooth.seasonal.fitting.disturbances.choosing import choose_spans
from optsmooth.seasonal.fitting.plan import Specification
from optsmooth.seasonal.fitting.scaling import Rough, on_better_scale, on_scale, proportional
from optsmooth.seasonal.fitting.seasonality import is_seasonal, without_unseen_waves
from optsmooth.seasonal.scales import Additive, Multiplicative, Scale
from optsmooth.series.periods import covered_periods
from optsmooth.series.sample import Sample


def decompose(
    sample: Sample,
    values: FloatArray,
    scale: Scale | None,
    *,
    kinds: Collection[str] = KINDS,
    named: Collection[tuple[int, str]] = (),
    effects: Sequence[Effect] = (),
    force: bool = False,
    fits_zeros: bool = True,
    disturbances: bool = True,
    frozen: Frozen | None = None,
) -> Decomposition:
    """The decomposition of ``values``, which are on the sample's grid.

    With no ``scale``, the data choose between the additive and the multiplicative one.

    Events of the given ``kinds`` are sought, and those ``named`` by step and kind are imposed. The
    calendar ``effects`` are on offer. With ``force``, a pattern is fitted even if none is seen.
    Unless it ``fits_zeros``, a multiplicative fit is of the logarithms of positive values. Spans
    are set aside if ``disturbances`` are sought. What is ``frozen`` is not chosen again.
    """
    # The scale must take every row, whether it informs the fit or not.
    every = sample.data.values
    is_signed, read = np.nanmin(as_read(every, every)) < 0, as_read(values, every)
    may_multiply = scale is None or scale.proportional
    if may_multiply and not is_signed:
        zeros = find_closed_times(read, sample.periods, effects)
    else:
        zeros = find_zeros(values, sample.periods, closures=False)
    running = np.where(zeros.idle_at(np.arange(values.size)), np.nan, values)
    periods = sample.periods
    if zeros.idle.any():
        periods = covered_periods(sample.grid, periods, np.flatnonzero(~np.isnan(running)))
    values = zeros.masked(values)
    has_logarithms = fits_zeros or np.nanmin(zeros.masked(sample.on_grid(every))) > 0
    if may_multiply and (is_signed or not has_logarithms):
        scale, values, zeros = Additive(), running, Zeros(zeros.idle)
    elif zeros.has_closures:
        scale = Multiplicative()
    counts = (frozen.counts if frozen else None) if fits_zeros else False

    search, year = EventSearch(kinds, named), sample.grid.per_year if effects else None
    if frozen is not None:
        frozen = frozen.on(sample.grid, values)
        search = EventSearch(kinds, {*named, *frozen.events}, since=max(frozen.last + 1, 0))
        search = replace(search, inherited={*frozen.events} - {*named}, bound=False)
        effects = frozen.beside(effects)
    # Zeros at the very end are a closure, and say nothing of the level to come.
    search = replace(search, spikes_from=after_last_value(as_read(values, every)))
    offered, pooled = offered_effects(effects, values.size)
    specification = Specification(
        periods or sample.periods,
        search,
        offered,
        pooled,
        own_regressors(sample, values),
        seasonal=bool(periods),
        week=sample.grid.per_week,
        year=year,
    )
    rough = partial(_rough, scale=scale, counts=counts, frozen=frozen)
    plan, fit, other_scale = rough(values, specification)
    spans = choose_spans(values, specification, fit, frozen) if disturbances and periods else []
    if spans:
        is_named = np.isin(np.arange(values.size), [step for step, _ in search.named])
        values = np.where(within(spans, np.arange(values.size)) & ~is_named, np.nan, values)
        plan, fit, other_scale = rough(values, specification)
    fit = plan.refined(fit)
    seasonal = zeros.has_closures or (frozen.is_seasonal if frozen else is_seasonal(plan, fit))
    if not (seasonal or force):
        # An effect that must be clear to be kept, as Easter in weeks, needs no pattern beside it.
        is_strict = fit[Effects].strict and not frozen
        kept = [
            each for each in offered if is_strict or each.required or each.national or each.frozen
        ]
        plain = replace(specification, offered=kept, seasonal=False)
        plan, fit, _ = on_scale(values, fit.scale, plain)
        fit = plan.refined(fit)
    elif not (force or zeros.has_closures):
        fit = without_unseen_waves(fit)
    if other_scale and (fit.is_exact or not np.nanmin(values) > 0):
        other_scale = 0.0
    days = fit.find(SpecialDays)
    seasonal = seasonal or bool(days and days.are_clear) or fit[Effects].are_clear
    parts = assemble(plan, fit, seasonal, zeros, other_scale, sample.last_step)
    return replace(parts, disturbances=spans)


def _rough(
    values: FloatArray,
    specification: Specification,
    scale: Scale | None,
    counts: bool | None,
    frozen: Frozen | None,
) -> Rough:
    """The rough fit on the given ``scale``, or on the better one."""
    if scale is None:
        return on_better_scale(values, specification, counts)
    if scale.proportional:
        rough = proportional(values, specification, counts)
    else:
        rough = on_scale(values, scale, specification)
    return rough._replace(other_scale=frozen.other_scale if frozen else 0.0)
