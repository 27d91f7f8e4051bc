"""A fit in the caller's terms: two or three axes, periods, logarithms and a range of values.

The methods know none of these. They get plain samples in three dimensions from `fitting`, and
`answers` turns what they return into what the caller asked for.
"""
