"""The long periods, which are subtracted from the data.

Their ``harmonics``, and the ``modulation`` of a pattern by the year or at a break, are each an
``expansion``, whose coefficients are shrunk by ``priors`` that are estimated.
"""
