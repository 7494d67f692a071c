"""The regression model that users call."""

from __future__ import annotations

import sys
from typing import Any, Literal

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.lp.fit import check_power, minimise_norm
from optsmooth.regression.autocorrelation import HAC
from optsmooth.regression.design import Design
from optsmooth.regression.formula import Formula
from optsmooth.regression.results import RegressionResults


class LpRegression:
    """Minimise Σ w·|endog − exog·β|^p. As in statsmodels, no constant is added to ``exog``.

    Parameters
    ----------
    endog : array_like or Series
    exog : array_like or DataFrame
        Rows with a missing value in any input are left out of the fit.
    p : float
        Any positive power. 1 resists outliers, 2 is least squares, and ``numpy.inf`` minimises
        the largest weighted residual.
    quantile : float, optional
        With p = 1, fit this quantile in place of the median.
    weights : array_like, optional
        A weight of two counts a row twice.

    Examples
    --------
    >>> from optsmooth import datasets
    >>> plant = datasets.load("stack_loss")
    >>> model = LpRegression.from_formula("stack_loss ~ air_flow + water_temp + acid_conc", plant)
    >>> model.fit().params.round(3).tolist()
    [-39.69, 0.832, 0.574, -0.061]
    """

    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        p: float = 1,
        quantile: float | None = None,
        weights: Any = None,
    ) -> None:
        check_power(p, quantile)
        self.p, self.quantile = p, quantile
        self._design = Design.checked(endog, exog, weights)
        self._formula: Formula | None = None

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        p: float = 1,
        quantile: float | None = None,
        weights: Any = None,
    ) -> LpRegression:
        """The model of an R-style formula, which has an intercept unless it says ``- 1``.

        ``weights`` may be the name of a column. A formula can call any function in the caller's
        scope, so it is code: take none from a source that you do not trust.
        """
        caller = sys._getframe(1)
        frame = pd.DataFrame(data)
        parsed = Formula(formula, frame, {"np": np, **caller.f_globals, **caller.f_locals})
        if isinstance(weights, str):
            if weights not in frame:
                raise InputError(f"weights={weights!r} names no column of the data.")
            weights = frame[weights]
        model = cls(*parsed.matrices(), p=p, quantile=quantile, weights=weights)
        model._formula = parsed
        return model

    @property
    def exog_names(self) -> list[Any]:
        """The name of each parameter."""
        return list(self._design.names)

    def fit(
        self,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        *,
        cov_type: Literal["nonrobust", "HAC"] = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
    ) -> RegressionResults:
        """Fit, subject to A_ub·β ≤ b_ub and A_eq·β = b_eq, which need p ≥ 1.

        The columns of a DataFrame of constraints are matched to the parameters by name.

        Parameters
        ----------
        A_ub, b_ub, A_eq, b_eq : array_like, optional
        cov_type : {"nonrobust", "HAC"}
            With ``"HAC"``, the standard errors allow for autocorrelation. Rows are taken in the
            order of their dates, or else in the order given.
        cov_kwds : dict, optional
            As in statsmodels: ``maxlags``, ``kernel``, ``use_correction`` and ``use_t``. By
            default the data choose ``maxlags``.
        """
        hac = HAC.checked(cov_type, cov_kwds)
        design, (p, quantile) = self._design, check_power(self.p, self.quantile)
        constraints = Constraints.checked(
            len(design.names), self._ordered(A_ub), b_ub, self._ordered(A_eq), b_eq
        )
        if p < 1 and constraints.b.size:
            raise InputError(f"Constraints need p ≥ 1, not p = {p:g}.")
        X, y, w = (each[design.used] for each in (design.X, design.y, design.weights))
        solution = minimise_norm(np.asfortranarray(X), y, p, w, constraints, quantile)
        return RegressionResults(
            design, solution, constraints, p, self.quantile, self._formula, hac
        )

    def _ordered(self, matrix: Any) -> Any:
        names = self._design.names
        if not isinstance(matrix, pd.DataFrame) or isinstance(matrix.columns, pd.RangeIndex):
            return matrix
        if unknown := [name for name in matrix.columns if name not in names]:
            raise InputError(f"A constraint names {unknown[0]!r}, but the parameters are {names}.")
        return matrix.reindex(columns=names, fill_value=0.0)
