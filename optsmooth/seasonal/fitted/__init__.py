"""A fitted model as plain data, whichever adjuster made it.

A model's ``Decomposition`` becomes ``Factors`` for any date, and ``Rows`` for the sample. Together
they make an ``Adjustment``, which can be ``reconciled`` with constraints, ``frozen``, and carried
on to ``later`` data.
"""
