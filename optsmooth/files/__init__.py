"""Series from files, as agencies and spreadsheets save them."""

from optsmooth.files.reader import read_frame, read_series

__all__ = ["read_frame", "read_series"]
