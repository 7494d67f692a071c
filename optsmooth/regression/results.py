"""What a regression's fit returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.plotting.regression import plot_regression
from optsmooth.plotting.report import Panel, Report, Reportable
from optsmooth.projection.arrays import FloatArray, as_number
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.lp.fit import FitSolution
from optsmooth.regression.autocorrelation import HAC
from optsmooth.regression.covariance import Inference, covariance
from optsmooth.regression.design import Design
from optsmooth.regression.formula import Formula
from optsmooth.series.observations import as_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class RegressionResults(Reportable):
    """A fitted :class:`LpRegression`. It is read-only, and labelled if the data were."""

    def __init__(
        self,
        design: Design,
        solution: FitSolution,
        constraints: Constraints,
        p: float,
        quantile: float | None,
        formula: Formula | None,
        hac: HAC | None = None,
    ) -> None:
        self._design, self._solution, self._constraints = design, solution, constraints
        self._p, self._quantile, self._formula = p, quantile, formula
        self._hac = hac

    @property
    def params(self) -> Any:
        """The coefficients."""
        return self._design.by_name(self._solution.x)

    @property
    def fittedvalues(self) -> Any:
        """The fit at each row, missing only where a regressor is."""
        return self._design.by_row(self._design.X @ self._solution.x)

    @property
    def resid(self) -> Any:
        """The response less the fit."""
        return self._design.by_row(self._design.y - self._design.X @ self._solution.x)

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return int(self._design.used.sum())

    @property
    def df_resid(self) -> int:
        """The rows used, less the free parameters."""
        return self.nobs - self._inference.rank

    @property
    def cov_type(self) -> str:
        """``"HAC"`` if the standard errors allow for autocorrelation, or else ``"nonrobust"``."""
        return "nonrobust" if self._hac is None else "HAC"

    @property
    def objective(self) -> float:
        """The weighted p-norm of the residuals, or Σ w|r|^p for p below 1."""
        return self._solution.objective

    @property
    def gap(self) -> float:
        """A relative bound on how far the fit is from optimal."""
        return self._solution.gap

    @property
    def is_global(self) -> bool:
        """False if p is below 1 and the problem was too large to prove the fit the best of all."""
        return self._solution.is_global

    @property
    def is_unique(self) -> bool | None:
        """Whether no other coefficients fit as well, or ``None`` if that is not known."""
        return self._solution.is_unique

    @cached_property
    def _inference(self) -> Inference:
        design, constraints, x = self._design, self._constraints, self._solution.x
        rows = design.in_time_order()
        X, y, w = (each[rows] for each in (design.X, design.y, design.weights))
        slack, terms = (
            constraints.b - constraints.A @ x,
            np.abs(constraints.A) @ (np.abs(x) + 1e-4 * np.abs(x).max()),
        )
        binding = bool((slack <= 1e-7 * terms)[: constraints.count].any())
        fitted, quantile = X @ x, self._quantile or 0.5
        return covariance(
            X, fitted, y - fitted, w, self._p, quantile, constraints, binding, self._hac
        )

    @property
    def _errors(self) -> FloatArray:
        return np.sqrt(np.maximum(self._inference.covariance.diagonal(), 0))

    @property
    def _t(self) -> FloatArray:
        return self._solution.x / np.where(self._errors > 0, self._errors, np.nan)

    @property
    def bse(self) -> Any:
        """The standard errors. They are NaN where none can be given, and the summary says why."""
        return self._design.by_name(self._errors)

    @property
    def tvalues(self) -> Any:
        """Each coefficient over its standard error."""
        return self._design.by_name(self._t)

    @property
    def pvalues(self) -> Any:
        """The two-sided p-value of each coefficient."""
        from scipy.special import stdtr

        return self._design.by_name(2 * stdtr(self._inference.degrees, -np.abs(self._t)))

    def cov_params(self) -> Any:
        """The covariance matrix of the coefficients."""
        return self._design.by_name(self._inference.covariance, self._design.names)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The lower and upper limit of each coefficient, at confidence 1 − ``alpha``."""
        from scipy.special import stdtrit

        reach = stdtrit(self._inference.degrees, 1 - as_number(alpha, "alpha", 0, 1) / 2)
        return self._design.by_name(
            self._solution.x[:, None] + np.outer(self._errors, [-reach, reach])
        )

    def predict(self, exog: Any = None) -> Any:
        """The fit at new regressors, or at new data for a formula. Columns are matched by name."""
        if exog is None:
            return self.fittedvalues
        names = self._design.names
        if self._formula is not None:
            exog = self._formula.regressors(exog)
        elif isinstance(exog, pd.Series) and len(names) > 1:
            exog = exog.to_frame().T
        if isinstance(exog, pd.DataFrame) and list(exog.columns) != names and self._design.named:
            if absent := [name for name in names if name not in exog.columns]:
                raise InputError(f"exog lacks the column {absent[0]!r}.")
            exog = exog[names]
        table = as_table(exog, "exog")
        rows = table.to_numpy().T if np.ndim(exog) == 1 and len(names) > 1 else table.to_numpy()
        if rows.shape[1] != len(names):
            raise InputError(f"exog has {rows.shape[1]} columns, but the fit has {len(names)}.")
        values = rows @ self._solution.x
        return (
            pd.Series(values, table.index) if isinstance(exog, pd.Series | pd.DataFrame) else values
        )

    def _title(self) -> str:
        if self._quantile is not None:
            return f"Regression at quantile {self._quantile:g}"
        names = {1: "Least absolute deviations", 2: "Least squares", np.inf: "Minimax regression"}
        return names.get(self._p, f"Regression with p = {self._p:g}")

    def _table(self) -> pd.DataFrame:
        low, high = np.asarray(self.conf_int()).T
        columns = {"term": list(map(str, self._design.names)), "coef": self._solution.x}
        if np.isfinite(self._errors).all():
            tests = {"t": self._t.round(2), "P>|t|": [f"{p:.3f}" for p in np.asarray(self.pvalues)]}
            columns |= {"std err": self._errors, **tests, "[0.025": low, "0.975]": high}
        return pd.DataFrame(columns)

    def _cautions(self) -> list[str]:
        chosen = " These give the least possible residuals after the largest." * (self._p == np.inf)
        left = self._design.y.size - self.nobs
        rho = self._inference.autocorrelation
        ignored = (
            f"The residuals have an autocorrelation of {rho:.2f}. If the rows are in time order, "
            f"the standard errors are too {'small' if rho > 0 else 'large'}: "
            'use fit(cov_type="HAC").'
        )
        cautions = {
            ignored: rho,
            f"The fit is not unique: other coefficients do as well.{chosen}": self.is_unique
            is False,
            "The fit is a local minimum. A better one may exist.": not self.is_global,
            f"Rows left out for a missing value or a zero weight: {left:,}.": left,
        }
        return [text for text, applies in cautions.items() if applies]

    def summary(self) -> Summary:
        """The fit and its coefficients, in statsmodels' style."""
        from optsmooth.plotting.summary import build_summary

        facts = {
            "Dep. Variable": self._design.response,
            "No. Observations": self.nobs,
            "Df Residuals": self.df_resid,
            "p": f"{self._p:g}",
            "Covariance Type": self.cov_type,
            "Objective": self.objective,
            "Optimality gap": f"{self.gap:.1e}",
        }
        notes = [self._inference.note, *self._cautions()]
        return build_summary(self._title(), facts, {"Coefficients": self._table()}, notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the data against the one regressor, or else against the fit. Returns the figure."""
        design = self._design
        X, y = design.X[design.used], design.y[design.used]
        varying, fitted = np.flatnonzero(np.ptp(X, axis=0)), X @ self._solution.x
        across = (
            pd.Series(X[:, varying[0]], name=design.names[varying[0]])
            if varying.size == 1
            else pd.Series(fitted, name="fitted value")
        )
        return plot_regression(across, pd.Series(y, name=design.response), fitted, ax)

    def _describe(self) -> Report:
        design = self._design
        size = np.abs(np.asarray(self.resid))[design.used]
        worst = np.flatnonzero(design.used)[size.argmax()]
        findings = [
            f"{design.response} was fitted to {self.nobs:,} rows. Half of the residuals are within "
            f"{np.median(size):.4g}, and the largest, {size.max():.4g}, is in row "
            f"{worst if design.index is None else design.index[worst]}."
        ]
        clear = [
            str(name)
            for name, p in zip(design.names, np.asarray(self.pvalues), strict=True)
            if p < 0.05
        ]
        if np.isfinite(self._errors).all():
            findings.append(
                f"Terms that differ from zero at the 5% level: {', '.join(clear) or 'none'}."
            )
        model = (
            "(endog, exog"
            if self._formula is None
            else f".from_formula({self._formula.text!r}, data"
        )
        model += ', p=float("inf")' if self._p == np.inf else f", p={self._p!r}"
        model += "" if self._quantile is None else f", quantile={self._quantile!r}"
        model += ", weights=weights" * bool((design.weights != 1).any())
        count, (A, b) = self._constraints.count, (self._constraints.A, self._constraints.b)
        parts = {"ub": slice(count), "eq": slice(count, None)}
        limits = [
            f"A_{k}={A[at].tolist()}, b_{k}={b[at].tolist()}"
            for k, at in parts.items()
            if b[at].size
        ]
        if self._hac is not None:
            named = {k: v for k, v in self._hac.given.items() if not callable(v)}
            limits += ['cov_type="HAC"', *[f"cov_kwds={named!r}"] * bool(named)]
        return Report(
            title=f"{self._title()}: {design.response}",
            findings=[*findings, self._inference.note],
            warnings=self._cautions(),
            panels=[Panel("The data and the fit.", lambda figure: self.plot(figure.add_subplot()))],
            tables={"Coefficients": self._table()},
            call=(
                "from optsmooth import "
                f"LpRegression\n\nLpRegression{model}).fit({', '.join(limits)})"
            ),
        )

    def __repr__(self) -> str:
        return f"<RegressionResults: {self._title().lower()}, {self.nobs} rows>"
