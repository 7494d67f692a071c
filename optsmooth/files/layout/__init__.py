"""From cells to a table: which rows hold the series, and what each column is for."""
