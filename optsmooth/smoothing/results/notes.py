"""What a smoothing assumed, and where its amount deserves a second look."""

from __future__ import annotations

import numpy as np

from optsmooth.smoothing.automatic.freedom import wanted_df, with_df
from optsmooth.smoothing.curve.function import Curve
from optsmooth.smoothing.fitted import Fitted
from optsmooth.smoothing.noise import LEAST_VALUES
from optsmooth.smoothing.solvers.dispatch import solve

# A fit that spends this share of a degree of freedom on each value is nearly the data.
_NEARLY_DATA = 0.5
# A fit whose standard deviation is under this share of the noise's is nearly a constant.
_NEARLY_CONSTANT = 0.1
# Noise whose excess kurtosis passes this is described as long-tailed.
_LONG_TAILS = 0.5
# Noise whose size has this correlation with the curve is described as following the level.
_FOLLOWS = 0.8
# A window that is offered spans this many cycles, or fewer to leave the second number of degrees of
# freedom. Without a cycle, it leaves the third.
_CYCLES, _LEAST_DF, _PLAIN_DF = 4, 6, 12
# Knots are poorly spent if their loss is this many times that of a gentle fit with the same df.
_POORLY_SPENT = 1.5


def notes(curve: Curve) -> list[str]:
    """The settings that shaped the fit, and the noise that it assumed."""
    fitted = curve.fitted
    settings, chosen = fitted.given, fitted.task.settings
    repeats = fitted.inputs.data.values.size - len(fitted.inputs.dates)
    kind = f"order {chosen.order}" + f" and norm {chosen.norm:g}" * (not settings.norm)
    sentences = {
        "The data chose the amount.": settings.automatic,
        f"The data chose {kind}.": not settings.order,
        "Smoothing is lighter where the series moves fast.": fitted.adapts,
        "Adapting would gain nothing, so the smoothing is even.": settings.adaptive
        and not fitted.adapts,
        "The variation and the breaks are those of the logarithm.": settings.multiplicative,
        _about_noise(curve): settings.automatic or curve.noise.variance,
        f"The fit is {settings.shape}.": settings.shape,
        f"The fit stays between {settings.low:g} and {settings.high:g}.": settings.bounded,
        "Each value uses only the data up to its date.": settings.one_sided,
        "The sizes of the changes were refitted without shrinkage.": settings.debias,
        "The first level counts toward the variation.": settings.anchored,
        f"Rows that repeat a date share its fitted value: {repeats:,}.": repeats,
    }
    return [sentence for sentence, applies in sentences.items() if applies]


def _about_noise(curve: Curve) -> str:
    fitted, noise = curve.fitted, curve.noise
    if not noise.variance:
        return "No noise was assumed."
    sizes = curve.noise_by_date[fitted.task.seen] / np.sqrt(fitted.inputs.task.reading_weight)
    kind = "long-tailed" if noise.kurtosis > _LONG_TAILS else ""
    kind = f"{kind} noise" if noise.autocorrelation else f"{kind} independent noise"
    subject = (
        "The fit assumed" if fitted.given.automatic or fitted.given.adaptive else "The bands assume"
    )
    deviation = sizes.max() * np.sqrt(np.mean((sizes / (sizes.max() or 1.0)) ** 2))
    text = f"{subject} {kind.strip()} with a standard deviation of {deviation:.3g}"
    if noise.autocorrelation:
        text += f" and an autocorrelation of {noise.autocorrelation:.2f}"
    low, high = f"{sizes.min():.3g}", f"{sizes.max():.3g}"
    if low != high:
        level = fitted.curve[fitted.task.seen]
        follows = (
            np.ptp(level)
            and np.corrcoef(level / np.ptp(level), sizes / sizes.max())[0, 1] > _FOLLOWS
        )
        how = "changes with time" + " and follows the level" * bool(follows)
        text += f". Its size {how}, from {low} to {high}"
    return text + "."


def _window_for(fitted: Fitted, period: float | None) -> str:
    """A ``window`` that takes out a cycle, or else leaves a few degrees of freedom, as code."""
    axis = fitted.inputs.axis
    steps = (axis.clock[-1] + 1) / _PLAIN_DF
    if period:
        steps = period * max(min(_CYCLES, steps * _PLAIN_DF // (_LEAST_DF * period)), 1)
    return axis.as_code(max(round(steps), 2))


def cautions(fitted: Fitted) -> list[str]:
    """Why a fit may not be what was wanted, with what to try."""
    noise, settings = fitted.noise, fitted.task.settings
    if noise is None or not fitted.given.automatic:
        return _about_stated_amount(fitted)
    count = fitted.task.count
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
    window = f"set window={_window_for(fitted, noise.period)}"
    if fitted.fit.df > _NEARLY_DATA * count:
        found.append(
            "The fit is nearly the data, because the series moves much more than its noise. For a "
            f"smoother one, {higher}{adjust}, {window}, or set keep."
        )
    elif _is_constant(fitted):
        found.append(
            "The fit is a constant, or nearly, because no change stands out from the noise. For "
            f"more detail, {higher}{adjust}, or set keep."
        )
    elif noise.period and fitted.fit.df > fitted.task.clock[-1] / noise.period:
        found.append(
            f"The series has a cycle of about {noise.period:.3g} steps, which the fit follows. For "
            f"the trend without it, {window}."
        )
    if noise.wanders:
        found.append(
            "The series wanders like a random walk, so noise is hard to tell from trend. Only its "
            f"quickest moves were taken for noise. To smooth more, {window}."
        )
    return found


def _about_stated_amount(fitted: Fitted) -> list[str]:
    """Why a ``window`` or ``df`` may not have smoothed as a moving average would."""
    task, settings = fitted.task, fitted.task.settings
    wanted = None if settings.one_sided else wanted_df(fitted.inputs.task)
    if wanted is None:
        return []
    found = [] if fitted.missed_df is None else [fitted.missed_df]
    if fitted.given.window is not None and wanted >= task.count:
        found.append("The window holds at most one value on average, so nothing was smoothed.")
    elif settings.norm == 1 and not settings.anchored and settings.order < wanted < task.count:
        gentle = task.changed(norm=2.0, debias=False, penalty=None, budget=None)
        loss = task.loss(solve(with_df(gentle, wanted)).x)
        if task.loss(fitted.fit.x) > _POORLY_SPENT * loss > 0:
            found.append(
                "Under norm 1 the amount counts changes, and so few leave the fit far from the "
                "data. To smooth as a moving average does, set norm=2."
            )
    return found


def _is_constant(fitted: Fitted) -> bool:
    assert fitted.noise is not None
    task = fitted.task
    x = fitted.fit.x[task.seen]
    # The deviance weighs a logarithm by its level.
    level = 1.0 if task.counts is None else float(np.nanmean(fitted.curve))
    # One-sided outputs start as the data, and settle.
    x = x[x.size // 2 :] if task.settings.one_sided else x
    return bool(np.var(x) * task.mean_weight * level < _NEARLY_CONSTANT**2 * fitted.noise.variance)
