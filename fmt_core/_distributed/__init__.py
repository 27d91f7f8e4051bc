"""One fit as many Dask tasks.

A `survey` sets the units. The `upper_tree`, the cells that are too full for one task, is grown by
passes over the chunks. The samples are shuffled to its leaves, each `subtree` is fitted as in
memory, and `joining` makes one tree of them.
"""
