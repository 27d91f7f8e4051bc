"""Carrying fields to other points: a `source` is evaluated at a `target`; `writing` saves it."""
