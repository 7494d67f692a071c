"""Holidays and days of the month: their ``ridge`` regression, and the ``recurrence`` of others."""
