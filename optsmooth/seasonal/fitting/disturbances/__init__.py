"""Spans in which a series left its usual course, such as a lockdown, a strike or a boom.

Its ``levels`` are compared with that ``course`` to find the ``spans``. After some ``choosing``,
those are gaps to the fit. Then the trend is made to follow the ``departures``.
"""
