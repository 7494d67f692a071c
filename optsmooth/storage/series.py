"""A sample and its grid as records of the schema, and back."""

from __future__ import annotations

from optsmooth.series.grid.base import Grid, Style
from optsmooth.series.grid.clock import ClockGrid
from optsmooth.series.grid.months import MonthGrid
from optsmooth.series.grid.undated import NumberGrid, RowGrid
from optsmooth.series.observations import Observations
from optsmooth.series.sample import Sample
from optsmooth.storage.fields import Plain


def sample_record(sample: Sample) -> Plain:
    """The record of a sample."""
    data = sample.data
    return {
        "name": data.name,
        "values": data.values,
        "index": data.index,
        "given_index": data.original,
        "given_rows": data.order,
        "exog": sample.exog,
        "grid": grid_record(sample.grid),
        "steps": sample.steps,
        "periods": sample.periods,
    }


def sample_from(record: Plain) -> Sample:
    """The sample of a record."""
    data = Observations(
        values=record["values"],
        index=record["index"],
        name=record["name"],
        original=record["given_index"],
        order=record["given_rows"],
    )
    grid = grid_from(record["grid"])
    return Sample(data, grid, record["steps"], record["periods"], record["exog"])


def grid_record(grid: Grid) -> Plain:
    """The record of a grid."""
    if isinstance(grid, NumberGrid):
        return {"type": "numbers", "size": grid.size, "start": grid.start, "step": grid.step}
    if isinstance(grid, RowGrid):
        return {"type": "rows", "size": grid.size, "labels": grid.rows}
    assert isinstance(grid, MonthGrid | ClockGrid)
    dated = {
        "size": grid.size,
        "like": grid.style.empty,
        "tick": grid.style.unit,
        "origin": grid.origin,
    }
    if isinstance(grid, MonthGrid):
        return dated | {
            "type": "months",
            "months": grid.months,
            "part_starts": grid.cuts,
            "slack_days": grid.slack,
            "label_month": grid.mark_month,
            "label_days": grid.mark_days,
            "label_time": grid.mark_time,
        }
    return dated | {
        "type": "clock",
        "cell": grid.step,
        "first_cell": grid.edge,
        "open_weekdays": grid.weekdays,
        "open_cells": grid.slots,
        "label_offset": grid.mark,
        "label_is_end": grid.closing,
    }


def grid_from(record: Plain) -> Grid:
    """The grid of a record."""
    size = record["size"]
    if record["type"] == "numbers":
        return NumberGrid(size=size, start=record["start"], step=record["step"])
    if record["type"] == "rows":
        return RowGrid(size=size, rows=record["labels"])
    style = Style(record["like"], record["tick"])
    if record["type"] == "months":
        return MonthGrid(
            size=size,
            style=style,
            origin=record["origin"],
            months=record["months"],
            cuts=record["part_starts"],
            slack=record["slack_days"],
            mark_month=record["label_month"],
            mark_days=record["label_days"],
            mark_time=record["label_time"],
        )
    return ClockGrid(
        size=size,
        style=style,
        origin=record["origin"],
        step=record["cell"],
        edge=record["first_cell"],
        weekdays=record["open_weekdays"],
        slots=record["open_cells"],
        mark=record["label_offset"],
        closing=record["label_is_end"],
    )
