"""A pooled effect by name: what it amounts to on each holiday, and on the days around."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from optsmooth.calendar.features import Feature
from optsmooth.calendar.pooled import Pooled
from optsmooth.calendar.year_days import Holidays
from optsmooth.projection.arrays import BoolArray, FloatArray

# A term that is not one of the country's holidays is listed only if its |t| is at least this.
_CLEAR = 2.0


def term_table(
    source: Pooled,
    matrix: sparse.csc_array,
    observed: BoolArray,
    coefficients: FloatArray,
    root: FloatArray,
) -> pd.DataFrame:
    """The ``term``, ``size`` and ``error`` of each kind of day: its mean effect in the sample.

    ``matrix`` has the uncentred regressors of the sample, of which some steps are ``observed``.
    The covariance of the ``coefficients`` is ``root.T @ root``.
    """
    steps = np.arange(observed.size)
    first, stop = source.grid.spans(steps)
    terms = source.calendar.between(int(first[0]), int(stop[-1])).terms()
    if source.resolution == "weeks":
        terms = _of_weeks(terms)
    features = [Feature("", name, 0, days) for name, days in terms.items()]
    members = (source.on_steps(steps, features)[:, :-1] > 0).T.multiply(observed).tocsr()
    counts = np.asarray(members.sum(axis=1))
    means = (members.astype(float) @ matrix).toarray() / np.maximum(counts, 1)[:, None]
    if not isinstance(source.calendar, Holidays):
        # Every day is some day of the month, so each is set against the average one.
        means -= source.means
    table = pd.DataFrame(
        {
            "term": list(terms),
            "size": means @ coefficients,
            "error": np.linalg.norm(means @ root.T, axis=1),
        }
    )
    national = source.calendar.table if isinstance(source.calendar, Holidays) else None
    named = () if national is None else national.names
    listed = table["term"].isin(named) | (table["size"].abs() >= _CLEAR * table["error"])
    return table[listed & (counts > 0) & (table["error"] > 0)].reset_index(drop=True)


def _of_weeks(terms: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The terms that mean something for a whole week."""
    return {name: days for name, days in terms.items() if not name.endswith(_OF_ONE_DAY)}


_OF_ONE_DAY = (", observed", ", day before", ", day after", "Bridge days", "Worked weekends")
