"""Which spans a fit sets aside, given its rough fit, what is frozen, and what the user has said."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.table import listed_events
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.decomposition import Disturbance, abrupt_parts, within
from optsmooth.seasonal.fitted.frozen import Frozen
from optsmooth.seasonal.fitted.zeros import runs_of
from optsmooth.seasonal.fitting.disturbances.levels import blocks_of, has_few_seasons
from optsmooth.seasonal.fitting.disturbances.spans import find_disturbed
from optsmooth.seasonal.fitting.plan import Specification

# An event is alone if there is no other within this share of a year.
_ALONE = 0.75


def choose_spans(
    values: FloatArray, specification: Specification, rough: Fit, frozen: Frozen | None
) -> list[Disturbance]:
    """Those of values on a grid, each from its first value to its last."""
    steps, seen = np.arange(values.size), ~np.isnan(values)
    disturbed = np.zeros(values.size, bool)
    if not rough.is_exact:
        plain = _unexplained(values, specification, rough)
        periods, week = specification.periods, specification.week
        disturbed = find_disturbed(plain, periods, week, not rough.scale.proportional)
    if frozen is not None:
        disturbed = np.where(steps > frozen.last, disturbed, within(frozen.disturbances, steps))

    required = [each for each in (*specification.exog, *specification.offered) if each.required]
    spans: list[Disturbance] = []
    for start, stop in zip(*runs_of(disturbed), strict=True):
        own = start + np.flatnonzero(seen[start:stop])
        others = seen & ~within([*spans, Disturbance(start, stop - 1)], steps)
        # A regressor that varies only here is the user's own account of the span.
        if own.size and all(np.ptp(each.columns[others], axis=0).all() for each in required):
            spans.append(Disturbance(int(own[0]), int(own[-1])))
    return spans


def _unexplained(values: FloatArray, specification: Specification, rough: Fit) -> FloatArray:
    """The values without their calendar effects, and without the events that tell the whole story.

    Those are the lone shocks, and in months or quarters the lone shifts. In finer data, the rough
    fit takes the first days of many a slump for a shift.
    """
    length, year = blocks_of(specification.periods, specification.week)
    kinds = ("shock", "shift") if has_few_seasons(year) else ("shock",)
    events = listed_events(rough.filtered)
    steps = np.array([each.step for each in events])
    lone = [
        each
        for each in events
        if each.kind in kinds and np.sum(np.abs(steps - each.step) <= _ALONE * year * length) == 1
    ]
    explained = rough.unit * sum(abrupt_parts(lone, values.size).values())
    explained += np.nan_to_num(rough.calendar_effects())
    scale = rough.scale
    return scale.remove(values, explained) if scale.proportional else scale.link(values) - explained
