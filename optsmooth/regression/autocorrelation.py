"""Standard errors that allow for autocorrelation (Newey and West, 1987)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, as_flag

_KEYWORDS = ("maxlags", "kernel", "weights_func", "use_correction", "use_t")
# The constant in Andrews's (1991) bandwidth for Bartlett's kernel.
_ANDREWS = 1.1447
# An autocorrelation is held below this, as he advises, since the variance has no limit at one.
_MOST_AUTOCORRELATION = 0.97
# Residuals count as autocorrelated if lag one passes this many standard errors and this size, at
# which plain standard errors are a tenth too small.
_CLEAR, _LEAST = 2.6, 0.1


def _bartlett(lags: int) -> FloatArray:
    return 1 - np.arange(lags + 1) / (lags + 1)


def _uniform(lags: int) -> FloatArray:
    return np.ones(lags + 1)


@dataclass(frozen=True)
class HAC:
    """The caller's ``cov_kwds``. ``lags`` is ``None`` if the data are to choose it."""

    given: dict[str, Any]
    lags: int | None
    kernel: Callable[[int], FloatArray]
    corrected: bool
    use_t: bool

    @classmethod
    def checked(cls, cov_type: Any, cov_kwds: Any) -> HAC | None:
        """The settings, or ``None`` for standard errors that assume independent rows."""
        if not isinstance(cov_type, str) or cov_type.upper() not in ("NONROBUST", "HAC"):
            raise InputError(f'cov_type must be "nonrobust" or "HAC", not {cov_type!r}.')
        if cov_kwds is not None and not isinstance(cov_kwds, Mapping):
            raise InputError(f"cov_kwds must be a dict, not {cov_kwds!r}.")
        given = dict(cov_kwds or {})
        if cov_type.upper() != "HAC":
            if given:
                raise InputError('cov_kwds needs cov_type="HAC".')
            return None
        if unknown := [name for name in given if name not in _KEYWORDS]:
            raise InputError(f"cov_kwds has no {unknown[0]!r}. It takes {', '.join(_KEYWORDS)}.")
        lags, kernel = (
            given.get("maxlags"),
            given.get("kernel", given.get("weights_func", "bartlett")),
        )
        if lags is not None and (
            isinstance(lags, bool) or not isinstance(lags, Integral) or int(lags) < 0
        ):
            raise InputError(f"maxlags must be a whole number from 0, or None, not {lags!r}.")
        if isinstance(kernel, str):
            kernel = {"bartlett": _bartlett, "uniform": _uniform}.get(kernel, kernel)
        if not callable(kernel):
            raise InputError(f'kernel must be "bartlett", "uniform" or a function, not {kernel!r}.')
        corrected = as_flag(given.get("use_correction", False), "use_correction")
        use_t = as_flag(given.get("use_t", False), "use_t")
        return cls(given, None if lags is None else int(lags), kernel, corrected, use_t)

    def long_run(self, scores: FloatArray, plain: FloatArray) -> tuple[FloatArray, float, str]:
        """The covariance of the sum of the rows, the degrees of freedom of tests, and the method.

        At a given ``maxlags`` all is as in statsmodels. A kernel alone misses much of a long
        memory, so otherwise an autoregression is taken out first (Andrews and Monahan, 1992).
        ``plain`` has the scores that least squares would give the same residuals.
        """
        m, rank = scores.shape
        correction = m / (m - rank) if self.corrected else 1.0
        if self.lags is not None:
            degrees = m - rank if self.use_t else math.inf
            return correction * self._sum(scores, self.lags), degrees, f"up to lag {self.lags}"
        # Other scores are less alike at lag one than the plain ones, but forget as slowly.
        rho = (_lag_one(scores) + _lag_one(plain)) / 2
        # Fitting the parameters and the autocorrelation itself biases it down (Kendall, 1954).
        rho = min(rho + (rank + (2 + rank) * rho) / m, _MOST_AUTOCORRELATION)
        white = np.vstack([math.sqrt(1 - rho**2) * scores[:1], scores[1:] - rho * scores[:-1]])
        left = _lag_one(white)
        # What is left is seldom an autoregression, so it has Newey and West's usual lags at least.
        andrews = _ANDREWS * (m * (2 * left / (1 - left**2)) ** 2) ** (1 / 3)
        lags = min(int(max(andrews, 4 * (m / 100) ** (2 / 9))), m // 2)
        # Those of the χ² whose variance is that of the estimate, from both its parts.
        degrees = min(m / (2 * (1 + rho) / (1 - rho) + 2 * lags / 3), m - rank)
        method = f"by an autoregression of {rho:.2f} and a kernel up to lag {lags}"
        return correction * self._sum(white, lags) / (1 - rho) ** 2, max(degrees, 1.0), method

    def _sum(self, scores: FloatArray, lags: int) -> FloatArray:
        """Σ weight(i − j)·scoreᵢ·scoreⱼ′ over all pairs of rows."""
        from scipy.signal import convolve

        weights = np.asarray(self.kernel(lags), float)[: min(lags + 1, len(scores))]
        window = np.concatenate([weights[:0:-1], weights])[:, None]
        total = scores.T @ convolve(scores, window)[weights.size - 1 :][: len(scores)]
        return (total + total.T) / 2


def _lag_one(scores: FloatArray) -> float:
    """One autocorrelation for all the columns. They are orthonormal, so units do not count."""
    rho = float(np.vdot(scores[1:], scores[:-1]) / (np.vdot(scores, scores) + 1e-300))
    return min(max(rho, -_MOST_AUTOCORRELATION), _MOST_AUTOCORRELATION)


def clear_autocorrelation(scores: FloatArray) -> float:
    """The autocorrelation at lag one if it is clear and large enough to matter, and otherwise 0."""
    rho = _lag_one(scores - scores.mean())
    return rho if abs(rho) > max(_CLEAR / math.sqrt(scores.size), _LEAST) else 0.0
