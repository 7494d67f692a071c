"""From a sample to its decomposition: which scale, and whether it is seasonal at all."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.results.decomposition import KINDS, Decomposition
from optsmooth.seasonal.structural.effects import Regressors
from optsmooth.seasonal.structural.events import Search
from optsmooth.seasonal.structural.schedule import Setup, Structural
from optsmooth.series.calendar import Effect
from optsmooth.series.sample import Sample

# Within this much log likelihood, the models tie. Logarithms win a tie if the values vary twofold.
_MARGIN = 1.0


def decompose(
    sample: Sample,
    values: FloatArray,
    model: str,
    *,
    kinds: Collection[str] = KINDS,
    named: Collection[tuple[int, str]] = (),
    effects: Sequence[Effect] = (),
    force: bool = False,
) -> Decomposition:
    """The decomposition of ``values``, which are on the sample's grid.

    Events of the given ``kinds`` are sought, and those ``named`` by step and kind are imposed. The
    calendar ``effects`` are on offer. With ``force``, a pattern is fitted even if none is seen.
    """
    search = Search(kinds, named, sample.periods[0])
    steps = np.arange(values.size)
    offered = [Regressors.of(effect, effect.regressors(steps)) for effect in effects]
    setup = Setup(sample.periods, search, offered, _own_regressors(sample, values))
    fit, multiplicative = None, model == "multiplicative"
    if not multiplicative:
        fit = Structural(values, setup)
        evidence = fit.sketch()
    positive = np.nanmin(sample.data.values) > 0
    if fit is None or (model == "auto" and positive and not fit.is_exact):
        logs = Structural(np.log(values), setup)
        in_logs = logs.sketch() - np.nansum(np.log(values))
        low, high = np.nanquantile(values, [0.05, 0.95])
        if fit is None or in_logs > evidence + (-_MARGIN if high > 2 * low else _MARGIN):
            fit, multiplicative = logs, True
    fit.refine()
    is_seasonal = fit.is_seasonal()
    if not (is_seasonal or force):
        asked = [each for each in offered if each.effect and each.effect.required]
        plain = replace(setup, offered=asked, seasonal=False)
        fit = Structural(np.log(values) if multiplicative else values, plain)
        fit.sketch()
        fit.refine()
    return fit.decomposition(multiplicative, is_seasonal)


def _own_regressors(sample: Sample, values: FloatArray) -> list[Regressors]:
    """The user's regressors, unless one cannot be told from the rest of the model."""
    if sample.exog is None or not sample.exog.shape[1]:
        return []
    columns = np.column_stack([sample.on_grid(column) for column in sample.exog.to_numpy().T])
    regressors, seen = (
        Regressors.of(None, np.nan_to_num(columns)),
        np.flatnonzero(~np.isnan(values)),
    )
    known = np.column_stack([seen / values.size, regressors.columns[seen]])
    whole = [int(period) for period in sample.periods if float(period).is_integer()]
    phases = seen % max(whole, default=1)
    counts = np.maximum(np.bincount(phases), 1)
    known -= np.column_stack([(np.bincount(phases, column) / counts)[phases] for column in known.T])
    left = np.pad(np.abs(np.linalg.qr(known).R.diagonal()), (0, known.shape[1]))[1 : known.shape[1]]
    if (left < 1e-8).any():
        raise InputError(
            f"The regressor {sample.exog.columns[int((left < 1e-8).argmax())]!r} is constant, a "
            "straight line, purely seasonal or a combination of the others, so its effect cannot "
            "be told from theirs. Leave it out of exog."
        )
    return [regressors]
