"""Redraw the manual's figures: python docs/figures.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import optsmooth

FOLDER = Path(__file__).parent / "img"
KINDS = [
    {},
    {"max_changes": 1, "debias": True},
    {"order": 2},
    {"order": 3, "adaptive": True},
    {"order": 2, "norm": 2},
    {"norm": np.inf, "budget": 8},
    {"order": 2, "loss": 1},
    {"order": 2, "quantile": [0.1, 0.9]},
    {"order": 2, "loss": np.inf, "keep": 0.005},
    {"shape": "decreasing", "penalty": 0},
    {"order": 2, "shape": "convex", "penalty": 0},
    {"order": 2, "norm": 2, "penalty": 1600, "one_sided": True},
]

flow = optsmooth.datasets.load("nile")
figure, axes = plt.subplots(4, 3, figsize=(12, 9), sharex=True, sharey=True, layout="constrained")
for ax, kind in zip(axes.flat, KINDS, strict=True):
    optsmooth.OptimalSmoother(**kind).fit(flow).plot(ax)
    ax.get_legend().remove()
    title = ", ".join(f"{name}={value!r}" for name, value in kind.items())
    ax.set_title(title or "the defaults", fontsize=10)
    ax.label_outer()
figure.savefig(FOLDER / "kinds.png", dpi=90)

figure = plt.figure(figsize=(12, 5), layout="constrained")
left, right = figure.subfigures(1, 2)
top, bottom = left.subplots(2)
optsmooth.OptimalSmoother().fit(flow.rename("Flow of the Nile")).plot(top)
co2 = optsmooth.datasets.load("co2")["1990":"1993"].rename("CO₂ at Mauna Loa")
optsmooth.OptimalSmoother(order="auto", adaptive=True).fit(co2).plot(bottom)
drivers = optsmooth.datasets.load("uk_driver_deaths").rename("British drivers killed or injured")
drivers.optsmooth.decompose().plot(figure=right)
figure.savefig(FOLDER / "overview.png", dpi=90)

figure, ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
optsmooth.datasets.load("airline").optsmooth.decompose().plot_forecast(ax=ax)
figure.savefig(FOLDER / "forecast.png", dpi=90)

passengers = optsmooth.datasets.load("airline").astype(float)
passengers["1956-04":"1956-11"] *= [0.5, 0.2, 0.25, 0.5, 0.6, 0.5, 0.7, 0.9]
figure = passengers.optsmooth.decompose().plot(
    figure=plt.figure(figsize=(9, 6), layout="constrained")
)
figure.savefig(FOLDER / "disturbance.png", dpi=90)
