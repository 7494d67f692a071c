"""The smoother's settings, checked before any work is done."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import as_bounds, as_flag, as_number
from optsmooth.smoothing.axis import as_span

# The order of the differences that a shape limits, and their sign.
SHAPES = {"increasing": (1, 1.0), "decreasing": (1, -1.0), "convex": (2, 1.0), "concave": (2, -1.0)}
AMOUNTS = ("keep", "budget", "penalty", "max_changes", "df", "window")
_FLAGS = ("anchored", "one_sided", "debias", "adaptive")


@dataclass(frozen=True)
class Settings:
    """One amount at most is set. Order 0 and norm 0 are to be chosen. Huber's loss has power 2.

    ``reweighted`` says that the penalty came from a fit whose loss followed the noise.
    """

    keep: float | None = None
    budget: float | None = None
    penalty: float | None = None
    max_changes: int | None = None
    df: float | None = None
    window: pd.Timedelta | float | None = None
    order: int = 1
    norm: float = 1
    power: float = 2
    huber: bool = False
    threshold: float | None = None
    quantile: float | None = None
    anchored: bool = False
    shape: str | None = None
    low: float = -math.inf
    high: float = math.inf
    one_sided: bool = False
    debias: bool = False
    adaptive: bool = False
    multiplicative: bool = False
    reweighted: bool = False

    @property
    def automatic(self) -> bool:
        """Whether the data choose the amount."""
        return all(getattr(self, name) is None for name in AMOUNTS)

    @property
    def follows_noise(self) -> bool:
        """Whether the loss gives less weight to the dates at which the noise is louder."""
        return self.automatic or self.reweighted

    @property
    def needs_noise(self) -> bool:
        """Whether any choice depends on the noise."""
        open_threshold = self.huber and self.threshold is None
        return self.follows_noise or self.adaptive or open_threshold or not self.order

    @property
    def chooses(self) -> bool:
        """Whether the data choose anything."""
        stated = self.df is not None or self.window is not None
        return self.needs_noise or stated or self.multiplicative

    @property
    def learns_weights(self) -> bool:
        """Whether the fit has weights that each new value changes."""
        return self.adaptive or self.multiplicative

    @property
    def robust(self) -> bool:
        """Whether the loss resists outliers."""
        return self.power < 2 or self.huber

    @property
    def bounded(self) -> bool:
        """Whether the fit has a lower or an upper bound."""
        return self.low > -math.inf or self.high < math.inf

    @property
    def least_budget(self) -> float:
        """The variation of the flattest series allowed: zero, unless an anchor meets a bound."""
        return abs(min(max(0.0, self.low), self.high)) if self.anchored else 0.0

    @property
    def least_squares(self) -> bool:
        """Whether the loss is squared, and nothing but the variation limits the fit."""
        return self.power == 2 and not (self.huber or self.shape or self.bounded)

    @property
    def plain_steps(self) -> bool:
        """Whether this is the problem of the tuned kernel."""
        return self.least_squares and self.order == 1 and self.norm == 1 and not self.adaptive

    @property
    def loss_name(self) -> str:
        """The loss, in words."""
        if self.quantile is not None:
            return f"quantile {self.quantile:g}"
        if self.multiplicative and self.power == 2 and not self.huber:
            return "deviance"
        names = {1: "absolute", 2: "Huber" if self.huber else "squared", math.inf: "maximum"}
        return names.get(self.power, f"power {self.power:g}")


def check_settings(given: dict[str, Any]) -> Settings:
    """The constructor's arguments as settings, or an error that names the one at fault."""
    amounts = [name for name in AMOUNTS if given[name] is not None]
    if len(amounts) > 1:
        raise InputError(f"{' and '.join(amounts)} each set the amount. Give only one of them.")
    fields: dict[str, Any] = {name: as_flag(given[name], name) for name in _FLAGS}
    for name in amounts:
        if name == "window":
            fields[name] = as_span(given[name], name)
        else:
            fields[name] = as_number(given[name], name, 0, 1 if name == "keep" else math.inf)
    if "max_changes" in fields:
        if not isinstance(given["max_changes"], Integral):
            raise InputError(f"max_changes must be a whole number, not {given['max_changes']!r}.")
        fields["max_changes"] = int(given["max_changes"])
    order, norm, shape = given["order"], given["norm"], given["shape"]
    if not _is_one_of(order, (1, 2, 3, "auto")):
        raise InputError(f'order must be 1, 2, 3 or "auto", not {order!r}.')
    if fields.get("df", math.inf) < (least := 1 if order == "auto" else order):
        raise InputError(
            f"df must be at least {least}, which the flattest fit of order {least} has, not "
            f"{fields['df']:g}."
        )
    if not _is_one_of(given["model"], ("additive", "multiplicative")):
        raise InputError(f'model must be "additive" or "multiplicative", not {given["model"]!r}.')
    fields["multiplicative"] = given["model"] == "multiplicative"
    if norm is None:
        norm = _default_norm(order, fields)
    elif not _is_one_of(norm, (1, 2, math.inf)):
        raise InputError(f"norm must be 1, 2 or numpy.inf, not {norm!r}.")
    if shape is not None and not _is_one_of(shape, tuple(SHAPES)):
        raise InputError(f"shape must be one of {', '.join(SHAPES)}, not {shape!r}.")
    for name in ("anchored", "debias", "max_changes"):
        if norm != 1 and fields.get(name, False) is not False:
            raise InputError(f"{name} needs norm=1, which gives jumps and kinks, not norm={norm}.")
    if fields["adaptive"] and norm == math.inf:
        raise InputError("adaptive needs norm=1 or norm=2. A limit on every change cannot adapt.")
    order = 0 if order == "auto" else int(order)
    loss = _check_loss(given["loss"], given["quantile"], given["threshold"])
    low, high = as_bounds(given["bounds"])
    if fields["multiplicative"] and high <= 0:
        raise InputError(f'model="multiplicative" needs a positive upper bound, not {high:g}.')
    return Settings(
        order=order, norm=float(norm), shape=shape, low=low, high=high, **loss, **fields
    )


