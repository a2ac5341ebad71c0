"""The way out. Takes DataFrames, and gives a CSV, Excel or Parquet file."""
