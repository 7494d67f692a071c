"""A decomposition row by row, as it was published."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.decomposition import Event, abrupt_parts
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.scales import Scale
from optsmooth.series.sample import Sample


def event_frame(sample: Sample, scale: Scale, events: list[Event]) -> pd.DataFrame:
    """The events as the results list them."""
    # Where the clocks went back, the steps do too, and an event is at the first row of its step.
    rows = np.searchsorted(np.maximum.accumulate(sample.steps), [each.step for each in events])
    return pd.DataFrame(
        {
            "date": sample.data.index[rows],
            "kind": [each.kind for each in events] or np.empty(0, object),
            "size": scale.change(np.array([each.size for each in events], float)),
            "t": np.array([each.t for each in events], float),
        },
        copy=False,
    )


@dataclass(frozen=True, eq=False)
class Rows:
    """Arrays with an entry for each row in time order. The pieces are in additive form.

    Attributes
    ----------
    kept : dict
        The pieces that stay in the adjusted series, apart from the irregular.
    removed : dict
        The pieces of the seasonal.
    variances : dict
        Those of the errors in the trend and the seasonal, if they are known.
    """

    kept: dict[str, FloatArray]
    removed: dict[str, FloatArray]
    weights: FloatArray
    variances: dict[str, FloatArray]
    events: pd.DataFrame

    @classmethod
    def of(cls, sample: Sample, factors: Factors) -> Rows:
        """The rows of a fit."""
        parts, steps = factors.parts, sample.steps
        abrupt = abrupt_parts(parts.events, parts.trend.size)
        removed, level = factors.pieces_and_level(steps, sample.exog)
        trend = (parts.trend - abrupt["shift"])[steps] + level
        if gradual := factors.constraints.corrections.get("annual_totals"):
            trend -= gradual.at(steps)
        idle = parts.zeros.idle_at(steps)
        trend[idle] = parts.scale.link(np.zeros(idle.sum())) - abrupt["shift"][steps[idle]]
        return cls(
            kept={"trend": trend} | {kind: values[steps] for kind, values in abrupt.items()},
            removed=removed,
            weights=parts.weights[steps] * ~np.isnan(sample.data.values),
            variances={name: values[steps] for name, values in parts.variances.items()},
            events=event_frame(sample, parts.scale, parts.events),
        )

    @property
    def trend(self) -> FloatArray:
        """The trend with its shifts."""
        return self.kept["trend"] + self.kept["shift"]

    @property
    def seasonal(self) -> FloatArray:
        """All that is removed."""
        return sum(self.removed.values(), np.zeros(self.weights.size))

    def continued(self, count: int, later: Rows) -> Rows:
        """The first ``count`` of these rows and then the ``later`` ones, whose events are all."""
        none_before, none_after = np.zeros(count), np.zeros(later.weights.size)

        def joined(old: dict[str, FloatArray], new: dict[str, FloatArray]) -> dict[str, FloatArray]:
            return {
                name: np.append(old.get(name, none_before)[:count], new.get(name, none_after))
                for name in old | new
            }

        return Rows(
            kept=joined(self.kept, later.kept),
            removed=joined(self.removed, later.removed),
            weights=np.append(self.weights[:count], later.weights),
            variances=joined(self.variances, later.variances),
            events=later.events,
        )
