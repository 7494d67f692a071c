"""Calendar effects, the user's regressors and shocks, as parts that have no budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.decomposition import Event, Regression, abrupt_parts
from optsmooth.seasonal.variation.budgets import Part
from optsmooth.series.sample import Sample


@dataclass(frozen=True, eq=False)
class Regressors:
    """The columns of one of the pilot's regressions.

    The part has each column less its median, which makes a holiday's mostly zero, and over its
    largest value, which makes the coefficients alike in size. A pooled effect keeps the
    shape to which the pilot shrank it, so its sum is the only column.
    """

    pilot: Regression
    medians: FloatArray
    scales: FloatArray
    part: Part

    @classmethod
    def of(cls, pilot: Regression, sample: Sample) -> Regressors:
        """The regressors on the sample's grid. The user's own are zero where it has no row."""
        steps = np.arange(sample.grid.size)
        if pilot.effect is not None and pilot.terms is not None:
            columns = pilot.effect.total(steps, pilot.coefficients)[:, None]
        elif pilot.effect is not None:
            columns = pilot.effect.regressors(steps)
        else:
            assert sample.exog is not None
            columns = np.column_stack([sample.on_grid(each) for each in sample.exog.to_numpy().T])
        known = ~np.isnan(sample.on_grid(sample.data.values))
        medians = np.median(columns[known], axis=0)
        centred = np.where(known[:, None], columns - medians, 0.0)
        scales = np.abs(centred).max(axis=0)
        scales[scales == 0] = 1.0
        return cls(pilot, medians, scales, Part(sparse.csr_array(centred / scales)))

    @property
    def pilot_sizes(self) -> FloatArray:
        """The pilot's coefficient of each column, before it is scaled."""
        return self.pilot.coefficients if self.pilot.terms is None else np.ones(1)

    def fitted(self, coefficients: FloatArray) -> Regression:
        """The regression, which errs by the pilot's error and its distance from the pilot."""
        pilot, sizes = self.pilot, coefficients / self.scales
        if pilot.terms is not None:
            size, terms = sizes[0] * pilot.terms["size"], pilot.terms
            terms = terms.assign(size=size, error=np.hypot(terms["error"], size - terms["size"]))
            pilot, sizes = replace(pilot, terms=terms), sizes * pilot.coefficients
        errors = np.hypot(pilot.errors, sizes - pilot.coefficients)
        return replace(pilot, coefficients=sizes, errors=errors)


def shock_part(shocks: Sequence[Event], n: int) -> Part:
    """A column for each shock, which is one at its date and then fades."""
    units = (abrupt_parts([each._replace(size=1.0)], n)["shock"] for each in shocks)
    rows = [sparse.csr_array((0, n)), *(sparse.csr_array(unit[None]) for unit in units)]
    return Part(sparse.vstack(rows).T.tocsr())
