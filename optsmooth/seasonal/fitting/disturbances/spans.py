"""The search for runs of blocks that lie far from the usual course, and that left it abruptly."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.fitted.zeros import runs_of
from optsmooth.seasonal.fitting.disturbances.course import Course
from optsmooth.seasonal.fitting.disturbances.levels import Levels, blocks_of, has_few_seasons

# Fewer blocks than this, or than half a year has, show no usual course.
_LEAST_BLOCKS = 16
# A course costs the cube of its length, so a series of more years is searched in stretches.
_MOST_YEARS = 100
# A run's largest surprise and its abruptness must both pass their bar. It is then set aside from
# its peak outward, and in whole once both are one more than that.
_SURPRISE_BAR, _ABRUPTNESS_BAR = 4.0, 4.5
# A run goes on while its surprise is above this. Its core is what passes the bar, or is this share
# of its peak.
_WITHIN, _CORE_SHARE = 2.0, 0.6
# Beyond the core, it goes on while it is this many deviations out. It begins more sharply than it
# ends. Once within the bar it must also fall by so many a block, or a small lasting change of level
# would take years with it.
_FIRST_EDGE, _LAST_EDGE, _FALL = 1.5, 0.7, 0.15
# Runs that are within this share of a year of each other are waves of one disturbance.
_BETWEEN_WAVES = 1 / 5
# So many runs, or one in so many years, are accidents. If the next has more than this surprise,
# they are the series' habit, as Ramadan is, and all are judged against it.
_ACCIDENTS, _YEARS_TO_AN_ACCIDENT, _HABITUAL = 2, 2, 3.0
# The calm blocks must be this share of all, and hold this many cycles. A pattern of few seasons
# has no prior to help it, and needs twice as many.
_LEAST_CALM, _LEAST_CYCLES = 0.4, 1.05


class _Run(NamedTuple):
    start: int
    stop: int
    surprise: float


def find_disturbed(
    values: FloatArray, periods: tuple[float, ...], week: float | None, is_additive: bool
) -> BoolArray:
    """The disturbed steps of values on a grid, which are without their calendar effects."""
    length, year = blocks_of(periods, week)
    stretches = np.array_split(values, math.ceil(values.size / (_MOST_YEARS * year * length)))
    return np.concatenate([_in_stretch(each, periods, week, is_additive) for each in stretches])


def _in_stretch(
    values: FloatArray, periods: tuple[float, ...], week: float | None, is_additive: bool
) -> BoolArray:
    disturbed = np.zeros(values.size, bool)
    if np.isnan(values).all():
        return disturbed
    levels = Levels.of(values, periods, week)
    if levels.values.size < max(_LEAST_BLOCKS, levels.year / 2) or levels.are_tied:
        return disturbed
    # The first course is fitted without the worst stretch, which flatters it. So a run is judged
    # again by a course that lacks only the runs.
    course = Course.of(levels)
    suspected = _strengths(course)
    if not suspected.any():
        return disturbed
    course = course.without(_set_aside(course, np.ceil(suspected)))
    strengths = _strengths(course)
    if is_additive and levels.in_logs:
        # Logarithms make much of an additive series' lowest values, so a run must show without.
        plain = np.abs(Course.of(levels.plain()).without(~course.calm).surprises) - _WITHIN
    else:
        plain = np.ones(strengths.size)
    for start, stop in zip(*runs_of(strengths > 0), strict=True):
        most = min(suspected[start:stop].max(), plain[start:stop].max())
        strengths[start:stop] = np.minimum(strengths[start:stop], max(most, 0.0))

    edges = levels.length * levels.places
    for start, stop in zip(*runs_of(_set_aside(course, strengths)), strict=True):
        first = edges[start] if start else 0
        disturbed[first : edges[stop - 1] + levels.length if stop < edges.size else None] = True
    return disturbed


def _strengths(course: Course) -> FloatArray:
    """For each block, how clear the disturbance is that it belongs to, from 0 to 1."""
    runs = sorted(_runs(course), key=lambda each: -each.surprise)
    years = course.values.size / course.levels.year
    accidents = max(_ACCIDENTS, round(years / _YEARS_TO_AN_ACCIDENT))
    habit = max(runs[accidents].surprise / _HABITUAL, 1.0) if runs[accidents:] else 1.0
    strengths = np.zeros(course.values.size)
    for start, stop, surprise in runs:
        margin = surprise / habit - _SURPRISE_BAR
        if margin > 0:
            margin = min(margin, course.abruptness(start, stop) - _ABRUPTNESS_BAR, 1.0)
            strengths[start:stop] = np.maximum(strengths[start:stop], margin)
    return strengths


def _runs(course: Course) -> list[_Run]:
    """Each run of departures to one side that may matter."""
    runs = []
    for sign in (1, -1):
        surprises = sign * course.surprises
        for start, stop in zip(*runs_of(surprises > _WITHIN), strict=True):
            if (peak := surprises[start:stop].max()) > _HABITUAL:
                inner = surprises[start:stop] >= min(_SURPRISE_BAR, _CORE_SHARE * peak)
                core = start + np.flatnonzero(inner)
                first, last = _edge(course, core[0], -1, sign), _edge(course, core[-1], 1, sign)
                runs.append(_Run(first, last + 1, float(peak)))
    return runs


def _edge(course: Course, core: int, direction: int, sign: int) -> int:
    """The last block of the slope that leads from an end of a run's ``core`` back to the course."""
    departures, residuals = (
        sign * each[core::direction] / course.usual_departure
        for each in (course.departures, course.residuals)
    )
    at, ahead = 0, max(course.levels.reach, 1) + 1
    least = _LAST_EDGE if direction > 0 else _FIRST_EDGE
    while at + 1 < departures.size and departures[at + 1] > least:
        falls = departures[at + 1 : at + 1 + ahead].min() < departures[at] - _FALL
        if not (falls or departures[at + 1] > _SURPRISE_BAR):
            break
        at += 1
    # Smoothing has spread a sharp edge over its neighbours.
    while at and residuals[at] < least:
        at -= 1
    return core + direction * at


def _set_aside(course: Course, strengths: FloatArray) -> BoolArray:
    """The blocks to leave out. A doubtful run loses only its peak, so that it fades in."""
    levels, sizes = course.levels, np.abs(course.departures)
    aside = np.zeros(sizes.size, bool)
    for start, stop in zip(*runs_of(strengths > 0), strict=True):
        own = sizes[start:stop]
        aside[start:stop] = own >= (1 - strengths[start:stop]) * own.max()
    for start, stop in zip(*runs_of(~aside), strict=True):
        if start and stop < aside.size and stop - start <= _BETWEEN_WAVES * levels.year:
            aside[start:stop] = True
    cycles = _LEAST_CYCLES * (2 if has_few_seasons(levels.cycle) else 1)
    room = int(sizes.size - max(_LEAST_CALM * sizes.size, cycles * levels.cycle))
    aside[np.argsort(-sizes * aside)[max(room, 0) :]] = False
    return aside
