"""Crowds of spikes in sub-daily data, which are noise that is loud at some times.

A job whose run time varies, or a few days of overload, would otherwise give hundreds of events.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.events.table import COLUMNS, event_estimates, event_table
from optsmooth.seasonal.components.state import Fit
from optsmooth.statespace.filtering import filter_diffuse
from optsmooth.statespace.variances import estimate_variances

# Up to this share of the values may be events, as on holidays, without being the series' habit.
_HABITUAL = 0.015
# A crowd is so many events among the values within so many steps, or at one time in so many cycles.
_IN_STEPS, _STEPS, _IN_CYCLES, _CYCLES = 5, 36, 2, 10


def _nearby(values: FloatArray, lag: int, reach: int) -> FloatArray:
    """The sum of the values that are up to ``reach`` lags to either side of each."""
    table = np.pad(values, (0, -values.size % lag)).reshape(-1, lag)
    sums = np.cumsum(np.pad(table, ((reach + 1, reach), (0, 0))), axis=0)
    return (sums[2 * reach + 1 :] - sums[: -2 * reach - 1]).ravel()[: values.size]


def absorb_crowds(length: int, fit: Fit) -> Fit:
    """Give the noise the variance of the crowds, in cycles of this ``length``, and choose again."""
    model, sizes = fit.model, event_estimates(fit.filtered, event_table(fit.model))[0]
    sizes = np.abs(np.delete(sizes, COLUMNS.index("shift"), axis=1)).max(axis=1)
    if np.count_nonzero(sizes) < _HABITUAL * fit.filtered.nobs or fit.is_exact:
        return fit
    logs, variances = np.log(sizes + (sizes == 0)), np.zeros(sizes.size)
    for lag, reach, least in ((1, _STEPS, _IN_STEPS), (length, _CYCLES, _IN_CYCLES)):
        counts = _nearby((sizes > 0) * 1.0, lag, reach)
        # With the geometric mean of their sizes, a far larger event still stands out.
        typical = np.exp(_nearby(logs, lag, reach) / np.maximum(counts, 1))
        crowded = (counts > least - 0.5) * counts / (2 * reach + 1) * typical**2
        variances = np.maximum(variances, crowded)
    noise, time_weights = model.names.index("noise"), model.time_weights.copy()
    time_weights[noise] += variances / (fit.sigma2 * np.exp(model.log_variances[noise]))
    fit = fit.with_filter(filter_diffuse(replace(model, time_weights=time_weights)))
    fit = fit[Events].estimate(fit, afresh=False)
    return fit.with_filter(estimate_variances(fit.filtered))
