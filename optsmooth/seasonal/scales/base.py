"""What every scale provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.series.observations import Observations

# A pattern is not magnified more than this, however far the level is from its usual.
MOST_GAIN = 3.0


@dataclass(frozen=True)
class Scale(ABC):
    """The scale on which the pieces of a series add up: link(value) = trend + seasonal + resid.

    A *piece* is any term of that sum. A subclass needs only the link, its inverse and its slope.
    Its fields are numbers, which a saved fit holds in their order.

    Attributes
    ----------
    name : str
        The ``model`` that asks for it.
    identifier : str
        Its name in a saved fit, which must never change.
    in_ratios : bool
        Whether pieces are reported as factors and in percent, and not as differences.
    proportional : bool
        Whether those factors multiply the data themselves. They then average one over a cycle, a
        closing time is a factor of zero, and constraints move each value in proportion.
    """

    name: ClassVar[str]
    identifier: ClassVar[str]
    in_ratios: ClassVar[bool] = False
    proportional: ClassVar[bool] = False

    @classmethod
    def of(cls, data: Observations, low: float, high: float) -> Self:
        """The scale for these data and bounds, or an error if they cannot be on it."""
        return cls()

    @abstractmethod
    def link(self, values: FloatArray) -> FloatArray:
        """Values in the data's units, on this scale."""

    @abstractmethod
    def inverse(self, linked: FloatArray) -> FloatArray:
        """Values on this scale, in the data's units."""

    @abstractmethod
    def slope(self, values: FloatArray) -> FloatArray:
        """The derivative of the inverse, where it has these values."""

    def counting_variance(self, means: FloatArray) -> FloatArray:
        """A value's variance about its mean, beyond the noise that is constant on the scale."""
        return np.zeros_like(means)

    def gain_on_other(self, ratios: FloatArray) -> FloatArray:
        """How a piece would grow on the rival scale, at these ratios of the level to its usual."""
        return np.ones_like(ratios)

    @property
    def limits(self) -> tuple[float, float]:
        """The range within which a correction for totals must leave an adjusted value."""
        return -np.inf, np.inf

    def admits(self, values: FloatArray) -> BoolArray:
        """Whether a fit can learn from each value. A missing one does no harm."""
        return np.ones(values.shape, bool)

    def check(self, data: Observations) -> None:
        """Raise an error if later data cannot be adjusted on this scale."""
        return None

    def notes(self) -> list[str]:
        """What a reader of the findings must know of the scale."""
        return []

    # How a pattern is removed and restored.

    def remove(self, values: FloatArray, piece: FloatArray) -> FloatArray:
        """Values in the data's units, without a piece."""
        # Going through the link and back would change the last digits of values that must stay.
        return np.where(piece == 0, values, self.inverse(self.link(values) - piece))

    def quiet(self, seasonal: FloatArray) -> BoolArray:
        """Where adjustment needs the level of the series, since a value there says too little."""
        return np.zeros(seasonal.size, bool)

    def adjust(self, observed: FloatArray, seasonal: FloatArray, level: FloatArray) -> FloatArray:
        """Observed values without their seasonal."""
        return self.remove(observed, seasonal)

    def before_level(
        self, adjusted: FloatArray, seasonal: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The restored values at a level of zero, and the share of the level that each gains."""
        return self.remove(adjusted, -seasonal), np.zeros(seasonal.size)

    def restore(self, adjusted: FloatArray, seasonal: FloatArray, level: FloatArray) -> FloatArray:
        """The inverse of :meth:`adjust`."""
        values, shares = self.before_level(adjusted, seasonal)
        return np.where(self.quiet(seasonal), np.maximum(values + shares * level, 0.0), values)

    def piece_between(self, before: FloatArray, after: FloatArray) -> FloatArray:
        """The piece whose removal turns one value into the other. It is not finite if none does."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(before == after, 0.0, self.link(before) - self.link(after))

    # How pieces are reported.

    def factor(self, piece: FloatArray) -> FloatArray:
        """A piece as the results give it: a factor, or a difference."""
        return np.exp(piece) if self.in_ratios else piece

    def change(self, piece: FloatArray) -> FloatArray:
        """A piece as a change from none: a share, or a difference."""
        return np.expm1(piece) if self.in_ratios else piece

    def total(self, values: FloatArray) -> FloatArray:
        """Values in the data's units, as the product or the sum of their factors."""
        return values

    def cancel(self, total: FloatArray, piece: FloatArray) -> FloatArray:
        """A total without one of its factors. A factor of zero leaves one."""
        if not self.in_ratios:
            return total - piece
        factor = np.exp(piece)
        is_zero = ~(factor > 0)
        return np.where(is_zero, np.where(np.isnan(total), np.nan, 1.0), total / (factor + is_zero))

    def cleaned(
        self, total: FloatArray, events: FloatArray, trend: FloatArray, spikes: FloatArray
    ) -> FloatArray:
        """A total as a sum of pieces, for tests and spectra, and without its ``events``.

        ``trend`` is the piece of the total that is its level, and ``spikes`` are among the events.
        """
        if self.in_ratios:
            total = np.log(np.where((total > 0) & (total < np.inf), total, np.nan))
        return total - events

    # Forecasts, whose error on this scale is normal.

    def quantile(self, centre: FloatArray, error: FloatArray, deviations: float) -> FloatArray:
        """So many standard errors above a forecast, in the data's units."""
        return self.inverse(centre + deviations * error)

    def standard_error(self, mean: FloatArray, error: FloatArray) -> FloatArray:
        """That of a forecast, in the data's units and to first order."""
        return np.hypot(self.slope(mean) * error, np.sqrt(self.counting_variance(mean)))
