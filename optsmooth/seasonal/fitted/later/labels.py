"""The dates and labels of later data, joined to those of a sample."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import IntArray
from optsmooth.series.dates.index import TIME_INDEXES, as_times, same_kind
from optsmooth.series.grid.infer import refuse_strays
from optsmooth.series.grid.undated import RowGrid
from optsmooth.series.observations import Observations, observe
from optsmooth.series.padding import without_padding
from optsmooth.series.sample import Sample, check_span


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
        return replace(data, index=data.index + sample.grid.size)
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


def rows_before(sample: Sample, added: Observations) -> int:
    """How many of the sample's rows precede the added ones, which must be all that has values."""
    old, published = sample.data, sample.published
    last = slice(published - 1, None)
    ends = moments(sample, old.index[last]) if _zone(old.index) else sample.steps[last]
    count = last.start + int(np.searchsorted(ends, moments(sample, added.index)[0]))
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


def lengthened(
    sample: Sample, rows: int, added: Observations, exog: pd.DataFrame | None, most: int
) -> Sample:
    """The sample's first ``rows`` and then the added ones, on its own grid of ``most`` steps."""
    data = observe(joined(sample, rows, added))
    steps = np.append(sample.steps[:rows], sample.grid.locate(added.index))
    grid = replace(sample.grid, size=int(steps.max()) + 1)
    if isinstance(grid, RowGrid):
        grid = replace(grid, rows=data.index)
    if data.original is None:
        data = replace(data, index=sample.data.index[:rows].append(added.index))
    refuse_strays(data.index, steps, grid.name)
    check_span(grid, most)
    if sample.exog is not None:
        exog = pd.concat([sample.exog.iloc[:rows], exog]).set_axis(data.index)
    return Sample(data, grid, steps, sample.periods, exog)
