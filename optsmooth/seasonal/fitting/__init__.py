"""From a sample to the decomposition that :class:`SeasonalAdjuster` gives.

``choices`` sets aside the ``closures``, and fits the rest on each plausible scale. For one scale,
the ``plan`` picks the components and the ``stages`` that improve them. Then ``seasonality`` tests
the pattern, and ``assembly`` reads off the parts, after ``averaging`` and ``blending`` rivals.
"""
