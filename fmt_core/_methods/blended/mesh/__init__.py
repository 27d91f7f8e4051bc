"""The samples' own cells, for samples that lie in rows or planes.

Leaving one such sample out shows nothing of the gaps between the rows, where values are wanted. So
there the cells are the default, and a patch has to earn its place against them; see `contest`.
"""
