"""A decomposition row by row, as it was published."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.decomposition import abrupt_parts
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.series.sample import Sample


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
        sizes = np.array([event.size for event in parts.events], float)
        events = pd.DataFrame(
            {
                "date": sample.data.index[
                    np.searchsorted(steps, [event.step for event in parts.events])
                ],
                "kind": [event.kind for event in parts.events] or np.empty(0, object),
                "size": parts.scale.change(sizes),
                "t": np.array([event.t for event in parts.events], float),
            },
            copy=False,
        )
        return cls(
            kept={"trend": trend} | {kind: values[steps] for kind, values in abrupt.items()},
            removed=removed,
            weights=parts.weights[steps] * ~np.isnan(sample.data.values),
            variances={name: values[steps] for name, values in parts.variances.items()},
            events=events,
        )

    @property
    def trend(self) -> FloatArray:
        """The trend with its shifts."""
        return self.kept["trend"] + self.kept["shift"]

    @property
    def seasonal(self) -> FloatArray:
        """All that is removed."""
        return sum(self.removed.values(), np.zeros(self.weights.size))

    def continued(self, later: Rows, removed: dict[str, FloatArray], dates: pd.Index) -> Rows:
        """These rows up to the new ``dates``, then those of a ``later`` fit, less ``removed``."""
        old = later.weights.size - len(dates)

        def joined(
            past: dict[str, FloatArray], whole: dict[str, FloatArray]
        ) -> dict[str, FloatArray]:
            return {name: np.append(past[name][:old], whole[name][old:]) for name in past}

        new = later.events[later.events["date"].isin(dates)]
        # Only shifts that are listed may move that piece. The rest of the level is trend.
        marked = np.where(
            np.isin(np.arange(len(dates)), dates.get_indexer_for(new["date"])),
            np.diff(later.kept["shift"][old - 1 :]),
            0,
        )
        shift = np.append(np.zeros(old), self.kept["shift"][old - 1] + np.cumsum(marked))
        return Rows(
            kept=joined(self.kept, later.kept | {"trend": later.trend - shift, "shift": shift}),
            removed={
                name: np.append(
                    self.removed.get(name, np.zeros(old))[:old],
                    removed.get(name, np.zeros(len(dates))),
                )
                for name in self.removed | removed
            },
            weights=np.append(self.weights[:old], later.weights[old:]),
            variances=joined(self.variances, later.variances),
            events=pd.concat(
                [each for each in (self.events, new) if len(each)] or [new], ignore_index=True
            ),
        )