def check_quantiles(given: dict[str, Any]) -> dict[float, Settings] | None:
    """The settings for each quantile, if the constructor was given a list of them."""
    shares = given["quantile"]
    if isinstance(shares, str) or not np.iterable(shares):
        return None
    each = [check_settings({**given, "quantile": as_number(q, "quantile", 0, 1)}) for q in shares]
    found = {float(one.quantile or 0): one for one in each}
    if not found or len(found) < len(each):
        raise InputError(f"quantile must list one or more different shares, not {shares!r}.")
    return found


def _is_one_of(value: Any, choices: tuple[Any, ...]) -> bool:
    return isinstance(value, Real | str) and not isinstance(value, bool) and value in choices


def _default_norm(order: Any, fields: dict[str, Any]) -> int:
    """The norm where the caller gives none. Zero leaves it to the data."""
    # The other amounts are measured in a norm, and knots need norm 1.
    tied = any(name in fields for name in AMOUNTS if name not in ("df", "window"))
    if tied or fields["anchored"] or fields["debias"]:
        return 1
    if order == "auto" and fields["adaptive"]:
        return 0
    # Steps have no width: on a trend they crowd together and leave the rest flat.
    return 2 if "window" in fields and order in (1, "auto") else 1


def _check_loss(loss: Any, quantile: Any, threshold: Any) -> dict[str, Any]:
    huber = isinstance(loss, str) and loss == "huber"
    if isinstance(loss, str) and not huber:
        raise InputError(f'loss must be a number from 1 to numpy.inf, or "huber", not {loss!r}.')
    power = 2.0 if huber else as_number(loss, "loss", 1)
    if threshold is not None:
        threshold = as_number(threshold, "threshold", 0)
        if not huber or not 0 < threshold < math.inf:
            raise InputError('threshold must be positive and finite, and needs loss="huber".')
    if quantile is not None:
        quantile = as_number(quantile, "quantile", 0, 1)
        if quantile in (0, 1):
            raise InputError(f"quantile must lie strictly between 0 and 1, not {quantile:g}.")
        if huber or power not in (1, 2):
            raise InputError(f"quantile has a loss of its own. Leave out loss={loss!r}.")
        power = 1.0
    return {"power": power, "huber": huber, "threshold": threshold, "quantile": quantile}
