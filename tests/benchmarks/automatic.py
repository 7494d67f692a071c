"""The automatic amount, adaptive fits and breaks, against hindsight and other packages.

Usage: python tests/benchmarks/automatic.py [amount | adaptive | speed]
"""

import itertools
import sys
from functools import partial

import numpy as np
import pywt
import ruptures
from scipy.interpolate import make_smoothing_spline
from signals import DONOHO, GENTLE, noisy
from timing import best_time

from optsmooth import OptimalSmoother, find_breaks

SEEDS = range(5)


def smooth(y, **settings):
    return OptimalSmoother(**settings).fit_transform(y)


def wavelets(y, spins=16):
    """Hard thresholding at the universal level, averaged over shifts."""
    fits = []
    for shift in range(spins):
        coarse, *details = pywt.wavedec(np.roll(y, shift), "sym8", "periodization", level=6)
        level = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(y.size))
        kept = [coarse, *(pywt.threshold(each, level, "hard") for each in details)]
        fits.append(np.roll(pywt.waverec(kept, "sym8", "periodization"), -shift))
    return np.mean(fits, axis=0)


def spline(y):
    return make_smoothing_spline(np.arange(y.size), y)(np.arange(y.size))


def summarise(ratios):
    for label, ratio in ratios.items():
        print(*label, f"{ratio:.2f}")
    values = list(ratios.values())
    print(f"geometric mean {np.exp(np.log(values).mean()):.2f}, worst {max(values):.2f}")


def amount():
    """The squared error over that of the best penalty, at the worst seed."""
    ratios = {}
    for name, strength, order, seed in itertools.product(DONOHO, (7, 3), (1, 2), SEEDS):
        truth, y = noisy(DONOHO[name], strength, seed)
        penalties = [None, *np.geomspace(0.3, 3000, 21)]
        ours, *others = (
            np.mean((smooth(y, order=order, penalty=p) - truth) ** 2) for p in penalties
        )
        label = name, strength, order
        ratios[label] = max(ours / min(others), ratios.get(label, 0))
    summarise(ratios)


def adaptive():
    """The squared error over that of the better of wavelets and a GCV spline."""
    methods = partial(smooth, order="auto", adaptive=True), wavelets, spline
    for signals in (DONOHO, GENTLE):
        ratios = {}
        for name, strength in itertools.product(signals, (7, 3)):
            cases = [noisy(signals[name], strength, seed) for seed in SEEDS]
            ours, *peers = (
                np.mean([(fit(y) - truth) ** 2 for truth, y in cases]) for fit in methods
            )
            ratios[name, strength] = ours / min(peers)
        summarise(ratios)


def steps(n):
    rng = np.random.default_rng(0)
    return np.repeat(3 * rng.normal(size=10), n // 10) + rng.normal(size=n)


def speed():
    ours = {}
    for n in (1024, 10**4, 10**5):
        y = noisy(DONOHO["doppler"], 7, 0, n)[1]
        ours[n] = best_time(
            partial(smooth, y, order="auto", adaptive=True), 1 if n > 10**4 else 3, n < 10**4
        )
    theirs = best_time(partial(spline, noisy(DONOHO["doppler"], 7, 0)[1]), 3)
    print(f"adaptive: {ours[1024]:.3f} s, {theirs / ours[1024]:.1f} times as fast as a GCV spline")
    print(f"from 10^4 to 10^5 points: {ours[10**4]:.2f} s to {ours[10**5]:.2f} s")
    ours = {n: best_time(partial(find_breaks, steps(n)), 2) for n in (5000, 10**5, 10**6)}
    pelt = ruptures.Pelt("l2").fit(steps(5000))
    theirs = best_time(partial(pelt.predict, 3 * np.log(5000)), 1, warm=False)
    print(f"breaks: {ours[5000]:.3f} s, {theirs / ours[5000]:.0f} times as fast as PELT")
    print(f"from 10^5 to 10^6 points: {ours[10**5]:.2f} s to {ours[10**6]:.2f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("amount", "adaptive", "speed"):
        globals()[part]()
