"""Fitted models as files of plain data. ``docs/format.md`` describes the format.

The ``archive`` holds a JSON document and the bytes of its arrays. ``values`` turns objects into
that document and back, with ``tables`` for those of pandas and ``records`` for our own.
"""
