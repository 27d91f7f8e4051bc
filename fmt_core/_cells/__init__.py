"""Interpolation in a source's own cells, which decide what is near what.

`support` says which `cells` hold a field's samples, `placing` puts those in a fit's units, and
`joining` says which of them are one part. `patches` fits polynomials through the cells, and `field`
answers from them. `overlaps` measures what the cells of two meshes share. `simplices` makes cells
for samples that have none.
"""
