"""Spikes, level shifts and shocks, each of which is a diffuse disturbance of one state.

A *table* has a row for each step, and a column for each of the three kinds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.fitted.decomposition import Event, abrupt_parts
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.model import DIFFUSE, Model

COLUMNS = ("spike", "shift", "shock")
# An event with less information than this is explained by the diffuse states that the model has.
_LEAST_INFORMATION = 10 / DIFFUSE


def event_states(model: Model) -> list[int]:
    """The state that each kind disturbs."""
    return [model.layout.noise, model.layout.at("level"), model.layout.at("transient")]


def event_table(model: Model) -> BoolArray:
    """Where the model has events."""
    table = model.diffuse.take(event_states(model), axis=1)
    table[0, COLUMNS.index("shift")] = False  # That is the initial level.
    return table


def count_events(model: Model) -> int:
    """The number of spikes, shifts and shocks."""
    return int(np.count_nonzero(event_table(model)))


def with_events(model: Model, table: BoolArray, sizes: FloatArray | None = None) -> Model:
    """The model with just these events. Good guesses of their ``sizes`` save filtering twice."""
    states, diffuse = event_states(model), model.diffuse.copy()
    diffuse[:, states] = table
    diffuse[0, model.layout.at("level")] = True
    if sizes is not None:
        mean = model.mean.copy()
        mean[:, states] = np.where(sizes != 0, sizes, mean[:, states])
        model = replace(model, mean=mean)
    return model.with_diffuse(diffuse)


def event_scores(filtered: FilterResult) -> FloatArray:
    """The inner product of each possible event with the residuals, in the model's metric."""
    return filtered.scores.take(event_states(filtered.model), axis=1)


def event_lengths(filtered: FilterResult) -> FloatArray:
    """The length in that metric of each event of size 1, or infinity if it cannot be measured."""
    information = filtered.information.take(event_states(filtered.model), axis=1)
    measurable = filtered.observed[:, None] & (information > _LEAST_INFORMATION)
    return np.sqrt(np.where(measurable, information, np.inf))


def event_estimates(filtered: FilterResult, table: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The size and the t of these events of the model, with zeros elsewhere."""
    sizes, t = np.zeros((2, *table.shape))
    steps, kinds = np.nonzero(table)
    if steps.size:
        states = np.array(event_states(filtered.model))[kinds]
        sizes[table], errors = filtered.estimates(steps, states)
        t[table] = sizes[table] / errors
    return sizes, t


def listed_events(filtered: FilterResult) -> list[Event]:
    """The spikes, shifts and shocks in the model."""
    table = event_table(filtered.model)
    sizes, t = event_estimates(filtered, table)
    return [
        Event(step, COLUMNS[kind], float(sizes[step, kind]), float(t[step, kind]))
        for step, kind in np.argwhere(table).tolist()
    ]


def shifts_of(filtered: FilterResult) -> FloatArray:
    """The sum of the model's shifts up to each step."""
    return abrupt_parts(listed_events(filtered), filtered.model.y.size)["shift"]
