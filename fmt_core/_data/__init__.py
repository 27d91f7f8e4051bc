"""What is interpolated, and where: a `Field` on a `Domain`, whose points are in a `Frame`.

These types hold what a source means. They are made once, from what was read, so that no later step
has to work the meaning out again from a name.
"""
