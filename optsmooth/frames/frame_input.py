"""A frame that is given to a transformer itself, rather than to the accessor."""

from __future__ import annotations

from typing import Any

import pandas as pd

from optsmooth.errors import InputError
from optsmooth.frames.batch import OPTIONS, Batch, Tie, jobs_for
from optsmooth.frames.feature_names import Features
from optsmooth.frames.layout import with_keys
from optsmooth.frames.results import ResultSet, results_of
from optsmooth.series.dates.text import listing
from optsmooth.series.polars import from_polars, is_polars


def is_table(data: Any, options: dict[str, Any]) -> bool:
    """Whether the series must be looked for in ``data``, which is not so in a lone column."""
    if is_polars(data) or (isinstance(data, pd.DataFrame) and (options or data.shape[1] > 1)):
        return True
    if options:
        raise TypeError(
            f"Got an unexpected keyword argument {next(iter(options))!r}. Options such as by= and "
            "n_jobs= apply only to a frame."
        )
    return False


class FrameInput:
    """The series of a pandas or polars frame. The ``options`` are those of the accessor.

    A pipeline has no place for ``by``, so labels that tell series apart are used unasked.
    """

    def __init__(self, data: Any, options: dict[str, Any], extras: dict[str, Any]) -> None:
        self._source = data.lazy().collect() if is_polars(data) else data
        self.frame = from_polars(self._source) if is_polars(data) else data
        if unknown := [name for name in options if name not in OPTIONS]:
            raise TypeError(
                f"Got an unexpected keyword argument {unknown[0]!r}. A frame takes "
                f"{', '.join(OPTIONS)}. Settings go to the constructor."
            )
        self.options, self._extras = options, extras
        self._batch = with_keys(self._batch_by, options.get("by"))
        self.layout = self._batch.layout()
        self._pieces = list(self.layout.pieces())
        self.features = Features(tuple(self.frame.columns), frozenset(self.layout.columns))

    def _batch_by(self, by: Any) -> Batch:
        self.options = self.options | {"by": by}
        batch = Batch(self.frame, **self.options)
        batch.layout(self._extras.get("weights"))
        return batch

    def fit(self, transformer: Any, tie: Tie | None = None) -> Any:
        """The results of the only series, or else a :class:`ResultSet`."""
        if self.layout.keys or len(self._pieces) > 1 or tie is not None:
            return self._batch.fit(transformer, tie, **self._extras)
        ((series, extras),) = jobs_for(self.layout, self._pieces, self._extras)
        return transformer.fit(series, **extras)

    def replaced(self, results: Any, attribute: str) -> pd.DataFrame:
        """The frame with each series replaced by an attribute of its results."""
        fits = zip(self._pieces, self._matched(results), strict=True)
        return self.layout.gather((piece, getattr(each, attribute, each)) for piece, each in fits)

    def applied(self, results: Any, method: str) -> pd.DataFrame:
        """The frame with each series put through a method of the results of its namesake."""
        jobs = jobs_for(self.layout, self._pieces, self._extras)
        outcomes = [
            each if isinstance(each, Exception) else getattr(each, method)(series, **extras)
            for each, (series, extras) in zip(self._matched(results), jobs, strict=True)
        ]
        return self.layout.gather(zip(self._pieces, outcomes, strict=True))

    def passed_through(self) -> list[Any]:
        """The columns of a polars frame that hold no series."""
        columns = self._source.get_columns() if is_polars(self._source) else []
        return [each for at, each in enumerate(columns) if at not in self.features.values]

    def _matched(self, results: Any) -> list[Any]:
        names = [piece.name for piece in self._pieces]
        if isinstance(results, ResultSet):
            return [results_of(results, name) for name in names]
        if len(names) > 1:
            raise InputError(f"One series was fitted, but the frame has {listing(names)}.")
        return [results]
