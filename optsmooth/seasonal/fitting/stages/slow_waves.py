"""The slowest waves of the year in sub-daily data, fitted by ordinary least squares.

The model of such data describes hours. To it the seasons are a random walk, so it judges a yearly
wave by the hourly changes alone, and every small bias in their weights adds up over months. That
can leave a yearly wave in the trend, which the levels themselves plainly show.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.seasonal.components.events.table import shifts_of
from optsmooth.seasonal.components.long_periods.component import LongPeriods
from optsmooth.seasonal.components.long_periods.harmonics import SLOW_HARMONICS, Harmonics
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.components.trend import gradual_level
from optsmooth.seasonal.fitted.pattern import waves

# The trend is read once a cycle of the shortest period. With values in under this share of those,
# least squares could not tell the waves apart.
_LEAST_COVERAGE = 0.8


def refit_slow_waves(length: int, fit: Fit) -> Fit:
    """Move what recurs in the trend into the yearly pattern, shrunk as that pattern's waves are.

    The shortest cycle has ``length`` steps.
    """
    long, n = fit[LongPeriods], fit.y.size
    year = long.of_kind(Harmonics)[-1]
    starts = np.arange(0, n, length)
    seen = np.logical_or.reduceat(fit.filtered.observed, starts)
    if fit.is_exact or seen.mean() < _LEAST_COVERAGE:
        return fit
    steps, slow = starts[seen], year.harmonics <= SLOW_HARMONICS
    trend = gradual_level(fit.filtered.states[steps], fit.model) - shifts_of(fit.filtered)[steps]

    # The trend proper may bend once a year.
    bends = np.polynomial.legendre.legvander(2 * steps / n - 1, round(n / year.period))
    columns = waves(steps, year.harmonics[slow], year.period).conj().view(float)
    estimates = np.linalg.lstsq(np.hstack([columns, bends]), trend, rcond=None)[0]
    recurring = estimates[: columns.shape[1]].copy().view(complex)

    change = np.zeros_like(year.coefficients)
    change[0, slow] = year.shrinkage(fit.filtered, fit.sigma2)[0, slow] * recurring
    refitted = replace(year, coefficients=year.coefficients + change)
    long = long.changed(Harmonics, lambda each: refitted if each is year else each)
    return fit.with_component(replace(long, subtracted=long.subtracted + year.values(change)))
