"""Working out a source's fields at a target."""
