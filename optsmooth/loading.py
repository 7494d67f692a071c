"""Opening what ``results.save`` wrote."""

from __future__ import annotations

import os
from typing import Any

import optsmooth.series.stored.archive as archive
from optsmooth.seasonal import SeasonalResults

# Importing a stored class registers it, and no other module imports these before a fit.
from optsmooth.seasonal.results import sums as _sums  # noqa: F401
from optsmooth.seasonal.variation import cycles as _cycles  # noqa: F401
from optsmooth.series.many import ResultSet


def load(path: str | os.PathLike[str]) -> Any:
    """The :class:`SeasonalResults` or the :class:`ResultSet` that was saved in a file.

    It gives the same numbers as the one that was saved, and has all its methods. The file holds
    plain data, so opening it runs no code of its author's.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large, or from a newer release.

    Examples
    --------
    >>> import tempfile
    >>> from optsmooth import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     datasets.load("airline").optsmooth.decompose().save(f"{folder}/airline.osm")
    ...     load(f"{folder}/airline.osm").model
    'multiplicative'
    """
    return archive.unpack(path, _usable)


def _usable(found: Any) -> Any:
    """What was loaded, once its parts are seen to fit together."""
    for results in found.values() if isinstance(found, ResultSet) else [found]:
        if not isinstance(results, SeasonalResults):
            raise ValueError("it holds no results")
        adjustment = results._adjustment
        sample = adjustment.sample
        last = None if sample.exog is None else sample.exog.iloc[-1:]
        adjustment.factors.total(sample.steps[-1:], last)
        sizes = {len(sample.data.index), sample.steps.size, adjustment.series["resid"].size}
        if len(sizes) > 1 or sample.steps.max() + 1 != sample.grid.size:
            raise ValueError("its parts differ in length")
    return found
