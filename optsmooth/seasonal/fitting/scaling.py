"""The scale and the kind of noise, each chosen by the evidence of rough fits.

No rule here asks whether the values are whole, so the unit of the data chooses nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.counting_noise import CountingNoise
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitting.blending import lead_of_logs, other_share
from optsmooth.seasonal.fitting.plan import Plan, Specification, make_plan
from optsmooth.seasonal.scales import Additive, Counts, Multiplicative, Scale

# Within this much log evidence, the two scales tie.
_TIE = 1.0
# Logarithms win a tie if these quantiles differ by this factor. With less, it hardly matters.
_BULK, _WIDE_RANGE = (0.05, 0.95), 2
# Small counts are not normal on either scale, and the two fits tie. So they get this much log
# evidence a value, which is half of what a normal series that is cut off at zero has against them.
_FOR_FEW = 0.15
# Up to this share of zeros may be outliers, among values whose noise is normal in logarithms.
_STRAY_ZEROS = 0.05
# Counting noise is tried if this share of the values, the lowest, has this much noise in
# logarithms. With less, both kinds of noise are nearly normal, and give nearly the same fit.
_LOWEST, _NOISY = 0.2, 0.2


class Rough(NamedTuple):
    """A plan, its rough fit, and the weight in the seasonal of the scale that was not chosen."""

    plan: Plan
    fit: Fit
    other_scale: float = 0.0


def on_scale(values: FloatArray, scale: Scale, specification: Specification) -> Rough:
    """The rough fit on this scale."""
    plan = make_plan(values, scale, specification)
    return Rough(plan, plan.rough())


def proportional(values: FloatArray, specification: Specification, counts: bool | None) -> Rough:
    """The multiplicative fit: of ``counts``, of logarithms, or if that is open, of the likelier."""
    known = values[~np.isnan(values)]
    if counts is None and np.mean(known <= 0) > _STRAY_ZEROS:
        counts = True
    first = on_scale(values, Counts() if counts else Multiplicative(), specification)
    if counts is not None or not _is_noisy_when_low(first.fit):
        return first
    second = on_scale(values, Counts(), specification)
    evidence = second.fit.log_evidence() + second.fit[CountingNoise].gain_from_skew(second.fit)
    return second if evidence > first.fit.log_evidence() else first


def _is_noisy_when_low(in_logs: Fit) -> bool:
    filtered, noise = in_logs.filtered, in_logs.model.layout.noise
    ordinary = filtered.observed & ~in_logs.model.diffuse[:, noise]
    left_out = filtered.scores[ordinary, noise] / filtered.information[ordinary, noise].clip(1e-12)
    expected = in_logs.y[ordinary] - left_out
    lowest = left_out[expected <= np.quantile(expected, _LOWEST)]
    return bool(in_logs.unit * np.sqrt(np.mean(lowest**2)) > _NOISY)


def on_better_scale(values: FloatArray, specification: Specification, counts: bool | None) -> Rough:
    """The additive fit or the multiplicative one, with the other's weight."""
    in_levels = on_scale(values, Additive(), specification)
    if not np.nanmax(values) > 0 or (in_levels.fit.is_exact and np.nanmedian(values) > 0):
        return in_levels
    in_logs = proportional(values, specification, counts)
    if not np.nanmedian(values) > 0:
        # Mostly zeros are too far from normal for the evidence to be compared.
        return in_logs
    low, high = np.quantile(values[~np.isnan(values)], _BULK)
    margin = -_TIE if high > _WIDE_RANGE * low else _TIE
    if (noise := in_logs.fit.find(CountingNoise)) and noise.are_few(in_logs.fit):
        margin = -_FOR_FEW * in_logs.fit.filtered.nobs
    lead = lead_of_logs(in_levels.fit, in_logs.fit, in_logs.plan) - margin
    return (in_logs if lead > 0 else in_levels)._replace(other_scale=other_share(lead))
