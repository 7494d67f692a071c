"""The slowest waves of the year in sub-daily data, fitted by ordinary least squares.

The model of such data describes hours. To it the seasons are a random walk, so it judges a yearly
wave by the hourly changes alone, and every small bias in their weights adds up over months. That
can leave a yearly wave in the trend, which the levels themselves plainly show.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.seasonal.fitted.decomposition import abrupt_parts
from optsmooth.seasonal.fitted.pattern import MANY_CYCLES, waves
from optsmooth.seasonal.structural.events import listed_events
from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.harmonics import SLOW_HARMONICS
from optsmooth.seasonal.structural.statespace import CYCLE, LEVEL, filter_diffuse

# The trend is read once a cycle of the shortest period. With values in under this share of those,
# least squares could not tell the waves apart.
_LEAST_COVERAGE = 0.8


def refit_slow_waves(fit: Fit) -> None:
    """Move what recurs in the trend into the yearly pattern, shrunk as that pattern's waves are."""
    periods, n = fit.specification.periods, fit.y.size
    if not fit.long or periods[-1] < MANY_CYCLES * periods[0] or fit.is_exact:
        return
    year, length = fit.long[-1], round(periods[0])
    starts = np.arange(0, n, length)
    seen = np.logical_or.reduceat(fit.filtered.observed, starts)
    if seen.mean() < _LEAST_COVERAGE:
        return
    steps, slow = starts[seen], year.harmonics <= SLOW_HARMONICS
    shifts = abrupt_parts(listed_events(fit.filtered), n)["shift"]
    trend = fit.filtered.states[steps][:, [LEVEL, CYCLE]].sum(axis=1) - shifts[steps]

    # The trend proper may bend once a year.
    bends = np.polynomial.legendre.legvander(2 * steps / n - 1, round(n / year.period))
    columns = waves(steps, year.harmonics[slow], year.period).conj().view(float)
    estimates = np.linalg.lstsq(np.hstack([columns, bends]), trend, rcond=None)[0]
    recurring = estimates[: columns.shape[1]].copy().view(complex)

    change = np.zeros_like(year.coefficients)
    change[0, slow] = year.shrinkage(fit.filtered, fit.scale)[0, slow] * recurring
    year.coefficients = year.coefficients + change
    fit.filtered = filter_diffuse(replace(fit.model, y=fit.model.y - year.values(change)))
