"""The model of :class:`SeasonalAdjuster`, which ``docs/model.md`` states in equations.

``choices`` fits the data on each scale and keeps the better. A ``fit`` in progress holds a
``model``, and the ``schedule`` improves its ``variances``, ``events``, ``breaks``, ``effects``,
``harmonics`` and ``tails`` in turn, each of which reads a run of the filter in ``statespace``. The
``search`` for events takes its ``subsets`` from the engine's path, which ``gram`` feeds. Then
``seasonality`` tests the pattern, and ``assembly`` reads off the parts after ``averaging``.

The ``harmonics`` of long periods, their ``modulation`` by the year and their ``long_breaks`` are
each an ``expansion``, shrunk by ``pooling``. Zeros are ``closures``, or are fitted as ``counts``.
"""

from optsmooth.seasonal.structural.choices import decompose

__all__ = ["decompose"]
