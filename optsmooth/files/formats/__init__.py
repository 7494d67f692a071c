"""From the bytes of a text file, a workbook or a Parquet file to its cells."""
