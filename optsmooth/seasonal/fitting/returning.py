"""How far a weekly pattern returns from its last form to its recent median.

To the model a change in the pattern is a random walk, so the flat week of a holiday month would be
held for ever. As for the level, the other forecast gets the weight that was best in the past.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.short_periods import ShortPeriods, break_steps
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.pattern import Pattern
from optsmooth.seasonal.fitting.restraint import known_states
from optsmooth.statespace.filtering import FilterResult

# All in cycles: those of the median, how far ahead it is tried, and the time of the return.
_MEMORY, _HORIZON, _RETURN = 52, 13, 1.0
# With fewer trials than this, they say too little.
_LEAST_TRIALS = 24


def returning(pattern: Pattern, fit: Fit) -> Pattern:
    """The pattern of the shortest period, with the amplitudes to which it returns."""
    filtered, own = fit.filtered, fit.model.layout["waves"]
    # The filter needs time to settle. After that it is read once a cycle.
    seen, length = np.flatnonzero(filtered.observed), round(pattern.period)
    steps = seen[_HORIZON * length :][::-length][::-1]
    if steps.size < _HORIZON + _LEAST_TRIALS or fit.is_exact:
        return pattern
    known, truth = known_states(filtered)[steps, own], filtered.states[steps, own]
    # The median starts afresh at each break.
    regimes = np.searchsorted(break_steps(fit.model), steps, "right")
    gaps = np.vstack([_medians(known[regimes == each]) for each in np.unique(regimes)]) - known
    same = regimes[_HORIZON:] == regimes[:-_HORIZON]
    errors, tried = (truth[_HORIZON:] - known[:-_HORIZON])[same], gaps[:-_HORIZON][same]
    weight = np.vdot(errors, tried) / (np.vdot(tried, tried) or 1.0)
    change = np.clip(weight, 0.0, 1.0) * gaps[-1]
    if regimes[-1]:
        usual = np.median(known[-_MEMORY:], axis=0)
        passing = _share_seen_before(filtered, usual, known[-1] - usual)
        change += passing * (usual - known[-1] - change)
    (moved, *_) = fit[ShortPeriods].patterns(fit.unit * change[None])
    resting = pattern.amplitudes[-1] + moved.amplitudes[0]
    return replace(pattern, memory=_RETURN * pattern.period, resting=resting)


def _share_seen_before(filtered: FilterResult, usual: FloatArray, change: FloatArray) -> float:
    """How much of the change at the last break came, for as long, and went again before it."""
    model, own = filtered.model, filtered.model.layout["waves"]
    start, states = break_steps(model)[-1], filtered.states[:, : model.layout.values].copy()
    states[:, own], states[:, model.layout.noise] = usual, 0.0
    departures = np.where(filtered.observed, model.y - (model.design * states).sum(axis=1), 0.0)
    shape = model.design[:, own] @ change
    # In each earlier stretch, the departures are regressed on the shape of the change.
    sums = pd.DataFrame({"cross": departures * shape, "square": shape**2})[:start]
    sums = sums.rolling(shape.size - start).sum()
    shares = (sums["cross"] / sums["square"]).dropna().clip(0.0, 1.0)
    return float(shares.to_numpy().max(initial=0.0))


def _medians(table: FloatArray) -> FloatArray:
    """That of each column over the latest rows up to each."""
    return pd.DataFrame(table).rolling(_MEMORY, min_periods=1).median().to_numpy()
