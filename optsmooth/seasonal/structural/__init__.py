"""The model of :class:`SeasonalAdjuster`, which ``docs/model.md`` states in equations.

``choices`` fits the data on each scale and keeps the better, and ``scales`` fades between them near
a tie. A ``fit`` in progress holds a ``model``, and the ``schedule`` improves its ``variances``,
``events``, ``breaks``, ``effects``, ``harmonics``, ``tails`` and ``turbulence`` in turn, each of
which reads a run of the filter in ``statespace``. The ``search`` for events takes its ``subsets``
from the engine's path, which ``gram`` feeds. Then ``seasonality`` tests the pattern, and
``assembly`` reads off the parts after ``averaging``.
The filter's loops are in ``kalman``, which steps its matrices by ``quarters``, in vector ``lanes``.

The ``harmonics`` of long periods, their ``modulation`` by the year and their ``long_breaks`` are
each an ``expansion``, shrunk by ``pooling``. Zeros are ``closures``, or are fitted as ``counts``.
"""

from optsmooth.seasonal.structural.choices import decompose

__all__ = ["decompose"]
