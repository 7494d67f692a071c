"""A word of warning where new data do not say at which point of the cycle they start."""

from __future__ import annotations

import numpy as np
import pandas as pd

from optsmooth.errors import warn
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.series.observations import Observations


def warn_of_assumed_phase(adjustment: Adjustment, new: Observations) -> None:
    """Values without labels start where the fitted ones did, which is wrong if they follow them."""
    sample, count = adjustment.sample, new.values.size
    size = sample.grid.size
    unlabelled = isinstance(new.index, pd.RangeIndex) and (new.index.start, new.index.step) == (
        0,
        1,
    )
    if not unlabelled or not adjustment.factors.parts.patterns or count == size:
        return
    if all(size % period == 0 for period in sample.periods):
        return  # After whole cycles, both readings have the same phase.
    shared = min(count, sample.steps.size)
    for name in ("observed", "adjusted"):
        if np.array_equal(new.values[:shared], adjustment.series[name][:shared], equal_nan=True):
            return
    warn(
        f"These {count:,} values have no dates, so their phase is assumed: they start where the "
        "fitted series did. To give it, pass a Series whose index numbers the rows, such as "
        f"pandas.Series(values, index=numpy.arange({size}, {size + count})) if they follow it."
    )
