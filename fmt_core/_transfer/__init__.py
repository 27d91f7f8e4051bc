"""Carrying fields to other points.

`transfer` reads a `source` and a `target`, has `carrying` work out the fields there, and hands them
to `output`. `parquet` does the same on Dask, with `parquet_source` and `parquet_fitting`.
"""
