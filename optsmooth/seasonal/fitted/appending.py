"""Later data, joined to those of an adjustment."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError, warn
from optsmooth.projection.arrays import IntArray
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.series.dates.index import TIME_INDEXES, as_times, same_kind
from optsmooth.series.observations import Observations, observe
from optsmooth.series.padding import without_padding
from optsmooth.series.sample import Sample


def observe_beside(sample: Sample, new: Any, what: str = "The new data") -> Observations:
    """Other data of the series. If the sample was padded, so are they, however few their values."""
    data = observe(new, what)
    rows = np.flatnonzero(~np.isnan(data.values))
    if sample.data.rows > sample.steps.size and rows.size and data.original is not None:
        return data.kept(rows)
    return without_padding(data, sample.periods)


def in_own_labels(sample: Sample, data: Observations) -> Observations:
    """Other data of the series, labelled as the sample is. An array follows on from an array."""
    old = sample.data
    if old.original is None and data.original is None:
        return replace(data, index=data.index + old.values.size)
    steps = sample.grid.locate(data.index)
    if _zone(old.index) is not None and _zone(data.index) is not None:
        return replace(data, index=data.index.tz_convert(old.index.tz))
    if sample.grid.dated and not same_kind(data.index, old.index):
        return replace(data, index=sample.grid.labels(steps))
    return data


def _zone(index: pd.Index) -> Any:
    return getattr(index, "tz", None)


def moments(sample: Sample, index: pd.Index) -> IntArray:
    """A number for each label, which rises with time and is the same for the same row.

    That is its step, unless two rows can share a step because the clocks go back.
    """
    if _zone(index) is not None and (sample.grid.per_day or 0) > 1:
        return np.asarray(index.as_unit("us").asi8)
    return sample.grid.locate(index)


def published_rows(sample: Sample) -> int:
    """The rows up to the last value. Empty ones after it only keep a place for later data."""
    return int(np.flatnonzero(~np.isnan(sample.data.values))[-1]) + 1


def rows_before(sample: Sample, added: Observations) -> int:
    """How many of the sample's rows precede the added ones, which must be all that has values."""
    old, published = sample.data, published_rows(sample)
    count = int(np.searchsorted(moments(sample, old.index), moments(sample, added.index)[0]))
    if count < published:
        raise InputError(
            f"The new data start at {added.where(0)}, but the series already runs to "
            f"{old.where(published - 1)}. Append only later dates."
        )
    return count


def joined(sample: Sample, rows: int, added: Observations) -> Any:
    """The sample's first ``rows`` and then the added ones, as a caller would pass them."""
    old = sample.data
    values = np.append(old.values[:rows], added.values)
    if old.original is None:
        return values
    dates = old.index[:rows].append(added.index)
    if added.original is not None and not isinstance(old.original, TIME_INDEXES):
        # Labels such as 201501 stay, if the new ones are written alike.
        labels = old.labels[:rows].append(added.labels)
        if old.original.inferred_type == added.original.inferred_type and _name(labels, dates):
            return pd.Series(values, labels, name=old.name)
    return pd.Series(values, dates, name=old.name)


def _name(labels: pd.Index, dates: pd.Index) -> bool:
    """Whether the labels, or a level of them, are read as these dates."""
    times = as_times(labels)
    levels = (as_times(times.get_level_values(at)) for at in range(times.nlevels))
    return any(type(each) is type(dates) and (each == dates).all() for each in levels)


def informing(adjustment: Adjustment, whole: Any, fits_zeros: bool) -> Any:
    """The ``whole`` series, with no value where the model's scale cannot learn from one."""
    values = np.asarray(whole)
    unusable = ~adjustment.scale.admits(values)
    if adjustment.scale.proportional and not fits_zeros:
        # Those in the fitted rows are closing times, or come before the series began.
        fitted = np.searchsorted(adjustment.sample.steps, adjustment.factors.parts.trend.size)
        unusable[fitted:] |= values[fitted:] == 0
    return whole * np.where(unusable, np.nan, 1.0)


def continued(published: Adjustment, later: Adjustment, rows: int, whole: Any) -> Adjustment:
    """The first ``rows`` as published, and the rest of a ``later`` fit with the same factors.

    That fit may lack some values of the ``whole`` series.
    """
    data, exog = replace(later.sample.data, values=np.array(whole)), later.sample.exog
    # The factors count the steps of their own grid, and more dates might suggest another.
    grid = published.sample.grid
    new_steps = grid.locate(data.index)[rows:] if grid.dated else later.sample.steps[rows:]
    steps = np.append(published.sample.steps[:rows], new_steps)
    grid = replace(grid, size=int(steps.max()) + 1) if grid.dated else later.sample.grid
    published.factors.warn(new_steps)
    unused = np.isnan(later.sample.data.values) & ~np.isnan(data.values)
    if (odd := unused[rows:] & ~published.factors.parts.zeros.closed_at(new_steps)).any():
        at = rows + int(odd.argmax())
        warn(
            f"The series is {data.values[at]:g} at {data.where(at)}, but its model is "
            f"{published.scale.name}. Such a value informs neither trend nor forecasts."
        )
    removed = published.later_pieces(
        data.values[rows:], new_steps, None if exog is None else exog.iloc[rows:]
    )
    pieces = published.rows.continued(later.rows, removed, data.index[rows:])
    sample = replace(later.sample, data=data, grid=grid, steps=steps)
    events = [
        each._replace(step=int(steps[np.searchsorted(later.sample.steps, each.step)]))
        for each in later.factors.parts.structural_events
    ]
    return Adjustment(sample, published.factors, pieces, later.outlook, events)
