"""Centring the user's regressors, so that removing their effects leaves the level alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.seasonal.fitted.decomposition import Decomposition
from optsmooth.series.sample import Sample


def centred(parts: Decomposition, sample: Sample) -> Decomposition:
    """The same fit, in which the mean effect of the regressors belongs to the trend."""
    own = next((each for each in parts.regressions if each.effect is None), None)
    if own is None or sample.exog is None:
        return parts
    means = sample.exog.to_numpy()[~np.isnan(sample.data.values)].mean(axis=0)
    level = float(means @ own.coefficients)
    regressions = [replace(own, means=means) if each is own else each for each in parts.regressions]
    outlook = parts.outlook.raised(level)
    return replace(parts, trend=parts.trend + level, regressions=regressions, outlook=outlook)
