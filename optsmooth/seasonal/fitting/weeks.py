"""Whether a week's date is its first day or its last, judged by which fits the calendar."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from optsmooth.calendar import Effect
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.components.regressors.columns import offered_effects, own_regressors
from optsmooth.seasonal.fitted.decomposition import KINDS
from optsmooth.seasonal.fitting.plan import Specification, make_plan
from optsmooth.seasonal.scales import Additive, Multiplicative, Scale
from optsmooth.series.grid import Grid
from optsmooth.series.sample import Sample

# The log evidence by which the other reading must win. A frequency states pandas' convention, but
# date_range gives one to first days too, so overwhelming evidence can still overturn it.
_AGAINST_CUSTOM, _AGAINST_FREQUENCY = 4.0, 10.0


def on_likelier_weeks(
    sample: Sample,
    scale: Scale | None,
    informing: Callable[[Sample], FloatArray],
    calendar: Callable[[Grid], Sequence[Effect]],
) -> Sample:
    """The sample, with its dates at the other end of their weeks if the data call for that.

    ``informing`` gives the values to learn from, and ``calendar`` the effects of each reading.
    """
    grid = sample.grid
    if not (grid.may_be_relabelled and (effects := calendar(grid))):
        return sample
    values = informing(sample)
    if scale is None or scale.proportional:
        scale = Multiplicative() if np.nanmin(values) > 0 else Additive()

    def evidence(effects: Sequence[Effect]) -> float:
        # An effect's other forms may fit either reading, and so could not tell them apart.
        firsts = {each.name: each for each in reversed(effects)}
        offered, pooled = offered_effects([*firsts.values()][::-1], values.size)
        exog = own_regressors(sample, values)
        specification = Specification(
            sample.periods, EventSearch(KINDS, ()), offered, pooled, exog, year=grid.per_year
        )
        return make_plan(values, scale, specification).rough().log_evidence()

    other = grid.labelled("end" if grid.label == "start" else "start")
    stated = getattr(sample.data.index, "freqstr", None) or ""
    margin = _AGAINST_FREQUENCY if "W-" in stated else _AGAINST_CUSTOM
    better = evidence(calendar(other)) > evidence(effects) + margin
    return replace(sample, grid=other) if better else sample
