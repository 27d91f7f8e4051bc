"""The samples' own cells, for samples that lie in rows or planes.

They follow a boundary layer or a step that kernels cannot, and share each leaf with its patch by
the error that each is expected to have; see `mixing`.
"""
