"""A fit between its dates and beyond them, and its derivatives at them."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.settings import Settings


def evaluate(x: FloatArray, clock: FloatArray, settings: Settings, times: FloatArray) -> FloatArray:
    """The fit ``x`` at any times. It is a piece of the kind that its settings make between two."""
    order, curved = settings.order, settings.shape in ("convex", "concave")
    row = np.searchsorted(clock, times, "right") - 1
    if settings.one_sided:
        # Nothing is known of the next date until it comes.
        return np.where(row < 0, np.nan, x[np.maximum(row, 0)])
    if x.size == 1 or (order == 1 and settings.norm == 1 and not curved):
        return x[np.maximum(row, 0)]
    inside = np.clip(times, clock[0], clock[-1])
    beyond, row = times - inside, np.clip(row, 0, x.size - 2)
    width = clock[row + 1] - clock[row]
    share, chord = (inside - clock[row]) / width, (x[row + 1] - x[row]) / width
    values = (1 - share) * x[row] + share * x[row + 1]
    # Straight lines keep a shape, bounds and the order of quantiles, which a cubic might not.
    limited = settings.shape or settings.bounded or settings.quantile is not None
    if x.size > 2 and not limited and (order == 3 or (order == 2 and settings.norm != 1)):
        slopes = np.gradient(x, clock, edge_order=2)
        # Hermite's cubic, as its departure from the chord.
        lean = (1 - share) * (slopes[row] - chord) - share * (slopes[row + 1] - chord)
        values += width * share * (1 - share) * lean
        if order == 3:
            end = np.where(beyond < 0, 0, -1)
            chord = slopes[end] + beyond * differentiate(x, clock, 2)[end] / 2
    if order > 1 or curved:
        values += beyond * chord
    return np.clip(values, settings.low, settings.high)


def stencils(n: int, causal: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each of three or more dates, the first of the three that give its derivatives.

    Then, which of the three it is.
    """
    rows = np.arange(n)
    first = np.clip(rows - 1 - causal, 0, n - 3)
    return first, rows - first


def from_three(
    values: tuple[FloatArray, FloatArray, FloatArray],
    clock: FloatArray,
    n: int,
    causal: bool = False,
) -> FloatArray:
    """Derivative ``n`` at each date, from the three values of its stencil.

    The slope is that of their parabola at the middle one, and else that of the nearer chord.
    """
    first, place = stencils(clock.size, causal)
    early, late = clock[first + 1] - clock[first], clock[first + 2] - clock[first + 1]
    before, after = (values[1] - values[0]) / early, (values[2] - values[1]) / late
    if n == 2:
        return 2 * (after - before) / (early + late)
    middle = (before * late + after * early) / (early + late)
    return np.choose(place, [before, middle, after])


def differentiate(x: FloatArray, clock: FloatArray, n: int, causal: bool = False) -> FloatArray:
    """Derivative ``n`` for each step. A ``causal`` one uses no later date, and starts missing."""
    if x.size < 3:
        found = np.full(x.size, (x[-1] - x[0]) / (clock[-1] - clock[0]) if x.size > n else 0.0)
    else:
        first = stencils(x.size, causal)[0]
        found = from_three((x[first], x[first + 1], x[first + 2]), clock, n, causal)
    found[: n * causal] = np.nan
    return found
