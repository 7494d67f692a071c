"""Dates as people write them, in an index or in a file."""
