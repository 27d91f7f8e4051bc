"""The caller's arrays and settings, checked once."""
