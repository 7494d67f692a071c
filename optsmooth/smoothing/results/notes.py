"""What a smoothing assumed, and where its automatic amount deserves a second look."""

from __future__ import annotations

import numpy as np

from optsmooth.smoothing.fitted import Fitted
from optsmooth.smoothing.noise import LEAST_VALUES

# A fit that spends this share of a degree of freedom on each value is nearly the data.
_NEARLY_DATA = 0.5
# A fit whose standard deviation is under this share of the noise's is nearly a constant.
_NEARLY_CONSTANT = 0.1
# Noise whose excess kurtosis passes this is described as long-tailed.
_LONG_TAILS = 0.5


def notes(fitted: Fitted) -> list[str]:
    """The settings that shaped the fit, and the noise that it assumed."""
    settings, order = fitted.given, fitted.task.settings.order
    repeats = fitted.inputs.data.values.size - len(fitted.inputs.dates)
    sentences = {
        "The data chose the amount.": settings.automatic,
        f"The data chose order {order}.": not settings.order,
        "Smoothing is lighter where the series moves fast.": settings.adaptive,
        _about_noise(fitted): settings.automatic or settings.adaptive,
        f"The fit is {settings.shape}.": settings.shape,
        f"The fit stays between {settings.low:g} and {settings.high:g}.": settings.bounded,
        "Each value uses only the data up to its date.": settings.one_sided,
        "The sizes of the changes were refitted without shrinkage.": settings.debias,
        "The first level counts toward the variation.": settings.anchored,
        f"Rows that repeat a date share its fitted value: {repeats:,}.": repeats,
    }
    return [sentence for sentence, applies in sentences.items() if applies]


def _about_noise(fitted: Fitted) -> str:
    noise = fitted.noise
    if noise is None or not noise.variance:
        return "No noise was assumed."
    deviation = np.sqrt(noise.variance / fitted.task.reading_weight)
    kind = "long-tailed" if noise.kurtosis > _LONG_TAILS else ""
    kind = f"{kind} noise" if noise.autocorrelation else f"{kind} independent noise"
    text = f"The fit assumed {kind.strip()} with a standard deviation of {deviation:.3g}"
    if noise.autocorrelation:
        text += f" and an autocorrelation of {noise.autocorrelation:.2f}"
    if noise.profile is not None:
        low, high = deviation * np.sqrt([noise.profile.min(), noise.profile.max()])
        text += f", which follows the level from {low:.3g} to {high:.3g}"
    return text + "."


def cautions(fitted: Fitted) -> list[str]:
    """Why an automatic fit may not be what was wanted, with what to try."""
    noise, settings = fitted.noise, fitted.task.settings
    if noise is None or not fitted.given.automatic:
        return []
    count = int(fitted.task.seen.sum())
    if not noise.variance:
        cause = "No noise was found"
        if count < LEAST_VALUES:
            cause = f"Under {LEAST_VALUES} values are too few to tell noise from signal"
        return [f"{cause}, so the fit is nearly the data. To smooth anyway, set keep."]
    found = []
    adjust = "adjust the series first if it is seasonal"
    if noise.period:
        adjust = f"adjust the series first, since it has a cycle of about {noise.period:.3g} steps"
    higher = f"try order={settings.order + 1}, " * (settings.order < 3)
    if fitted.fit.df > _NEARLY_DATA * count:
        found.append(
            "The fit is nearly the data, because the series moves much more than its noise. For a "
            f"smoother one, {higher}{adjust}, or set keep."
        )
    elif _is_constant(fitted):
        found.append(
            "The fit is a constant, or nearly, because no change stands out from the noise. For "
            f"more detail, {higher}{adjust}, or set keep."
        )
    if noise.wanders:
        found.append(
            "The series wanders like a random walk, so noise is hard to tell from trend. Only its "
            "quickest moves were taken for noise. To smooth more, set keep."
        )
    return found


def _is_constant(fitted: Fitted) -> bool:
    assert fitted.noise is not None
    task = fitted.task
    x = fitted.fit.x[task.seen]
    # One-sided outputs start as the data, and settle.
    x = x[x.size // 2 :] if task.settings.one_sided else x
    return bool(np.var(x) * task.seen_weights.mean() < _NEARLY_CONSTANT**2 * fitted.noise.variance)
