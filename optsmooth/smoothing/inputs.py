"""From a caller's data and weights to a task."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import LARGEST, FloatArray
from optsmooth.series.observations import Observations, observe
from optsmooth.series.spacing import row_times
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.task import Task


def prepare(data: Any, weights: Any, settings: Settings) -> tuple[Observations, Task]:
    """The checked data, and the task of smoothing them."""
    observed = observe(data)
    y, w = observed.values, np.ones(1)
    if weights is not None:
        w = _checked_weights(observed, weights)
        y = np.where(w > 0, y, np.nan)
    low, high = np.fmin.reduce(y), np.fmax.reduce(y)
    if np.isnan(low):
        cause = "is missing" if weights is None else "is missing or has weight zero"
        raise InputError(f"Every value of the series {cause}. At least one is needed.")
    if max(high, -low) > LARGEST:
        raise InputError(f"The series has values beyond {LARGEST:g}. Use larger units.")
    timed = settings.order != 1 or settings.shape in ("convex", "concave")
    return observed, Task(y, w, row_times(observed.index) if timed else None, settings)


def _checked_weights(observed: Observations, weights: Any) -> FloatArray:
    labels = observed.original
    if isinstance(weights, pd.Series):
        if labels is not None and not weights.index.equals(labels):
            if not (weights.index.is_unique and labels.isin(weights.index).all()):
                raise InputError(
                    "weights is a Series whose labels do not match those of the data. Give it the "
                    "same index, or pass weights.to_numpy() to match by position."
                )
            weights = weights.reindex(labels)
        weights = weights.reset_index(drop=True)
    w = observe(weights, "weights").values
    if w.size != observed.values.size:
        raise InputError(f"weights has {w.size} entries, but the data have {observed.values.size}.")
    w = w if observed.order is None else w[observed.order]
    bad = ~(w >= 0) & ~np.isnan(observed.values)
    if bad.any():
        at = int(bad.argmax())
        raise InputError(f"The weight at {observed.where(at)} is {w[at]:g}. It must be 0 or more.")
    return np.where(w > 0, w, 0.0)
