"""An explorer in a notebook's cell: a live page, and under it a picture that is saved."""
