"""From a sample to its decomposition: on which scale, and whether with a pattern at all."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.results.decomposition import KINDS, Decomposition
from optsmooth.seasonal.structural.assembly import assemble
from optsmooth.seasonal.structural.effects import Regressors, own_regressors
from optsmooth.seasonal.structural.fit import Fit, Specification
from optsmooth.seasonal.structural.schedule import fit_roughly, refine
from optsmooth.seasonal.structural.search import EventSearch
from optsmooth.seasonal.structural.seasonality import is_seasonal
from optsmooth.series.calendar import Effect
from optsmooth.series.calendar.pooled import Pooled
from optsmooth.series.sample import Sample

# Within this much log evidence, the two scales tie.
_TIE = 1.0
# Logarithms win a tie if these quantiles differ by this factor. With less, it hardly matters.
_BULK, _WIDE_RANGE = (0.05, 0.95), 2


def decompose(
    sample: Sample,
    values: FloatArray,
    model: str,
    *,
    kinds: Collection[str] = KINDS,
    named: Collection[tuple[int, str]] = (),
    effects: Sequence[Effect] = (),
    force: bool = False,
) -> Decomposition:
    """The decomposition of ``values``, which are on the sample's grid.

    Events of the given ``kinds`` are sought, and those ``named`` by step and kind are imposed. The
    calendar ``effects`` are on offer. With ``force``, a pattern is fitted even if none is seen.
    """
    steps = np.arange(values.size)
    pooled = [each for each in effects if isinstance(each.source, Pooled)]
    offered = [
        Regressors.of(each, each.regressors(steps)) for each in effects if each not in pooled
    ]
    specification = Specification(
        sample.periods, EventSearch(kinds, named), offered, pooled, own_regressors(sample, values)
    )
    if model == "auto" and np.nanmin(sample.data.values) > 0:
        fit, multiplicative = _on_better_scale(values, specification)
    else:
        multiplicative = model == "multiplicative"
        fit = _rough_fit(values, specification, multiplicative)
    refine(fit)
    seasonal = is_seasonal(fit)
    if not (seasonal or force):
        required = [each for each in offered if each.required or each.national]
        plain = replace(specification, offered=required, seasonal=False)
        fit = _rough_fit(values, plain, multiplicative)
        refine(fit)
    return assemble(fit, multiplicative, seasonal)


def _rough_fit(values: FloatArray, specification: Specification, multiplicative: bool) -> Fit:
    fit = Fit(np.log(values) if multiplicative else values, specification)
    fit_roughly(fit)
    return fit


def _on_better_scale(values: FloatArray, specification: Specification) -> tuple[Fit, bool]:
    """The rough fit of the values or of their logarithms, and whether it is the latter."""
    in_levels = _rough_fit(values, specification, multiplicative=False)
    if in_levels.is_exact:
        return in_levels, False
    in_logs = _rough_fit(values, specification, multiplicative=True)
    jacobian = np.nansum(np.log(values))
    low, high = np.nanquantile(values, _BULK)
    margin = -_TIE if high > _WIDE_RANGE * low else _TIE
    if in_logs.log_evidence() - jacobian > in_levels.log_evidence() + margin:
        return in_logs, True
    return in_levels, False
