"""Regressors whose coefficients are states: their ``columns``, ``selection`` and ``shrinkage``."""
