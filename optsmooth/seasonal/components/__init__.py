"""The parts of the model of :class:`SeasonalAdjuster`, which ``docs/model.md`` states in equations.

Each is a ``Component``, and is estimated given a ``Fit`` of them all. Both are in ``state``.
"""
