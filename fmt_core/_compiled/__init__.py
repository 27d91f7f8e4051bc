"""The loops that numba compiles. They take plain arrays, and check nothing."""
