"""A result as an object of the target's kind, or as a file."""
