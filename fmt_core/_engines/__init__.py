"""The engines, each of which interpolates plain columns of numbers in its own way.

Every engine is an `Interpolant`. None of them knows of logarithms, of kinds of field or of curved
coordinates: `fmt_core._model` wraps them for those.
"""
