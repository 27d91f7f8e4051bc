"""Choosing samples to hold out, so that they are placed as the queries are."""
