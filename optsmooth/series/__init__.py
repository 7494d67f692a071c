"""pandas in and out: validation, the time grid, periods and files."""
