"""From a sample to its decomposition: on which scale, and whether with a pattern at all."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.decomposition import KINDS, Decomposition
from optsmooth.seasonal.fitted.frozen import Frozen
from optsmooth.seasonal.fitted.zeros import Zeros
from optsmooth.seasonal.scales import Scale
from optsmooth.seasonal.structural.assembly import assemble
from optsmooth.seasonal.structural.closed_holidays import with_closed_holidays
from optsmooth.seasonal.structural.closures import find_zeros
from optsmooth.seasonal.structural.counts import CountFit
from optsmooth.seasonal.structural.effects import offered_effects, own_regressors
from optsmooth.seasonal.structural.fit import Fit, Specification
from optsmooth.seasonal.structural.scales import can_blend, lead_of_logs, other_share
from optsmooth.seasonal.structural.schedule import fit_roughly, refine
from optsmooth.seasonal.structural.search import EventSearch
from optsmooth.seasonal.structural.seasonality import drop_unseen_waves, is_seasonal
from optsmooth.series.periods import covered_periods
from optsmooth.series.sample import Sample

# Within this much log evidence, the two scales tie.
_TIE = 1.0
# Logarithms win a tie if these quantiles differ by this factor. With less, it hardly matters.
_BULK, _WIDE_RANGE = (0.05, 0.95), 2
# Whole numbers under this are small counts: a Poisson variable of that mean varies by a third.
_FEW = 10

Start = Callable[[FloatArray, Specification], Fit]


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
    frozen: Frozen | None = None,
) -> Decomposition:
    """The decomposition of ``values``, which are on the sample's grid.

    Events of the given ``kinds`` are sought, and those ``named`` by step and kind are imposed. The
    calendar ``effects`` are on offer. With ``force``, a pattern is fitted even if none is seen.
    Unless ``counts`` are allowed, a multiplicative fit is always of logarithms. What is ``frozen``
    is not chosen again.
    """
    model = "auto" if scale is None else scale.name
    is_signed = np.nanmin(sample.data.values) < 0
    may_close = model != "additive" and not is_signed
    zeros = find_zeros(values, sample.periods, closures=may_close)
    if may_close:
        zeros = with_closed_holidays(zeros, values, sample.periods, effects)
    running = np.where(zeros.idle_at(np.arange(values.size)), np.nan, values)
    periods = sample.periods
    if zeros.idle.any():
        periods = covered_periods(sample.grid, periods, np.flatnonzero(~np.isnan(running)))
    values = zeros.masked(values)
    if is_signed or not (counts or np.nanmin(zeros.masked(sample.on_grid(sample.data.values))) > 0):
        model, values, zeros = "additive", running, Zeros(zeros.idle)

    search = EventSearch(kinds, named)
    if frozen is not None:
        frozen = frozen.on(sample.grid, values)
        search = EventSearch(kinds, {*named, *frozen.events}, since=max(frozen.last + 1, 0))
        search = replace(search, inherited={*frozen.events} - {*named})
        effects = frozen.beside(effects)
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
    proportional = CountFit if counts and _is_few(values, 0) else _logarithms_fit
    if model == "auto" and not zeros.has_closures:
        fit, lead = _on_better_scale(values, specification, proportional)
        multiplicative, other_scale = lead > 0, other_share(lead)
    else:
        multiplicative, other_scale = model != "additive", frozen.other_scale if frozen else 0.0
        fit = _rough(proportional if multiplicative else Fit, values, specification)
    refine(fit)
    seasonal = zeros.has_closures or (is_seasonal(fit) if frozen is None else frozen.is_seasonal)
    if not (seasonal or force):
        required = [each for each in offered if each.required or each.national or each.frozen]
        plain = replace(specification, offered=required, seasonal=False)
        fit = _rough(proportional if multiplicative else Fit, values, plain)
        refine(fit)
    elif not (force or zeros.has_closures):
        drop_unseen_waves(fit)
    if other_scale and not (can_blend(fit) and np.nanmin(values) > 0):
        other_scale = 0.0
    return assemble(fit, multiplicative, seasonal or fit.days.are_clear, zeros, other_scale)


def _logarithms_fit(values: FloatArray, specification: Specification) -> Fit:
    return Fit(np.log(values), specification)


def _rough(start: Start, values: FloatArray, specification: Specification) -> Fit:
    fit = start(values, specification)
    fit_roughly(fit)
    return fit


def _is_few(values: FloatArray, quantile: float) -> bool:
    """Whether this quantile of the values is zero, or is a small count."""
    known = values[~np.isnan(values)]
    value = np.quantile(known, quantile) if quantile else known.min()
    return bool(known.max() > 0 and (value == 0 or (value < _FEW and not (known % 1).any())))


def _on_better_scale(
    values: FloatArray, specification: Specification, proportional: Start
) -> tuple[Fit, float]:
    """The better rough fit, additive or ``proportional``, and the latter's lead in log evidence."""
    in_levels = _rough(Fit, values, specification)
    if in_levels.is_exact and not np.nanmedian(values) == 0 < np.nanmax(values):
        return in_levels, -np.inf
    in_logs = _rough(proportional, values, specification)
    if isinstance(in_logs, CountFit) and _is_few(values, 0.5):
        # The noise is then too far from normal for the evidence to be compared.
        return in_logs, np.inf
    jacobian = 0.0 if isinstance(in_logs, CountFit) else np.nansum(np.log(values))
    low, high = np.quantile(values[~np.isnan(values)], _BULK)
    margin = -_TIE if high > _WIDE_RANGE * low else _TIE
    lead = lead_of_logs(in_levels, in_logs, jacobian) - margin
    return in_logs if lead > 0 else in_levels, lead
