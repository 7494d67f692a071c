"""An amount that is stated as degrees of freedom, or as the width of a moving average."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from optsmooth.series.progress import announce
from optsmooth.smoothing.solvers.dispatch import solver_for
from optsmooth.smoothing.task import Task

# A count of knots is met when it is the nearest whole number, and a sum of leverages at this share.
_CLOSE = 1e-6
# The search gives up when its bracket is this narrow, in logarithms, since knots can come in pairs.
_NARROWEST = 1e-3
_MOST_TRIALS = 60
# Each try at a bracket changes the width of the smoothing by at most the first ratio, and all of
# them by the second. A shape or ties can keep the fit short of the amount however far it goes.
_MOST_STRIDE, _FARTHEST = 30.0, 1e9


def wanted_df(task: Task) -> float | None:
    """The ``df`` that was set, or the span of the values over the ``window``."""
    if task.windows is None:
        return task.settings.df
    places = task.windows[task.seen]
    # The last value lasts for a step, like the others.
    return float(places[-1] - places[0] + np.median(np.diff(places))) if places.size > 1 else 1.0


def with_df(task: Task, df: float) -> Task:
    """The task at the amount whose fit is nearest to having ``df`` degrees of freedom."""
    settings, solver = task.settings, solver_for(task)
    order, norm = settings.order, settings.norm
    task = task.changed(df=None, window=None)
    whole = task.variation(task.filled)
    if df >= task.count or not whole:
        return task.changed(penalty=0.0)
    if df <= order:
        return task.changed(penalty=math.inf)
    announce("finding the amount for the degrees of freedom")
    width, counted = task.count / df, norm == 1
    df = round(df) if counted else df
    if math.inf in (norm, settings.power) or settings.power > 2:
        # Under these, a small change of the penalty can move the fit all the way.
        least = settings.least_budget
        start = width**order / whole
        inverse = match_df(lambda at: solver.within(least + 1 / at).df, df, start, order, counted)
        return task.changed(budget=least + 1 / inverse)
    # The penalty at which the fit would average over that width, for residuals of a typical size.
    size = float(np.abs(np.diff(task.y[task.seen])).mean()) or whole
    unit = task.as_least_squares().mean_weight * size ** (settings.power - norm)
    if task.variation_weights is not None:
        unit /= float(np.median(task.variation_weights)) ** norm
    rate = 2 * order if norm == 2 else order - 0.5
    start = unit * (width / np.pi) ** rate
    penalty = match_df(lambda at: solver.penalised(at).df, df, start, rate, counted)
    return task.changed(penalty=penalty)


def match_df(
    df_at: Callable[[float], float],
    df: float,
    start: float,
    rate: float,
    counted: bool = False,
    close: float = _CLOSE,
) -> float:
    """The amount at which ``df_at`` is nearest to ``df``. It falls about as amount^(−1/rate).

    The search is the Illinois method in logarithms, once it has a bracket.
    """
    here, misses = math.log(start), dict[float, float]()
    ends: dict[bool, tuple[float, float]] = {}
    stride, last = 0.0, None
    for _ in range(_MOST_TRIALS):
        miss = misses[here] = math.log(max(df_at(math.exp(here)), 0.5) / df)
        rough = miss > 0
        if abs(miss) <= close:
            break
        if last == rough and (not rough) in ends:
            place, other = ends[not rough]
            ends[not rough] = place, other / 2
        ends[rough], last = (here, miss), rough
        if len(ends) == 2:
            (low, above), (high, below) = ends[True], ends[False]
            if abs(high - low) < (_NARROWEST if counted else close):
                break
            here = low + (high - low) * above / (above - below)
        else:
            stride = min(max(1.2 * abs(miss), 2 * stride), math.log(_MOST_STRIDE))
            here += math.copysign(rate * stride, miss)
            if abs(here - math.log(start)) > rate * math.log(_FARTHEST):
                break
    return math.exp(min(misses, key=lambda each: abs(misses[each])))
