"""The kinds of special day, each as a set of days that share an effect.

A day belongs to several *features*: Christmas Day on a Monday is a holiday, a holiday on a Monday,
and Christmas Day. Its effect is the sum of theirs. The features of one *family* are shrunk
together, so that a holiday of which little is known gets what holidays have in common.

A saved fit names each feature by its family, name and detail. So those are part of the file format.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray

# How much of a day's course a feature may change: only its level, also its likeness to a day of
# rest, also each quarter of the day, or also each hour.
LEVEL, REST, QUARTERS, HOURS = range(4)
# How large the coefficients of a family tend to be before any data are seen, beside a holiday's
# common effect. The days around a particular holiday, and all else, are of the usual size.
USUAL_SIZE = 0.12
EXPECTED_SIZES = {
    **dict.fromkeys(["holiday", "holiday +0 weeks"], 1.0),
    **dict.fromkeys(
        ["own day", "own date", "holiday bridge", "between the years", "worked weekend"], 0.3
    ),
    **dict.fromkeys(["observed", "in lieu", "own place", "turn of the year", "Ramadan"], 0.15),
    **dict.fromkeys(["holiday long break", "holiday -1", "holiday +1", "feast's weeks"], 0.15),
}

Resolution = Literal["days", "weeks"]


class Feature(NamedTuple):
    """Some days and their weights. ``name`` is a holiday's, or "" for what all have in common.

    A ``slow`` one lasts for weeks, and must be seen twice to be told from the trend. One that
    ``needs`` some days is offered only to a fit that has a value on one of them.
    """

    family: str
    name: str
    detail: int
    days: IntArray
    depth: int = REST
    weights: FloatArray | float = 1.0
    slow: bool = False
    needs: IntArray | None = None


def runs(days: IntArray) -> tuple[IntArray, IntArray]:
    """The first and the last day of each run of consecutive ones."""
    edges = np.ones(days.size + 1, bool)
    edges[1:-1] = days[1:] > days[:-1] + 1
    return days[edges[:-1]], days[edges[1:]]
