"""``.optsmooth`` on a Series and on a DataFrame."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from optsmooth.errors import InputError

if TYPE_CHECKING:
    from optsmooth.frames import ResultSet
    from optsmooth.seasonal import SeasonalAdjuster, SeasonalResults
    from optsmooth.smoothing import OptimalSmoother


def _smoother(keep: float | None, settings: dict[str, Any]) -> OptimalSmoother:
    from optsmooth.smoothing import OptimalSmoother

    return OptimalSmoother(keep).set_params(**settings)


def _adjuster(periods: Any, settings: dict[str, Any]) -> SeasonalAdjuster:
    from optsmooth.seasonal import SeasonalAdjuster

    return SeasonalAdjuster(periods).set_params(**settings)


@pd.api.extensions.register_series_accessor("optsmooth")
class SeriesAccessor:
    """``series.optsmooth``. Each method takes the keywords of its estimator's constructor."""

    def __init__(self, series: pd.Series) -> None:
        self._series = series

    def smooth(self, keep: float | None = None, *, weights: Any = None, **settings: Any) -> Any:
        """The series smoothed by :class:`OptimalSmoother`, or a frame for a list of quantiles.

        Examples
        --------
        >>> pd.Series([0, 0, 4, 4]).optsmooth.smooth(keep=0.5).tolist()
        [1.0, 1.0, 3.0, 3.0]
        """
        return _smoother(keep, settings).fit_transform(self._series, weights=weights)

    def curve(self, keep: float | None = None, *, weights: Any = None, **settings: Any) -> Any:
        """The full results of :class:`OptimalSmoother`, with the curve's band and derivatives.

        Examples
        --------
        >>> pd.Series([1, 3, 5]).optsmooth.curve(order=2, df=2).derivative().round(9).tolist()
        [2.0, 2.0, 2.0]
        """
        return _smoother(keep, settings).fit(self._series, weights=weights)

    def breaks(self, n: int | None = None) -> pd.DataFrame:
        """The dates at which the level or the slope changed, from :func:`find_breaks`."""
        from optsmooth.smoothing import find_breaks

        return find_breaks(self._series, n)

    def adjust(self, periods: Any = None, *, exog: Any = None, **settings: Any) -> pd.Series:
        """The series seasonally adjusted by :class:`SeasonalAdjuster`."""
        return self.decompose(periods, exog=exog, **settings).adjusted

    def decompose(
        self, periods: Any = None, *, exog: Any = None, **settings: Any
    ) -> SeasonalResults:
        """The full results of :class:`SeasonalAdjuster`."""
        return _adjuster(periods, settings).fit(self._series, exog=exog)


@pd.api.extensions.register_dataframe_accessor("optsmooth")
class FrameAccessor:
    """``frame.optsmooth`` treats each column, or each group of a long table, on its own.

    Beside the keywords of its estimator, each method takes these.

    Other Parameters
    ----------------
    by : label or list of labels, optional
        The columns or index levels that tell apart the series of a long table.
    date : label, optional
        The column or level of dates. By default it is the index, or else the one such column.
        A column of numbers that is named here is an axis, and each series is taken in its order.
    columns : label or list of labels, optional
        The columns to treat. By default, those of numbers. The others are passed through.
    n_jobs : int, optional
        The number of processes, or -1 for one on each core. The results do not depend on it. By
        default it is one, unless ``joblib.parallel_config`` says otherwise.
    executor : concurrent.futures.Executor, optional
        Where to run in place of those processes, such as a Dask client's ``get_executor()``.
    progress : bool or "auto"
        A progress bar. With ``"auto"``, it appears after two seconds in a terminal or notebook.
    errors : {"raise", "warn", "ignore"}
        Whether a bad series stops the work, or is left missing with or without a warning.
        ``"skip"`` and ``"coerce"`` mean ``"warn"``.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def _batch(self, options: dict[str, Any]) -> Any:
        from optsmooth.frames.batch import OPTIONS, Batch

        return Batch(self._frame, **{key: options.pop(key) for key in OPTIONS if key in options})

    def smooth(
        self, keep: float | None = None, *, weights: Any = None, **options: Any
    ) -> pd.DataFrame:
        """The frame with each series smoothed. ``weights`` is a label, or one for each row.

        With a list of quantiles, the columns gain a last level that names the quantile.

        Examples
        --------
        >>> frame = pd.DataFrame({"shop": list("abab"), "sales": [0, 5, 4, 5]})
        >>> frame.optsmooth.smooth(keep=0.5, by="shop")["sales"].tolist()
        [1.0, 5.0, 3.0, 5.0]
        """
        batch = self._batch(options)
        return batch.transform(_smoother(keep, options), weights=weights)

    def curve(self, keep: float | None = None, *, weights: Any = None, **options: Any) -> ResultSet:
        """The smoothing results of each series by name, with their bands and derivatives."""
        batch = self._batch(options)
        batch.layout(weights)
        return batch.fit(_smoother(keep, options), weights=weights)

    def breaks(self, n: int | None = None, **options: Any) -> pd.DataFrame:
        """The breaks of every series in one table, whose first column names the ``series``."""
        from optsmooth.smoothing.breaks.finder import BreakFinder, stack_breaks

        batch = self._batch(options)
        if options:
            raise InputError(f"breaks has no setting {next(iter(options))!r}.")
        return stack_breaks(batch.fit(BreakFinder(n)))

    def adjust(
        self, periods: Any = None, *, exog: Any = None, sums: Any = None, **options: Any
    ) -> pd.DataFrame:
        """The frame with each series seasonally adjusted. ``exog`` has a row for each date.

        ``sums={"all": ["a", "b"]}`` makes those adjusted series add up, as in :func:`reconcile`.
        """
        batch = self._batch(options)
        adjuster = _adjuster(periods, options)
        if sums is None:
            return batch.transform(adjuster, exog=exog)
        return batch.fit_transform(
            adjuster, "adjusted", adjuster._take_tie({"sums": sums}), exog=exog
        )[0]

    def decompose(
        self, periods: Any = None, *, exog: Any = None, sums: Any = None, **options: Any
    ) -> ResultSet:
        """The results of each series by name, with a ``table`` of one row for each."""
        batch = self._batch(options)
        adjuster = _adjuster(periods, options)
        return batch.fit(adjuster, adjuster._take_tie({"sums": sums}), exog=exog)
