"""The automatic choices of a fit, in a form that can be imposed on other data of the series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.results.adjustment import Adjustment
from optsmooth.seasonal.results.decomposition import KINDS
from optsmooth.series.calendar import Effect, read_calendar
from optsmooth.series.calendar.pooled import Pooled
from optsmooth.series.grid import Grid
from optsmooth.series.grid.undated import RowGrid
from optsmooth.series.observations import format_label
from optsmooth.series.stored.records import stored


@stored
@dataclass(frozen=True, eq=False, repr=False)
class Frozen:
    """What ``freeze`` fixes, beside the periods and the model.

    Attributes
    ----------
    grid : Grid
        That of the fit. Its steps date the ``events``, which are pairs of a step and a kind.
    last : int
        The last step with a value. No other event is sought up to it.
    """

    grid: Grid
    last: int
    is_seasonal: bool
    effects: tuple[Effect, ...]
    events: tuple[tuple[int, str], ...]

    @classmethod
    def of(cls, adjustment: Adjustment) -> Frozen:
        """The choices of the fit, and the events that were flagged in rows appended to it."""
        sample, parts = adjustment.sample, adjustment.factors.parts
        events = {(each.step, each.kind) for each in parts.structural_events}
        listed = adjustment.components.events
        appended = sample.steps > np.flatnonzero(parts.weights).max(initial=0)
        for kind in KINDS:
            flagged = sample.data.index.isin(listed["date"][listed["kind"] == kind])
            events |= {(step, kind) for step in sample.steps[appended & flagged].tolist()}
        return cls(
            grid=sample.grid,
            last=int(sample.steps[~np.isnan(sample.data.values)].max()),
            is_seasonal=parts.is_seasonal and bool(parts.patterns),
            effects=tuple(each.effect for each in parts.regressions if each.effect),
            events=tuple(sorted(events)),
        )

    def on(self, grid: Grid, values: FloatArray) -> Frozen:
        """The same choices on the grid of other ``values``, less the events that those lack."""
        if grid.name != self.grid.name:
            raise InputError(
                f"The adjuster was frozen on a series that is {self.grid.name}, and this one is "
                f"{grid.name}. Fit it with a new adjuster."
            )
        offset = self._offset(grid)
        known = np.flatnonzero(~np.isnan(values))
        events = [(step + offset, kind) for step, kind in self.events]
        # A lasting change is measured against the values before it.
        measurable = tuple(
            (step, kind)
            for step, kind in events
            if step in known and (kind in ("spike", "shock") or step > known[0])
        )
        effects = tuple(
            # Special days have no test of their own to pass over, so they are simply required.
            replace(moved, required=each.required or isinstance(each.source, Pooled))
            for each in self.effects
            for moved in read_calendar([each], grid)
        )
        return Frozen(grid, self.last + offset, self.is_seasonal, effects, measurable)

    def beside(self, offered: Sequence[Effect]) -> list[Effect]:
        """These effects, and any others that the user requires."""
        names = {each.name for each in self.effects}
        return [
            *self.effects,
            *(each for each in offered if each.required and each.name not in names),
        ]

    def _offset(self, grid: Grid) -> int:
        """What to add to a step here, for the same date on another grid."""
        if isinstance(self.grid, RowGrid) or isinstance(grid, RowGrid):
            return 0
        return int(grid.locate(self._label())[0]) - self.last

    def _label(self) -> pd.Index:
        return self.grid.labels(np.array([self.last]))

    def __repr__(self) -> str:
        verdict = "seasonal" if self.is_seasonal else "not seasonal"
        effects = ", ".join(each.name for each in self.effects) or "no calendar effects"
        events = f"{len(self.events)} event{'s' * (len(self.events) != 1)}"
        return f"<{verdict}; {effects}; {events} up to {format_label(self._label()[0])}>"
