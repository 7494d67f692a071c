"""Test signals on the unit interval."""

import numpy as np

_AT = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])
_STEPS = np.array([4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2])
_HEIGHTS = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
_WIDTHS = np.array([5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5]) / 1000

# Donoho and Johnstone (1994).
DONOHO = {
    "blocks": lambda t: (t[:, None] > _AT) @ _STEPS,
    "bumps": lambda t: (1 + np.abs(t[:, None] - _AT) / _WIDTHS) ** -4 @ _HEIGHTS,
    "heavisine": lambda t: 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t),
    "doppler": lambda t: np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05)),
}
# Signals that suit a spline or wavelets better.
GENTLE = {
    "sine": lambda t: np.sin(6 * np.pi * t),
    "chirp": lambda t: np.sin(40 * np.pi * t**3),
    "ramps": lambda t: np.interp(t, [0, 0.3, 0.5, 0.8, 1], [0, 4, 4, -1, 2]),
}


def noisy(signal, strength, seed, n=1024):
    """The signal at ``strength`` times the deviation of white noise, and the data."""
    shape = signal(np.arange(1, n + 1) / n)
    truth = strength * shape / shape.std()
    return truth, truth + np.random.default_rng(seed).normal(size=n)
