"""The prior variances of harmonics, each estimated with the help of its neighbours."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray

# The variances that a harmonic can have, as multiples of the median variance of its estimate.
_LEVELS = np.append(0.0, 4.0 ** np.arange(-3, 26))
# The Markov chain of those levels from one harmonic to the next. Each level of distance costs this
# factor, and any jump has this weight, since one harmonic can stand out from its neighbours.
_MOVE_DECAY, _ANY_MOVE = 0.25, 0.001
# Patterns tend to end at some harmonic: the weight of a fall to zero, and the factor on leaving it.
_VANISHING, _REAPPEARING = 0.05, 0.1
# The first harmonic's level is geometric with this ratio, which is nearly flat.
_FIRST_LEVEL_RATIO = 0.8
# The prior log odds that all the variances are zero. Without it, skewed noise finds some harmonics.
_DOUBT = 3.0


def _level_posterior(log_likelihood: FloatArray) -> tuple[FloatArray, float]:
    """The forward-backward algorithm: each harmonic's posterior, and the chain's log likelihood."""
    levels = np.arange(_LEVELS.size)
    transition = _MOVE_DECAY ** np.abs(np.subtract.outer(levels, levels)) + _ANY_MOVE
    transition[1:, 0] += _VANISHING
    transition[0, 1:] *= _REAPPEARING
    transition /= transition.sum(axis=1, keepdims=True)

    tops = log_likelihood.max(axis=1, keepdims=True)
    likelihood, total = np.exp(log_likelihood - tops), float(tops.sum())
    posterior = np.empty(likelihood.shape)
    forward = (1 - _FIRST_LEVEL_RATIO) * _FIRST_LEVEL_RATIO**levels
    for at in range(len(posterior)):
        posterior[at] = forward * likelihood[at]
        predictive = posterior[at].sum()
        posterior[at] /= predictive
        forward = posterior[at] @ transition
        total += np.log(predictive)
    backward = np.ones(levels.size)
    for at in reversed(range(len(posterior))):
        posterior[at] *= backward / (posterior[at] @ backward)
        backward = transition @ (backward * likelihood[at])
        backward /= backward.sum()
    return posterior, float(total)


def pooled_variances(
    squares: FloatArray, noise: FloatArray, shape: FloatArray, parts: IntArray
) -> tuple[FloatArray, float]:
    """Variances of the form level·shape, and their gain in log likelihood over zero.

    Neighbouring harmonics tend to be alike in size, so the levels form a Markov chain. The
    variances returned give the shrinkage that averaging over that chain, and over there being
    nothing at all, does.
    """
    signal = (_LEVELS * np.median(noise[0]))[:, None, None] * shape[:, None]
    kept = signal / (signal + noise)
    log_ratios = 0.5 * (kept * squares / noise - parts * np.log1p(signal / noise))
    posterior, gain = _level_posterior(log_ratios.sum(axis=1).T)
    share = np.einsum("kl,ljk->jk", posterior, kept)
    rest = np.einsum("kl,ljk->jk", posterior, noise / (signal + noise))
    is_real, is_none = np.exp(-np.logaddexp(0, [_DOUBT - gain, gain - _DOUBT]))
    return noise * is_real * share / (is_real * rest + is_none), gain
