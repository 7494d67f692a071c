"""Saved fits as files of plain data. ``docs/format.md`` describes the format.

The ``schema`` lists every record and field, in the kinds of ``fields``. What the user chose, such
as labels and settings, is written by ``values`` and ``pandas_values``. The ``archive`` holds the
document and its arrays, and ``migrations`` bring an older document up to date. ``series`` and
``calendar`` turn the classes of those packages into records and back.
"""
