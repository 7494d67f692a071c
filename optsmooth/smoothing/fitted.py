"""One finished smoothing, in arrays: what the results, their words and their plots all read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optsmooth.errors import warn
from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.automatic.choices import settle
from optsmooth.smoothing.automatic.freedom import wanted_df
from optsmooth.smoothing.breaks.finder import break_table
from optsmooth.smoothing.inputs import Inputs
from optsmooth.smoothing.logarithms import in_logarithms
from optsmooth.smoothing.noise import Noise
from optsmooth.smoothing.one_sided import fit_one_sided
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.solvers.dispatch import solve
from optsmooth.smoothing.task import Fit, Task

# Knots can come several at a time, so a stated df is met if the fit is within this share of it.
_NEAR_DF = 0.15


@dataclass(frozen=True, eq=False)
class Fitted:
    """The inputs, the task once the data have made their choices, and its fit."""

    inputs: Inputs
    task: Task
    noise: Noise | None
    fit: Fit
    call: str

    @property
    def given(self) -> Settings:
        """The settings before the data chose any."""
        return self.inputs.task.settings

    def restored(self, x: FloatArray) -> FloatArray:
        """Values on the scale of the fit, on that of the data and within its bounds."""
        given = self.given
        if given.multiplicative:
            with np.errstate(over="ignore"):
                x = np.exp(x)
        return np.clip(x, given.low, given.high) if given.bounded else x

    @cached_property
    def curve(self) -> FloatArray:
        """The fit at each date, on the scale of the data."""
        return self.restored(self.fit.x)

    @property
    def residuals(self) -> FloatArray:
        """Each value that counts, less the curve."""
        return self.inputs.task.residuals(self.curve)

    @property
    def values(self) -> FloatArray:
        """The fit at each row of the data, in time order."""
        return self.inputs.by_row(self.curve)

    @property
    def adapts(self) -> bool:
        """Whether the differences in the variation have unequal weights."""
        weights = self.task.variation_weights
        return weights is not None and bool(weights.max() > weights.min())

    @property
    def nobs(self) -> int:
        return int(np.count_nonzero(self.inputs.counted))

    @property
    def variation(self) -> float:
        known = slice(int(np.isnan(self.fit.x).sum()), None)
        return self.task.select(known).variation(self.fit.x[known])

    @cached_property
    def budget(self) -> float:
        settings, task = self.task.settings, self.task
        if settings.budget is not None:
            return settings.budget
        if settings.keep is not None:
            return settings.keep * task.variation(task.filled)
        if settings.debias or settings.one_sided:
            return task.variation(solve(task.changed(debias=False)).x)
        return self.variation

    @property
    def keep(self) -> float:
        if self.task.settings.keep is not None:
            return self.task.settings.keep
        whole = self.task.variation(self.task.filled)
        return min(self.budget / whole, 1.0) if whole else 1.0

    @property
    def objective(self) -> float:
        task, settings = self.task, self.task.settings
        x = solve(task).x if settings.one_sided else self.fit.x
        budgeted = settings.keep is not None or settings.budget is not None
        if budgeted or settings.debias or self.fit.penalty == np.inf:
            return task.loss(x)
        return task.loss(x) + self.fit.penalty * task.roughness(x)

    @property
    def missed_df(self) -> str | None:
        """What to say if the fit is far from a stated amount that the data have room for."""
        wanted = None if self.given.one_sided else wanted_df(self.inputs.task)
        # Data that are their own fit have nothing to smooth.
        if wanted is None or np.allclose(self.fit.x, self.task.filled, rtol=1e-12, atol=0):
            return None
        wanted = min(max(wanted, self.task.settings.order), self.task.count)
        if abs(self.fit.df - wanted) <= max(_NEAR_DF * wanted, 1.0):
            return None
        return (
            f"The amount calls for {wanted:.3g} degrees of freedom, but the nearest fit has "
            f"{self.fit.df:.3g}. Ties, a shape, bounds or the loss allow none in between."
        )

    @property
    def changes(self) -> pd.DataFrame:
        return pd.DataFrame({"date": self.inputs.dates[self.fit.knots], "size": self.fit.sizes})

    @cached_property
    def breaks(self) -> pd.DataFrame:
        task = self.inputs.timed_task()
        if self.given.multiplicative:
            # Steady growth is no break, so they are sought in the logarithms too.
            task = in_logarithms(task.changed(power=1.0))
        return break_table(task, self.inputs.dates)


def fit_inputs(inputs: Inputs, call: str) -> Fitted:
    """Make the open choices, and solve."""
    if inputs.task.settings.one_sided:
        settled, fit = fit_one_sided(inputs.task)
    else:
        settled = settle(inputs.task)
        fit = solve(settled.task, settled.solver)
    fitted = Fitted(inputs, settled.task, settled.noise, fit, call)
    if (text := fitted.missed_df) is not None:
        warn(text)
    return fitted
