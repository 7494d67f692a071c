"""The smoother that users call."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from optsmooth.errors import InputError
from optsmooth.frames.transformer import Transformer
from optsmooth.projection.arrays import LARGEST, FloatArray
from optsmooth.projection.mnorm.budget import fit_budgets
from optsmooth.series.progress import showing_fit
from optsmooth.smoothing.fitted import fit_inputs
from optsmooth.smoothing.inputs import prepare
from optsmooth.smoothing.results.path import SmoothingPath
from optsmooth.smoothing.results.quantiles import QuantileResults, fit_quantiles
from optsmooth.smoothing.results.smoothing_results import SmoothingResults
from optsmooth.smoothing.settings import Settings, check_quantiles, check_settings


class OptimalSmoother(Transformer):
    """The nearest series whose variation fits a budget.

    The variation V(x) is the ``norm`` of the differences of order ``order``. At most one of
    ``window``, ``df``, ``keep``, ``budget``, ``penalty`` and ``max_changes`` sets the amount of
    smoothing. With none, the data choose it.

    Parameters
    ----------
    keep : float, optional
        The nearest x with V(x) ≤ keep·V(y), from 0 to 1.
    budget : float, optional
        The nearest x with V(x) ≤ budget.
    penalty : float, optional
        Minimise Σ w·|y − x|^p / p + penalty·Σ |Δx|^q / q, for ``loss`` p and ``norm`` q. An
        infinite exponent means the plain maximum.
    max_changes : int, optional
        The least smoothed fit with at most this many jumps or kinks.
    df : float, optional
        The fit with this many degrees of freedom, or as near as its knots allow.
    window : str, Timedelta or float, optional
        The amount of a moving average of this width, such as ``"28D"`` or a number of steps. It
        is ``df`` = span / window.
    order : {1, 2, 3, "auto"}
        Steps, lines or parabolas, or whichever has the least estimated error.
    norm : {1, 2, numpy.inf}, optional
        Few changes, gentle changes, or a limit on the largest change. By default it is 1. But an
        adaptive fit with ``order="auto"`` chooses between 1 and 2, and otherwise a ``window``
        takes 2 unless the order is 2 or 3.
    loss : float or "huber"
        Any power from 1 to ``numpy.inf``. Powers below 2 and ``"huber"`` resist outliers.
    quantile : float or list of floats, optional
        Follow this quantile. The loss is twice the check function, so 0.5 is ``loss=1``. A list
        gives a column for each, and none cross.
    threshold : float, optional
        The residual at which Huber's loss turns linear. By default, 1.345 times the noise.
    anchored : bool
        Add ``|x[0]|`` to V, which pulls the level toward zero. Needs ``norm=1``.
    shape : {"increasing", "decreasing", "convex", "concave"}, optional
    bounds : (low, high), optional
        Limits on the fit. Either may be ``None``.
    one_sided : bool
        Each output uses only the data up to its date, the choice of amount included.
    debias : bool
        Keep the dates of the changes, but refit their sizes without shrinkage. Needs ``norm=1``.
        With ``max_changes``, the dates are placed by least squares too.
    adaptive : bool
        Weight the differences in V, so that smoothing is lighter where the series moves fast. The
        weights are learnt from the data, and used as far as they gain. Needs ``norm`` 1 or 2.
    model : {"additive", "multiplicative"}
        Under ``"multiplicative"``, V is that of log x and the noise grows with the level. The
        squared loss becomes Poisson's deviance, so the data may be counts and may have zeros.

    Attributes
    ----------
    results_ : SmoothingResults
        The results of the last ``fit``.

    Examples
    --------
    >>> OptimalSmoother(penalty=1).fit([0, 0, 4, 4]).smoothed.tolist()
    [0.5, 0.5, 3.5, 3.5]
    """

    results_: SmoothingResults | QuantileResults
    _OUTPUT = "smoothed"
    # A smoother that an earlier release pickled has none of these.
    df: float | None = None
    window: str | datetime.timedelta | float | None = None
    model: Literal["additive", "multiplicative"] = "additive"

    def __init__(
        self,
        keep: float | None = None,
        *,
        budget: float | None = None,
        penalty: float | None = None,
        max_changes: int | None = None,
        order: int | Literal["auto"] = 1,
        norm: float | None = None,
        loss: float | Literal["huber"] = 2,
        quantile: float | Sequence[float] | None = None,
        threshold: float | None = None,
        anchored: bool = False,
        shape: Literal["increasing", "decreasing", "convex", "concave"] | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        one_sided: bool = False,
        debias: bool = False,
        adaptive: bool = False,
        df: float | None = None,
        window: str | datetime.timedelta | float | None = None,
        model: Literal["additive", "multiplicative"] = "additive",
    ) -> None:
        self.keep = keep
        self.budget = budget
        self.penalty = penalty
        self.max_changes = max_changes
        self.order = order
        self.norm = norm
        self.loss = loss
        self.quantile = quantile
        self.threshold = threshold
        self.anchored = anchored
        self.shape = shape
        self.bounds = bounds
        self.one_sided = one_sided
        self.debias = debias
        self.adaptive = adaptive
        self.df = df
        self.window = window
        self.model = model

    def fit(self, data: Any, y: Any = None, *, weights: Any = None, **options: Any) -> Any:
        """Smooth a list, an array, a Series or a frame.

        Parameters
        ----------
        data : array_like, Series, or a pandas or polars DataFrame
            Missing values are filled in the results.
        y : ignored
            It is here for scikit-learn's pipelines.
        weights : array_like or Series, optional
            How much each value counts. Zero makes it missing. A Series is matched by its labels.
            For a frame, it may be the name of a column.
        **options
            For a frame: ``by``, ``date``, ``columns``, ``n_jobs`` and the other options of the
            accessor. A frame of several series gives a :class:`ResultSet`.

        Returns
        -------
        SmoothingResults
            Or :class:`QuantileResults`, if ``quantile`` is a list.
        """
        return self._fit(data, options, weights=weights)

    @showing_fit("Smoothing")
    def _fit_series(self, data: Any, weights: Any = None, **_: Any) -> Any:
        inputs = prepare(data, weights, self._checked())
        if several := check_quantiles(self.get_params()):
            return QuantileResults(fit_quantiles(inputs, several, repr(self)))
        return SmoothingResults(fit_inputs(inputs, repr(self)))

    def _suffixes(self) -> list[float]:
        return list(check_quantiles(self.get_params()) or ())

    def transform(self, data: Any, *, weights: Any = None) -> Any:
        """Smooth other data with the fitted penalty."""
        return self._apply("transform", data, weights=weights)

    def fit_transform(
        self, data: Any, y: Any = None, *, weights: Any = None, **options: Any
    ) -> Any:
        """Fit, and return the smoothed series in the form of the data."""
        return self._fit_transform(data, options, weights=weights)

    @showing_fit("Smoothing")
    def path(self, data: Any, *, weights: Any = None, steps: int = 30) -> SmoothingPath:
        """Fits at ``steps`` amounts, from the flattest to nearly the data, to choose among.

        The smoother's own amount is not used.

        Examples
        --------
        >>> path = OptimalSmoother().path([0, 1, 0, 5, 6, 5], steps=4)
        >>> path.table["changes"].tolist()
        [0, 1, 1, 5]
        """
        if check_quantiles(self.get_params()):
            raise InputError("path follows one quantile at a time. Give quantile as one number.")
        return SmoothingPath(prepare(data, weights, self._checked()), steps)

    def _checked(self) -> Settings:
        """The settings, or those of the first quantile of a list."""
        several = check_quantiles(self.get_params())
        return next(iter(several.values())) if several else check_settings(self.get_params())

    def _transform_rows(self, rows: FloatArray) -> FloatArray | None:
        """The fit of each row in one call of the kernel, or ``None`` if they need one each."""
        settings = self._checked()
        amount = settings.keep or settings.budget
        special = settings.anchored or settings.one_sided or settings.debias
        special = special or settings.multiplicative
        if not (amount and settings.plain_steps) or special or rows.shape[1] < 2:
            return None
        rows = np.require(rows, np.float64, ["C", "W"])
        if not -LARGEST <= rows.min() <= rows.max() <= LARGEST:
            return None
        fits = np.empty_like(rows)
        fit_budgets(rows, amount, settings.keep is not None, fits)
        return fits
