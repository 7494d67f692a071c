"""How far a weekly pattern returns from its last form to its recent mean.

To the model a change in the pattern is a random walk, so the flat week of a holiday month would be
held for ever. As for the level, the other forecast gets the weight that was best in the past.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.seasonal.components.short_periods import ShortPeriods, break_steps
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.pattern import Pattern
from optsmooth.seasonal.fitting.restraint import known_states
from optsmooth.statespace.kalman import run_states

# All in cycles: the memory of the mean, how far ahead it is tried, and the time of the return.
_MEMORY, _HORIZON, _RETURN = 26, 8, 1.5
# With fewer horizons than this in the series, the trial says too little.
_LEAST_TRIALS = 4


def returning(pattern: Pattern, fit: Fit) -> Pattern:
    """The pattern of the shortest period, with the amplitudes to which it returns."""
    filtered, short = fit.filtered, fit[ShortPeriods]
    horizon, own = round(_HORIZON * pattern.period), fit.model.layout["waves"]
    seen = filtered.observed
    origins = horizon + np.flatnonzero((seen[:-horizon] & seen[horizon:])[horizon:])
    if origins.size < _LEAST_TRIALS * horizon or fit.is_exact:
        return pattern
    known, truth = known_states(filtered)[:, own], filtered.states[:, own]
    # The filter needs time to settle, and the mean starts afresh at each break.
    known[:horizon] = truth[:horizon]
    gaps, breaks = np.empty_like(known), break_steps(fit.model)
    for start, stop in zip([0, *breaks], [*breaks, len(known)], strict=True):
        if start:
            known[start : start + horizon] = truth[start : start + horizon]
        part, decay = known[start:stop], np.full(known.shape[1], 1 - 1 / (_MEMORY * pattern.period))
        weighted = run_states(part * (1 - decay), decay, decay.size)
        gaps[start:stop] = weighted / (1 - decay ** np.arange(1, len(part) + 1)[:, None]) - part
    errors = truth[origins + horizon] - known[origins]
    weight = np.vdot(errors, gaps[origins]) / (np.vdot(gaps[origins], gaps[origins]) or 1.0)
    change = fit.unit * np.clip(weight, 0.0, 1.0) * gaps[-1:]
    resting = pattern.amplitudes[-1] + short.patterns(change)[0].amplitudes[0]
    return replace(pattern, memory=_RETURN * pattern.period, resting=resting)
