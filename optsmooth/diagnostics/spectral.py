"""The spectrum of a series' changes, and its peaks at the seasonal frequencies."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optsmooth.diagnostics.check import Check, Regular, tested, too_short

_NEIGHBOURS = 6


def spectrum(series: Any, *, log: bool = False) -> pd.Series:
    """Welch's estimate for the changes, in decibels, by frequency in cycles a step."""
    from scipy.signal import welch

    x = np.nan_to_num(Regular.of(series, log).centred(1))
    length = min(max(x.size // 3, min(x.size, 48)), 4096)
    frequencies, power = welch(x, nperseg=length, nfft=max(length, 480))
    decibels = 10 * np.log10(power + 1e-12 * power.max() + 1e-300)
    return pd.Series(decibels, pd.Index(frequencies, name="frequency"), name="decibels").iloc[1:-1]


def spectral_peaks(series: Any, period: float | None = None, *, log: bool = False) -> Check:
    """An F-test of the periodogram at each of the first twelve harmonics, against its neighbours.

    The statistic is the largest ratio, and the p-value allows for the number of harmonics.
    """
    from scipy.stats import f

    regular, name = Regular.of(series, log), "spectral peaks"
    length, x = regular.period(period), np.nan_to_num(regular.centred(1))
    # Whole cycles put each harmonic on a frequency of the periodogram.
    cycles = int(x.size / length)
    if cycles < 3:
        return too_short(name)
    x = x[-round(cycles * length) :]
    power, ratios, pvalues = np.abs(np.fft.rfft(x)) ** 2, [], []
    for harmonic in range(1, min(int(length / 2), 12) + 1):
        at = min(harmonic * cycles, power.size - 1)
        near = np.arange(max(at - _NEIGHBOURS, 1), min(at + _NEIGHBOURS + 1, (x.size + 1) // 2))
        near = near[near % cycles != 0]
        ratios.append(power[at] / (power[near].mean() + 1e-16 * power.max() + 1e-300))
        pvalues.append(f.sf(ratios[-1], 1 if 2 * at == x.size else 2, 2 * near.size))
    bad = f"The spectrum peaks at seasonal harmonic {np.argmin(pvalues) + 1}."
    return tested(
        name,
        max(ratios),
        min(min(pvalues) * len(pvalues), 1.0),
        "The spectrum has no seasonal peak.",
        bad,
    )
