"""Interpolation in a source's own cells, which decide what is near what.

`support` says which `cells` and samples a field has, and `joining` which of them are one part.
`patches` fits polynomials through the cells, and `field` answers from them. `overlaps` measures
what the cells of two meshes share.
"""
