"""Straight-line programs, and the backends that run them. Nothing here knows geometry.

`algebras` writes each formula once. `symbols.trace` runs it on symbols to get a `Program`, a list
of arithmetic steps with no branch and no loop. A `Runner` then runs that program on many rows with
NumPy or numba, and `python_backend` runs it on one. All three give the same bits.
"""
