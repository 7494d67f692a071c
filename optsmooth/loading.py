"""Opening what ``results.save`` wrote."""

from __future__ import annotations

import os
from typing import Any

import optsmooth.errors as errors
import optsmooth.storage.archive as archive
from optsmooth.frames import ResultSet
from optsmooth.seasonal import SeasonalAdjuster, SeasonalResults, VariationAdjuster
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.results.records import adjustment_from, settings_from
from optsmooth.series.dates.text import listing
from optsmooth.storage.fields import Plain

_ADJUSTERS = {each._METHOD: each for each in (SeasonalAdjuster, VariationAdjuster)}


def load(path: str | os.PathLike[str]) -> Any:
    """The :class:`SeasonalResults` or the :class:`ResultSet` that was saved in a file.

    It gives the same numbers as the one that was saved, and has all its methods. The file holds
    plain data, so opening it runs no code of its author's.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large, or from a newer release.

    Warns
    -----
    OptsmoothWarning
        If a holiday's term no longer means what it meant in the fit.

    Examples
    --------
    >>> import tempfile
    >>> from optsmooth import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     datasets.load("airline").optsmooth.decompose().save(f"{folder}/airline.osm")
    ...     load(f"{folder}/airline.osm").model
    'multiplicative'
    """
    return archive.unpack(path, _contents)


def _contents(document: Plain) -> SeasonalResults | ResultSet:
    if document["set"] is None:
        (record,) = document["series"]
        return _results(record)
    sums = document["set"]["sums"]
    outcomes = {
        each["key"]: _results(each, sums) if each["type"] == "fit" else _error(each)
        for each in document["series"]
    }
    tie = None
    if sums is not None:
        # The solvers behind the sums are slow to import.
        from optsmooth.seasonal.results.sums import SumRules

        tie = SumRules(sums)
    return ResultSet(outcomes, tie, document["set"]["layout"])


def _error(record: Plain) -> Exception:
    kind: Any = getattr(errors, record["error"], None)
    is_ours = isinstance(kind, type) and issubclass(kind, errors.OptsmoothError)
    return (kind if is_ours else errors.OptsmoothError)(record["message"])


def _results(record: Plain, sums: Any = None) -> SeasonalResults:
    adjustment = adjustment_from(record)
    _check(adjustment)
    adjuster = _ADJUSTERS[record["adjuster"]["method"]](**settings_from(record))
    return SeasonalResults(
        adjustment, adjuster, sums if "sums" in adjustment.rows.removed else None
    )


def _check(adjustment: Adjustment) -> None:
    """Raise an error unless the parts fit together, and warn of any that has lost its meaning."""
    sample, parts = adjustment.sample, adjustment.factors.parts
    last = None if sample.exog is None else sample.exog.iloc[-1:]
    adjustment.factors.total(sample.steps[-1:], last)
    sizes = {len(sample.data.index), sample.steps.size, adjustment.series["resid"].size}
    if len(sizes) > 1 or sample.steps.max() + 1 != sample.grid.size:
        raise ValueError("its parts differ in length")
    sources = [each.effect.source for each in parts.regressions if each.effect]
    lost = [
        name for each in (*sources, parts.zeros.holidays) if each for name in each.unrecognised()
    ]
    if lost:
        errors.warn(
            f"The saved fit has calendar terms that are not recognised here: {listing(lost)}. Its "
            "published figures stand, but other dates will be adjusted wrongly. Fit it again."
        )
