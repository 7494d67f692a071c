"""One finished smoothing, in arrays: what the results, their words and their plots all read."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.automatic.choices import settle
from optsmooth.smoothing.breaks.finder import break_table
from optsmooth.smoothing.inputs import Inputs
from optsmooth.smoothing.noise import Noise
from optsmooth.smoothing.one_sided import fit_one_sided
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.solvers.dispatch import solve
from optsmooth.smoothing.task import Fit, Task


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

    @property
    def values(self) -> FloatArray:
        """The fit at each row of the data, in time order."""
        return self.inputs.by_row(self.fit.x)

    @property
    def nobs(self) -> int:
        readings = self.task.readings
        return int(self.task.seen.sum()) if readings is None else readings.y.size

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
        variation = task.variation(x)
        roughness = variation**2 / 2 if settings.norm == 2 else variation
        return task.loss(x) + self.fit.penalty * roughness

    @property
    def changes(self) -> pd.DataFrame:
        return pd.DataFrame({"date": self.inputs.dates[self.fit.knots], "size": self.fit.sizes})

    @cached_property
    def breaks(self) -> pd.DataFrame:
        return break_table(self.inputs.timed_task(), self.inputs.dates)

    @property
    def settings_for_other_data(self) -> Settings:
        """The fitted order and penalty. Dates that were placed by their number stay so."""
        settings = self.task.settings
        if settings.max_changes is not None and settings.debias:
            return settings
        return replace(settings, penalty=self.fit.penalty, keep=None, budget=None, max_changes=None)


def fit_inputs(inputs: Inputs, call: str) -> Fitted:
    """Make the open choices, and solve."""
    if inputs.task.settings.one_sided:
        settled, fit = fit_one_sided(inputs.task)
    else:
        settled = settle(inputs.task)
        fit = solve(settled.task)
    return Fitted(inputs, settled.task, settled.noise, fit, call)
