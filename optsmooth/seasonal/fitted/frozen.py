"""The automatic choices of a fit, in a form that can be imposed on other data of the series."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.calendar import Effect, read_calendar
from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.decomposition import Disturbance
from optsmooth.series.grid import Grid
from optsmooth.series.grid.undated import RowGrid
from optsmooth.series.observations import format_label

# At the last value a spike, a shift and a shock are all alike, and at the one before it nearly so.
_UNSETTLED_VALUES = 2


@dataclass(frozen=True, eq=False, repr=False)
class Frozen:
    """What ``freeze`` fixes, beside the periods and the model.

    Attributes
    ----------
    grid : Grid
        That of the fit. Its steps date the ``events``, which are pairs of a step and a kind.
    last : int
        The last step with a value. No other event or disturbance is sought up to it.
    other_scale, disturbances
        As in the fit's decomposition.
    counts : bool or None
        Whether a multiplicative fit had counting noise, if that is known.
    """

    grid: Grid
    last: int
    is_seasonal: bool
    effects: tuple[Effect, ...]
    events: tuple[tuple[int, str], ...]
    other_scale: float = 0.0
    disturbances: tuple[Disturbance, ...] = ()
    counts: bool | None = None

    @classmethod
    def of(cls, adjustment: Adjustment) -> Frozen:
        """The choices of the fit, with the events in any rows that were appended."""
        sample, parts = adjustment.sample, adjustment.factors.parts
        is_proportional = parts.scale.proportional
        return cls(
            grid=sample.grid,
            last=sample.last_step if adjustment.appended else parts.last_step,
            is_seasonal=parts.is_seasonal and bool(parts.patterns),
            effects=tuple(each.effect for each in parts.regressions if each.effect),
            events=tuple(sorted((each.step, each.kind) for each in adjustment.structural_events)),
            other_scale=parts.other_scale,
            disturbances=tuple(Disturbance(*each[:2]) for each in parts.disturbances),
            counts=bool(parts.scale.counting_variance(np.ones(1))[0]) if is_proportional else None,
        )

    def on(self, grid: Grid, values: FloatArray) -> Frozen:
        """The same choices on the grid of other ``values``, less the events that those lack.

        If the values go on for longer, an event at the very end of the fit is judged again. Held
        to be a spike, a shift would make a spike of every later value. So is a disturbance that was
        still going on, which may prove to be a shift.
        """
        if grid.name != self.grid.name:
            raise InputError(
                f"The adjuster was frozen on a series that is {self.grid.name}, and this one is "
                f"{grid.name}. Fit it with a new adjuster."
            )
        offset = self._offset(grid)
        known = np.flatnonzero(~np.isnan(values))
        events = [(step + offset, kind) for step, kind in self.events]
        last = self.last + offset
        spans = tuple(
            Disturbance(each.first + offset, each.last + offset) for each in self.disturbances
        )
        if known[-1] > last:
            ends = known[known <= last][-_UNSETTLED_VALUES:]
            unsettled = [step for step, _ in events if step in ends]
            unsettled += [each.first for each in spans if each.last >= last]
            last = min(unsettled, default=last + 1) - 1
        # A lasting change is measured against the values before it.
        measurable = tuple(
            (step, kind)
            for step, kind in events
            if step <= last and step in known and (kind in ("spike", "shock") or step > known[0])
        )
        effects = tuple(
            replace(moved, required=each.required, national=each.national, frozen=True)
            for each in self.effects
            for moved in read_calendar([each], grid)
        )
        return replace(
            self, grid=grid, last=last, effects=effects, events=measurable, disturbances=spans
        )

    def beside(self, offered: Sequence[Effect]) -> list[Effect]:
        """These effects, and any others that the user requires."""
        names, steps = {each.name for each in self.effects}, np.arange(self.grid.size)
        # A country's holidays that the fit dropped stay dropped.
        others = [each for each in offered if each.required and not each.national]
        others = [each for each in others if each.name not in names]
        # A later release of the holidays package may give the same days another name.
        known = {each.regressors(steps).tobytes() for each in self.effects} if others else ()
        return [
            *self.effects,
            *(each for each in others if each.regressors(steps).tobytes() not in known),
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


@dataclass(frozen=True, eq=False, repr=False)
class FrozenSet:
    """What ``freeze`` fixes of many series.

    Attributes
    ----------
    settings : dict
        For each series by name, the adjuster's arguments that hold its choices.
    sums, layout
        Those of the frame.
    """

    settings: dict[Hashable, dict[str, Any]]
    sums: Any
    layout: dict[str, Any]

    def __repr__(self) -> str:
        return f"<the choices of {len(self.settings):,} series>"
