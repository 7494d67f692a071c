"""What the data choose before a task can be solved."""

from __future__ import annotations

from dataclasses import dataclass

from optsmooth.smoothing.amount import choose_amount, choose_order, huber_threshold
from optsmooth.smoothing.noise import Noise
from optsmooth.smoothing.task import Task


@dataclass(frozen=True, eq=False)
class Settled:
    """A task with nothing left to choose, and the noise behind an automatic amount."""

    task: Task
    noise: Noise | None = None


def settle(task: Task) -> Settled:
    """Let the data choose the order, the threshold and the amount, where these are open."""
    if not task.settings.order:
        task = task.changed(order=choose_order(task))
    if task.settings.huber and task.settings.threshold is None:
        task = task.changed(threshold=huber_threshold(task))
    return Settled(*choose_amount(task)) if task.settings.automatic else Settled(task)
