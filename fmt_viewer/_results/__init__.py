"""A whole result for one set of settings, and what is said and made of it."""
