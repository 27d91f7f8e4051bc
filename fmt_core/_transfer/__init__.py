"""Carrying fields to other points.

`transfer` reads a `source` and a `target`, has a `carrier` work out the fields there, and gives
them back as `objects` or writes them to `files`.
"""
