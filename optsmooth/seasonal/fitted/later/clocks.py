"""A fit that knew only one offset from UTC, and later data that show the clocks changing."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.series.dates.zones import with_offsets
from optsmooth.series.sample import Sample


def on_later_clock(adjustment: Adjustment, index: pd.Index) -> Adjustment:
    """The adjustment in the time zone that other dates reveal, or else as it is.

    Times that were written with offsets name no zone until the clocks change. Held to the one
    offset, a daily pattern would be an hour out for half of the year.
    """
    sample, rows = adjustment.sample, adjustment.rows
    if (zone := _revealed_zone(sample, index)) is None:
        return adjustment
    grid: Any = sample.grid
    dates, original = sample.data.index.tz_convert(zone), sample.data.original
    if isinstance(original, pd.DatetimeIndex):
        original = original.tz_convert(zone)
    sample = replace(
        sample,
        data=replace(sample.data, index=dates, original=original),
        grid=replace(grid, style=replace(grid.style, empty=dates[:0])),
        exog=None if sample.exog is None else sample.exog.set_axis(dates),
    )
    events = rows.events.assign(date=rows.events["date"].dt.tz_convert(zone))
    return replace(adjustment, sample=sample, rows=replace(rows, events=events))


def _local(index: pd.Index) -> np.ndarray:
    return np.asarray(index.tz_localize(None).as_unit("us"))


def _revealed_zone(sample: Sample, index: pd.Index) -> Any:
    """A zone in which both the sample's times and these others read as they are written."""
    old = sample.data.index
    own, other = getattr(old, "tz", None), getattr(index, "tz", None)
    if own is None or other is None or own.utcoffset(None) is None:
        return None
    if (_local(index) == _local(index.tz_convert(own))).all():
        return None
    if other.utcoffset(None) is None:
        return other if (_local(old) == _local(old.tz_convert(other))).all() else None
    # Another bare offset is a change of the clocks only if the times carry straight on.
    if (sample.grid.per_day or 0) > 1:
        carry_on = old[-1] < index[0] <= old[-1] + (old[1:] - old[:-1]).max()
    else:
        carry_on = old[-1] < index[0] and old[-1].time() == index[0].time()
    if not carry_on:
        return None
    minutes = [zone.utcoffset(None).total_seconds() // 60 for zone in (own, other)]
    offsets = np.repeat(minutes, [len(old), len(index)]).astype(np.int64)
    doubts: list[str] = []
    found = with_offsets(np.append(_local(old), _local(index)), offsets, doubts)
    return None if doubts else found.tz
